//! Refuses a boundary file that is not in degrees of WGS 84, by the name of its system.

pub(super) const ADVICE: &str = "Convert it to WGS 84: ogr2ogr -t_srs EPSG:4326 OUT.geojson FILE";

/// WGS 84, and the national forms of ETRS89, which are within a metre of it.
const CODES: [&str; 8] = ["CRS84", "CRS84H", "4326", "4979", "4258", "4937", "4171", "4081"];
const DATUMS: [&str; 12] = [
    "wgs84",
    "wgs1984",
    "worldgeodeticsystem1984",
    "etrs",
    "etrf",
    "europeanterrestrialreference",
    "regcan",
    "rgf93",
    "rgf1993",
    "rdn2008",
    "sweref99",
    "euref",
];

/// Checks a name such as `urn:ogc:def:crs:EPSG::25830`.
pub(super) fn check_name(name: &str) -> Result<(), String> {
    let code = name.rsplit([':', '/']).next().unwrap_or_default();
    if CODES.iter().any(|known| known.eq_ignore_ascii_case(code)) {
        Ok(())
    } else {
        Err(format!("it is in {name}. {ADVICE}"))
    }
}

/// Checks the well-known text of a `.prj` file.
pub(super) fn check_text(text: &str) -> Result<(), String> {
    let plain = crate::routing::civic::plain(text).replace("towgs84", "");
    let projected = plain.contains("projcs") || plain.contains("projcrs");
    if plain.is_empty() || (!projected && DATUMS.iter().any(|datum| plain.contains(datum))) {
        return Ok(());
    }
    let kind = if projected { "the projected system" } else { "the system" };
    Err(format!(
        "it is in {kind} {}. {ADVICE}",
        text.split('"').nth(1).unwrap_or("that its .prj file names")
    ))
}
