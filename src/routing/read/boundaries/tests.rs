use geo::{Area as _, Contains, Point};
use proptest::prelude::*;

use super::*;
use crate::properties::{damaged, seeded};
use crate::routing::Area;
use crate::routing::read::{Filter, Reading};

const GEOJSON: &str = r#"{"type":"FeatureCollection","features":[{"type":"Feature","id":"ES411","properties":{"name":"Ávila","code":5},
    "geometry":{"type":"Polygon","coordinates":[[[1.5,40],[2,40],[2,41],[1.5,40]]]}}]}"#;

/// Two squares that share an arc, on a grid of half a degree.
const TOPOJSON: &str = r#"{"type":"Topology","transform":{"scale":[0.5,0.5],"translate":[1,40]},
    "arcs":[[[2,0],[0,2]],[[2,2],[-2,0],[0,-2],[2,0]],[[2,0],[2,0],[0,2],[-2,0]]],
    "objects":{"rivers":{"type":"LineString","arcs":[0]},"areas":{"type":"GeometryCollection","geometries":[
    {"type":"Polygon","id":"west","arcs":[[0,1]]},{"type":"MultiPolygon","properties":{"name":"east"},"arcs":[[[2,-1]]]}]}}}"#;

const KML: &str = "<kml xmlns='http://earth.google.com/kml/2.1'><Document><Folder><name>North</name>
    <Placemark><name>Label</name><Point><coordinates>1,40</coordinates></Point></Placemark>
    <Placemark><name>Ring</name><ExtendedData><Data name='code'><value>7</value></Data></ExtendedData><MultiGeometry><Polygon>
    <outerBoundaryIs><LinearRing><coordinates>1, 40, 0 4, 40, 0\n4,43 1,43</coordinates></LinearRing></outerBoundaryIs>
    <innerBoundaryIs><LinearRing><coordinates>2,41 3,41 3,42 2,42</coordinates></LinearRing></innerBoundaryIs>
    </Polygon></MultiGeometry></Placemark></Folder></Document></kml>";

/// About a kilometre round the Puerta del Sol, in ETRS89 / UTM zone 30N.
const PROJECTED: &str = r#"{"type":"Polygon","coordinates":[[[439800,4473800],[440800,4473800],[440800,4474800],[439800,4474800]]]}"#;

fn read(bytes: impl AsRef<[u8]>, choices: &LayerChoices) -> Result<Reading<Area>, String> {
    BoundaryFile::alone("areas", bytes.as_ref()).read(choices)?.select(&Filter::new())
}

fn select(text: &str, name: &str, value: &str) -> Result<Vec<Area>, String> {
    let layer = BoundaryFile::alone("areas", text.as_bytes()).read(&LayerChoices::default())?;
    Ok(layer.select(&Filter::from([(name.into(), vec![value.into()])]))?.items)
}

fn in_system(system: &str) -> LayerChoices {
    LayerChoices { system: Some(system.into()), ..LayerChoices::default() }
}

fn sizes(text: &str) -> Vec<(String, f64)> {
    let areas = read(text, &LayerChoices::default()).unwrap().items;
    areas.into_iter().map(|area| (area.label, area.geometry.unsigned_area())).collect()
}

#[test]
fn a_feature_is_picked_by_any_property_or_by_its_id() {
    for (text, name, value) in [
        (GEOJSON, "NAME", "avila"),
        (GEOJSON, "code", "05"),
        (GEOJSON, "id", "ES411"),
        (KML, "code", "7"),
    ] {
        assert_eq!(select(text, name, value).map(|areas| areas.len()), Ok(1));
    }
    assert_eq!(sizes(&GEOJSON.replace("name", "other")), [("ES411".into(), 0.25)]);
}

#[test]
fn shared_arcs_holes_and_label_points_are_read_as_they_are_meant() {
    assert_eq!(sizes(TOPOJSON), [("west".into(), 1.0), ("east".into(), 1.0)]);
    assert_eq!(sizes(KML), [("Ring".into(), 8.0)]);
}

#[test]
fn a_projected_file_is_converted_by_its_crs_member_or_by_the_operators_word() {
    let stating = |crs: &str| PROJECTED.replacen('{', &format!("{{\"crs\":{crs},"), 1);
    let named =
        |name: &str| stating(&format!(r#"{{"type":"name","properties":{{"name":"{name}"}}}}"#));

    for (text, choices) in [
        (named("urn:ogc:def:crs:EPSG::25830"), LayerChoices::default()),
        (named("urn:ogc:def:crs,crs:EPSG::25830,crs:EPSG::5782"), LayerChoices::default()),
        (stating(r#"{"type":"EPSG","properties":{"code":32630}}"#), LayerChoices::default()),
        (named("EPSG:23030"), in_system("25830")),
    ] {
        let reading = read(&text, &choices).unwrap();
        assert!(reading.items[0].geometry.contains(&Point::new(-3.7038, 40.4168)), "{text}");
        assert!(reading.summary.contains("UTM zone 30N (EPSG:"), "{}", reading.summary);
    }
}

#[test]
fn every_name_for_degrees_that_the_first_release_took_is_still_taken() {
    let codes = ["CRS84", "CRS84h", "4326", "4979", "4258", "4937", "4171", "4081"];
    let names = codes.map(|code| format!("urn:ogc:def:crs:EPSG::{code}"));
    let texts = [
        "Projection GEOGRAPHIC\nDatum WGS84",
        "+proj=longlat +datum=WGS84",
        r#"GEOGCS["SWEREF99"]"#,
    ];

    for system in names.iter().map(String::as_str).chain(texts) {
        let areas = read(GEOJSON, &in_system(system)).map(|reading| reading.items);
        assert_eq!(areas.map(|areas| areas[0].geometry.unsigned_area()), Ok(0.25), "{system}");
    }
}

#[test]
fn a_datum_of_two_countries_is_shifted_as_in_the_one_that_the_areas_are_in() {
    // Round Zlín and Trenčín, which are 40 km apart and in both countries' extents.
    for (x, y, country) in [(-521_000, -1_165_000, "Czechia"), (-497_000, -1_204_000, "Slovakia")] {
        let ring = format!("[[{x},{y}],[{},{y}],[{x},{}]]", x + 900, y + 900);
        let text = format!(r#"{{"type":"Polygon","coordinates":[{ring}]}}"#);

        let summary = read(text, &in_system("EPSG:5514")).unwrap().summary;
        assert!(summary.contains(&format!("{country} with an error of about 1 m")), "{summary}");
    }
}

#[test]
fn a_system_that_would_be_misread_is_refused_by_name() {
    for (text, system, cause) in [
        (PROJECTED, "EPSG:23030", "it is in ED50 / UTM zone 30N (EPSG:23030), whose datum"),
        (GEOJSON, r#"GEOGCS["ED50",TOWGS84[-87]]"#, "it is in ED50"),
        (
            PROJECTED,
            r#"PROJCS["ETRS89_UTM",GEOGCS["GCS_ETRS_1989"]]"#,
            "ETRS89_UTM, which cannot be read",
        ),
        (PROJECTED, "EPSG:31300", "Belge Lambert 72"),
        (PROJECTED, "EPSG:3787", "(EPSG:3787), whose datum"),
        (PROJECTED, "IGNF:LAMB93", "IGNF:LAMB93 is not a system that is known"),
        (PROJECTED, "EPSG:27700", "where the error of a shift from OSGB36 is not known"),
        (GEOJSON, "EPSG:25830", "its numbers look like degrees"),
        (PROJECTED, "EPSG:4326", "seems to be projected"),
        (PROJECTED, &"A[".repeat(100_000), "cannot be read"),
    ] {
        let error = read(text, &in_system(system)).err().unwrap();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_file_that_cannot_be_used_is_refused_with_the_cause() {
    let link = "<kml><NetworkLink><Link><href>https://a.example/</href></Link></NetworkLink></kml>";
    for (text, name, cause) in [
        (&*GEOJSON.replace("41]", "40]"), "name", "encloses nothing"),
        (GEOJSON, "nombre", "There are: code, id, name"),
        (GEOJSON, "code", "There are: 5"),
        (
            &TOPOJSON.replace("LineString\",\"arcs\":[0]", "Polygon\",\"arcs\":[[0]]"),
            "",
            "`layer`: areas, rivers",
        ),
        (link, "", "NetworkLink"),
        (&"<kml>".repeat(100_000), "", "nests too deep"),
        (
            "<a xmlns:gml='http://www.opengis.net/gml/3.2'/>",
            "",
            "it is GML, which is not read. Convert it: ogr2ogr",
        ),
        (r#"{"geometryType":"esriGeometryPolygon"}"#, "", "it is Esri JSON"),
        ("{\"type\":\"Feature\"}\n{\"type\":\"Feature\"}", "", "a sequence of GeoJSON features"),
        ("<!DOCTYPE html><html>", "", "it is a web page"),
    ] {
        let error = select(text, name, "Ávila").err().unwrap();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_layer_that_is_not_there_is_never_taken_for_the_whole_file() {
    for (text, layer, is_there) in [
        (KML, "north", true),
        (KML, "south", false),
        (GEOJSON, "areas", true),
        (GEOJSON, "Ávila", false),
    ] {
        let choices = LayerChoices { layer: Some(layer.into()), ..LayerChoices::default() };
        assert_eq!(read(text, &choices).is_ok(), is_there, "{layer}");
    }
}

#[test]
fn a_gzipped_file_is_read_and_one_that_is_cut_short_is_not() {
    let mut packed = Vec::new();
    let mut packing = flate2::read::GzEncoder::new(GEOJSON.as_bytes(), Default::default());
    std::io::Read::read_to_end(&mut packing, &mut packed).unwrap();

    assert_eq!(read(&packed, &LayerChoices::default()).unwrap().items[0].label, "Ávila");
    packed.pop();
    assert!(read(&packed, &LayerChoices::default()).err().unwrap().contains("cannot be unpacked"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_boundary_file_gives_areas_on_earth_or_a_cause(
        bytes in prop::sample::select(vec![GEOJSON, TOPOJSON, KML]).prop_flat_map(|text| damaged(text.into())),
    ) {
        match read(bytes, &LayerChoices::default()) {
            Ok(reading) => prop_assert!(reading.items.iter().all(|area| area.bounds().upper()[1] <= 90.001)),
            Err(cause) => prop_assert!(!cause.is_empty()),
        }
    }

    #[test]
    fn a_damaged_system_gives_areas_on_earth_or_a_cause(
        wkt in damaged(crs::well_known_text("25830").unwrap().into()),
    ) {
        match read(PROJECTED, &in_system(&String::from_utf8_lossy(&wkt))) {
            Ok(reading) => prop_assert!(reading.items.iter().all(|area| area.bounds().upper()[1] <= 90.001)),
            Err(cause) => prop_assert!(!cause.is_empty()),
        }
    }
}
