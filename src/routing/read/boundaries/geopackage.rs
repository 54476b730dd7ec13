//! Features from a GeoPackage (OGC 12-128r18), which is an SQLite database.

use geo::MultiPolygon;
use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, MAIN_DB, OptionalExtension, Row};

use super::features::{Feature, Layer};
use super::{crs, other_formats, wkb};
use crate::routing::read::choose;

pub(super) const MARK: &[u8] = b"SQLite format 3\0";
/// The bytes of the header that say whether a write-ahead log is in use. A database in memory
/// cannot have one, so `open` sets them to 1, which means none.
const LOG_MODE: std::ops::Range<usize> = 18..20;

/// A table with a column of geometries.
struct Listed {
    table: String,
    column: String,
    system: i64,
}

pub(super) fn read(bytes: &[u8], wanted: Option<&str>) -> Result<Layer, String> {
    let damaged = |error: rusqlite::Error| format!("it is not a sound GeoPackage: {error}");
    let database = open(bytes).map_err(damaged)?;
    if !database.table_exists(None, "gpkg_contents").map_err(damaged)? {
        return Err(other_formats::refuse("an SQLite database, such as SpatiaLite's"));
    }

    let layers = polygon_layers(&database).map_err(damaged)?;
    if layers.is_empty() {
        return Err("it has no layer of polygons".into());
    }
    let names = Vec::from_iter(layers.iter().map(|layer| layer.table.as_str()));
    let layer = &layers[choose("layer", &names, wanted)?];

    let is_view = "SELECT 1 FROM sqlite_master WHERE type = 'view' AND name = ?1";
    if database.prepare(is_view).and_then(|mut it| it.exists([&layer.table])).map_err(damaged)? {
        return Err(other_formats::refuse("a GeoPackage whose layer is a view"));
    }

    let format = format!("GeoPackage, layer {}", layer.table);
    Ok(Layer {
        stated_system: system(&database, layer.system).map_err(damaged)?,
        ..Layer::new(format, features(&database, layer).map_err(damaged)?)
    })
}

fn open(bytes: &[u8]) -> rusqlite::Result<Connection> {
    let (header, rest) = bytes.split_at(bytes.len().min(LOG_MODE.end));
    let mut header = header.to_vec();
    for mode in header.iter_mut().skip(LOG_MODE.start) {
        *mode = 1;
    }

    let mut database = Connection::open_in_memory()?;
    let content = std::io::Read::chain(&header[..], rest);
    database.deserialize_read_exact(MAIN_DB, content, bytes.len(), true)?;

    // Views are switched off, because one in a file could run a query that never ends.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    database.execute_batch("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON")?;
    Ok(database)
}

fn polygon_layers(database: &Connection) -> rusqlite::Result<Vec<Listed>> {
    if !database.table_exists(None, "gpkg_geometry_columns")? {
        return Ok(Vec::new());
    }

    let mut query = database.prepare(
        "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns
         WHERE geometry_type_name LIKE '%POLYGON' OR geometry_type_name LIKE '%SURFACE'
            OR geometry_type_name LIKE 'GEOM%' ORDER BY table_name",
    )?;
    let listed =
        |row: &Row| Ok(Listed { table: row.get(0)?, column: row.get(1)?, system: row.get(2)? });
    query.query_map([], listed)?.collect()
}

fn system(database: &Connection, id: i64) -> rusqlite::Result<Option<String>> {
    let query = "SELECT organization, organization_coordsys_id, definition
                 FROM gpkg_spatial_ref_sys WHERE srs_id = ?1";
    let stated = |row: &Row| {
        let (authority, definition): (String, String) = (row.get(0)?, row.get(2)?);
        let code = row.get::<_, i64>(1)?.to_string();

        let is_epsg = authority.eq_ignore_ascii_case("EPSG");
        let is_undefined = !definition.contains('[') || definition.starts_with("LOCAL_CS");
        if is_epsg && (is_undefined || crs::well_known_text(&code).is_some()) {
            return Ok(Some(format!("EPSG:{code}")));
        }
        Ok(Some(definition).filter(|_| !is_undefined))
    };
    Ok(database.query_row(query, [id], stated).optional()?.flatten())
}

fn features(database: &Connection, layer: &Listed) -> rusqlite::Result<Vec<Feature>> {
    let table = layer.table.replace('"', "\"\"");
    let mut query = database.prepare(&format!("SELECT * FROM \"{table}\""))?;
    let names = column_names(database, &layer.table)?;

    let feature = |row: &Row| {
        let mut feature =
            Feature { properties: Vec::new(), geometry: Err("has no geometry".into()) };
        for (place, name) in names.iter().enumerate() {
            let text = match row.get_ref(place)? {
                ValueRef::Blob(blob) if name.eq_ignore_ascii_case(&layer.column) => {
                    feature.geometry = geometry(blob);
                    continue;
                }
                ValueRef::Text(text) => String::from_utf8_lossy(text).into_owned(),
                ValueRef::Integer(number) => number.to_string(),
                ValueRef::Real(number) => number.to_string(),
                ValueRef::Null | ValueRef::Blob(_) => continue,
            };
            feature.properties.push((name.clone(), text));
        }
        Ok(feature)
    };
    query.query_map([], feature)?.collect()
}

/// The library's own way to get these panics on a name that is not UTF-8.
fn column_names(database: &Connection, table: &str) -> rusqlite::Result<Vec<String>> {
    let mut query =
        database.prepare("SELECT name FROM pragma_table_xinfo(?1) WHERE hidden <> 1")?;
    let name = |row: &Row| Ok(String::from_utf8_lossy(row.get_ref(0)?.as_bytes()?).into_owned());
    query.query_map([table], name)?.collect()
}

/// A header, an envelope whose size the flags give, and well-known binary (clause 2.1.3).
fn geometry(blob: &[u8]) -> Result<MultiPolygon, String> {
    const HEADER_BYTES: usize = 8;
    const ENVELOPE_BYTES: [usize; 5] = [0, 32, 48, 48, 64];

    let [b'G', b'P', _version, flags, ..] = blob else { return Err(wkb::DAMAGED.into()) };
    let envelope = ENVELOPE_BYTES.get(usize::from(flags >> 1 & 0b111)).ok_or(wkb::DAMAGED)?;
    wkb::polygons(blob.get(HEADER_BYTES + envelope..).ok_or(wkb::DAMAGED)?)
}
