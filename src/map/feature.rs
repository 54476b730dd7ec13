//! What a vector tile holds, whichever schema it came in.

use serde::Serialize;

/// Lines, rings or single points, in the tile's units.
pub type Parts = Vec<Vec<[f32; 2]>>;

#[derive(Clone, Debug, PartialEq)]
pub struct Feature {
    pub kind: Kind,
    pub form: Form,
    pub level: Level,
    /// For a house, its number.
    pub name: String,
    /// Such as "A-7".
    pub road_number: String,
    /// Of a settlement. 0 if it is not known.
    pub population: u32,
    /// The line is only there to carry a name: another feature draws it.
    pub is_label: bool,
    pub parts: Parts,
}

/// The page's `map/style.js` knows these by name.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Built,
    Farm,
    Grass,
    Wood,
    Sand,
    Works,
    Campus,
    Water,
    Paved,
    Building,
    Stream,
    River,
    Border,
    Rail,
    Lift,
    Path,
    Track,
    Pedestrian,
    Service,
    Street,
    Secondary,
    Primary,
    Motorway,
    Country,
    City,
    Town,
    Village,
    Hamlet,
    District,
    /// A named spot where nobody lives, or a single farm.
    Locality,
    Peak,
    /// What everybody there knows, such as a station or a school.
    Landmark,
    /// A shop, a hotel, a bus stop.
    Spot,
    House,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Form {
    Point,
    Line,
    Area,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Tunnel,
    Ground,
    Bridge,
}

impl Kind {
    /// Something to drive or walk along.
    pub fn is_way(self) -> bool {
        self.is_road() || matches!(self, Self::Path | Self::Track)
    }

    /// A way that an ambulance can use.
    pub fn is_road(self) -> bool {
        use Kind::*;
        matches!(self, Pedestrian | Service | Street | Secondary | Primary | Motorway)
    }

    pub fn is_settlement(self) -> bool {
        matches!(self, Self::City | Self::Town | Self::Village | Self::Hamlet)
    }
}

impl Feature {
    pub fn is_named(&self) -> bool {
        !self.name.is_empty() || !self.road_number.is_empty()
    }

    pub fn is_named_way(&self) -> bool {
        self.kind.is_way() && self.form != Form::Point && self.is_named()
    }

    /// A road keeps its number from one name to the next, so names decide where both have one.
    pub fn is_same_way(&self, other: &Self) -> bool {
        if self.name.is_empty() || other.name.is_empty() {
            !self.road_number.is_empty() && self.road_number == other.road_number
        } else {
            self.name == other.name
        }
    }

    /// The least and the greatest corner.
    pub fn bounding_box(&self) -> [[f32; 2]; 2] {
        let widen = |[least, most]: [[f32; 2]; 2], [x, y]: &[f32; 2]| {
            [[least[0].min(*x), least[1].min(*y)], [most[0].max(*x), most[1].max(*y)]]
        };
        self.parts.iter().flatten().fold([[f32::MAX; 2], [f32::MIN; 2]], widen)
    }
}
