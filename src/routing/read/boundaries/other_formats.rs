//! Names a format that is not read, with the line that converts it.

use crate::routing::read::archive;

pub(super) const CONVERT: &str =
    "ogr2ogr -t_srs EPSG:4326 -nlt CONVERT_TO_LINEAR converted.gpkg FILE";

/// How far into a text its format shows.
const OPENING_CHARS: usize = 4096;

const BY_EXTENSION: [(&str, &str); 12] = [
    ("gml xml", "GML"),
    ("tab mif mid map", "a MapInfo file"),
    ("gdb gdbtable", "an Esri file geodatabase"),
    ("mdb", "an Esri personal geodatabase"),
    ("dxf dwg dgn", "a CAD drawing (add -s_srs with its system)"),
    ("sos", "SOSI"),
    ("xtf itf", "INTERLIS"),
    ("pbf osm", "OpenStreetMap data"),
    ("fgb", "FlatGeobuf"),
    ("parquet", "GeoParquet"),
    ("geojsonl geojsons ndjson jsonl", "a sequence of GeoJSON features"),
    ("csv wkt xlsx ods", "a table (add -s_srs with its system)"),
];

/// `None` for what may be GeoJSON or TopoJSON.
pub(super) fn refusal(name: &str, bytes: &[u8], text: &str) -> Option<String> {
    let opening = String::from_iter(text.trim_start().chars().take(OPENING_CHARS));
    let has = |part: &str| opening.contains(part);
    if let Some(kind) = archive::other_kind(bytes) {
        return Some(format!("it is a {kind} archive. Unpack it"));
    }

    let format = match opening.chars().next() {
        None => return Some("it is empty".into()),
        Some('{') if has("\"geometryType\"") && has("esriGeometry") && !has("\"Feature") => {
            "Esri JSON"
        }
        Some('{') if is_sequence(text) => "a sequence of GeoJSON features",
        Some('{') => return None,
        Some('\u{1e}') => "a sequence of GeoJSON features",
        Some('<') if opening.to_lowercase().contains("<html") => {
            return Some("it is a web page, as a download that has failed leaves one".into());
        }
        Some('<') if has("<osm") => "OpenStreetMap data",
        Some('<') if has("<gpx") => "GPX",
        Some('<') if has("opengis.net/gml") => "GML",
        _ if bytes.starts_with(b"fgb") => "FlatGeobuf",
        _ if bytes.starts_with(b"PAR1") => "GeoParquet",
        _ => return refusal_by_name(name).or_else(|| Some(refuse("in an unknown format"))),
    };
    Some(refuse(format))
}

pub(super) fn refusal_by_name(name: &str) -> Option<String> {
    let extension = name.rsplit('.').next()?.to_ascii_lowercase();
    if ["dbf", "shx", "prj", "shp"].contains(&&*extension) {
        return Some("it is not the sound .shp file of a shapefile".into());
    }

    let is_listed = |extensions: &str| extensions.split(' ').any(|known| known == extension);
    BY_EXTENSION.into_iter().find(|(known, _)| is_listed(known)).map(|(_, format)| refuse(format))
}

pub(super) fn refuse(format: &str) -> String {
    format!("it is {format}, which is not read. Convert it: {CONVERT}")
}

/// A whole object on the first line, and another below it.
fn is_sequence(text: &str) -> bool {
    text.trim_start().split_once('\n').is_some_and(|(first, rest)| {
        first.trim_end().ends_with('}') && rest.trim_start().starts_with('{')
    })
}
