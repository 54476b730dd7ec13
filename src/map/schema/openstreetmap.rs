//! The words that both schemas take over from OpenStreetMap, with the few that each adds.

use crate::map::feature::Kind;

pub fn way(word: &str) -> Option<Kind> {
    Some(match word.trim_end_matches("_link") {
        "motorway" | "highway" => Kind::Motorway,
        "trunk" | "primary" | "major_road" => Kind::Primary,
        "secondary" | "tertiary" | "medium_road" => Kind::Secondary,
        "minor" | "minor_road" | "residential" | "unclassified" | "living_street" | "road" => {
            Kind::Street
        }
        "service" | "alley" | "driveway" | "parking_aisle" | "busway" | "bus_guideway" => {
            Kind::Service
        }
        "pedestrian" => Kind::Pedestrian,
        "track" => Kind::Track,
        "path" | "footway" | "cycleway" | "bridleway" | "steps" | "pier" => Kind::Path,
        "rail" | "transit" | "tram" | "light_rail" | "narrow_gauge" | "funicular" => Kind::Rail,
        "aerialway" => Kind::Lift,
        _ => return None,
    })
}

/// Lines that would clutter the map, or pass for a way that is not there.
pub fn is_no_way(word: &str) -> bool {
    matches!(
        word,
        "sidewalk"
            | "crossing"
            | "corridor"
            | "platform"
            | "subway"
            | "abandoned"
            | "disused"
            | "razed"
            | "proposed"
    )
}

pub fn ground(word: &str) -> Option<Kind> {
    Some(match word {
        "residential" | "commercial" | "retail" | "urban_area" => Kind::Built,
        "farmland" | "orchard" | "vineyard" | "allotments" => Kind::Farm,
        "grass" | "grassland" | "meadow" | "scrub" | "wetland" | "park" | "garden" | "pitch"
        | "playground" | "cemetery" | "golf_course" | "recreation_ground" | "stadium" | "zoo" => {
            Kind::Grass
        }
        "wood" | "forest" => Kind::Wood,
        "sand" | "beach" => Kind::Sand,
        "industrial" | "railway" | "quarry" | "aerodrome" | "military" => Kind::Works,
        "hospital" | "school" | "college" | "university" | "kindergarten" => Kind::Campus,
        "pedestrian" | "pier" | "runway" | "taxiway" | "apron" | "helipad" => Kind::Paved,
        _ => return None,
    })
}

pub fn waterway(word: &str) -> Kind {
    if matches!(word, "river" | "canal") { Kind::River } else { Kind::Stream }
}

pub fn place(word: &str) -> Option<Kind> {
    Some(match word {
        "country" => Kind::Country,
        "city" => Kind::City,
        "town" => Kind::Town,
        "village" => Kind::Village,
        "hamlet" => Kind::Hamlet,
        "borough" | "suburb" | "quarter" | "neighbourhood" | "macrohood" => Kind::District,
        "locality" | "isolated_dwelling" | "farm" | "square" | "islet" => Kind::Locality,
        _ => return None,
    })
}

/// `words` say what a point of interest is, the most exact first.
pub fn point_of_interest<'w>(mut words: impl Iterator<Item = &'w str>) -> Option<Kind> {
    let rank = |word| match word {
        "peak" | "volcano" | "saddle" => Some(Some(Kind::Peak)),
        "aerodrome" | "alpine_hut" | "attraction" | "bus_station" | "camp_site" | "casino"
        | "castle" | "cemetery" | "college" | "ferry_terminal" | "fire_station" | "fuel"
        | "halt" | "hospital" | "lighthouse" | "mall" | "marina" | "marketplace" | "museum"
        | "park" | "place_of_worship" | "police" | "school" | "stadium" | "station" | "theatre"
        | "townhall" | "university" | "wilderness_hut" => Some(Some(Kind::Landmark)),
        "clinic" | "nursing_home" | "kindergarten" => Some(Some(Kind::Spot)),
        // Nobody finds a street by these.
        "artwork" | "atm" | "bench" | "bicycle_parking" | "bicycle_rental" | "board"
        | "charging_station" | "guidepost" | "information" | "map" | "memorial"
        | "parking_entrance" | "post_box" | "recycling" | "telephone" | "tree"
        | "vending_machine" => Some(None),
        _ => None,
    };
    words.find_map(rank).unwrap_or(Some(Kind::Spot))
}
