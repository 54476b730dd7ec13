//! MBTiles 1.3, which is an SQLite database.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension};
use serde_json::Value;

use super::{About, Bounds, Format, MAX_TILE_BYTES, listed_layers, unpack};
use crate::map::tile::{MAX_ZOOM, corner};
use crate::map::{TileKey, Unreadable};

const TILE: &str = "SELECT tile_data FROM tiles \
    WHERE zoom_level = ?1 AND tile_column = ?2 AND tile_row = ?3 AND length(tile_data) BETWEEN 1 AND ?4";
const ANY_TILE: &str = "SELECT tile_column, tile_row FROM tiles WHERE zoom_level = ?1 LIMIT 1";

pub struct Reader {
    database: Mutex<Connection>,
    /// The standard counts rows from the south. Some tools do not, and say `scheme = xyz`.
    counts_from_north: bool,
}

impl Reader {
    pub fn open(path: &Path) -> Result<(Self, About), Unreadable> {
        let database = connect(path)?;
        if database.prepare(TILE).is_err()
            && database.table_exists(None, "gpkg_contents").map_err(damaged)?
        {
            return Err(Unreadable::because(
                "it is a GeoPackage: convert it with `gdal_translate -of MBTILES`",
            ));
        }

        let metadata = metadata(&database).unwrap_or_default();
        let counts_from_north =
            metadata["scheme"].as_str().is_some_and(|scheme| scheme.eq_ignore_ascii_case("xyz"));

        // The metadata's levels are optional, and often wrong.
        let mut samples = Vec::new();
        for zoom in 0..=MAX_ZOOM {
            samples.extend(any_tile(&database, zoom, counts_from_north).map_err(damaged)?);
        }
        let (Some(&coarsest), Some(&finest)) = (samples.first(), samples.last()) else {
            return Err(Unreadable::because("it holds no tiles"));
        };

        let bounds = stated_bounds(&metadata)
            .or_else(|| extent(&database, coarsest.zoom, counts_from_north));
        let reader = Self { database: Mutex::new(database), counts_from_north };
        let sample = reader.tile(finest)?.map(unpack).transpose()?.unwrap_or_default();

        let about = About {
            format: if is_image(&sample) { Format::Raster } else { Format::Vector },
            min_zoom: coarsest.zoom,
            max_zoom: finest.zoom,
            bounds: bounds.unwrap_or(Bounds::WORLD),
            attribution: metadata["attribution"].as_str().unwrap_or_default().into(),
            layers: listed_layers(&metadata),
        };
        Ok((reader, about))
    }

    pub fn tile(&self, key: TileKey) -> Result<Option<Vec<u8>>, Unreadable> {
        let database = self.database.lock().unwrap_or_else(PoisonError::into_inner);
        let row = if self.counts_from_north { key.row } else { key.row_from_south() };
        let wanted = (key.zoom, key.column, row, MAX_TILE_BYTES as i64);
        database.query_row(TILE, wanted, |row| row.get(0)).optional().map_err(damaged)
    }
}

/// As an immutable file, it opens in a read-only folder too, whatever its journal mode.
fn connect(path: &Path) -> Result<Connection, Unreadable> {
    let path = std::path::absolute(path).map_err(Unreadable::because)?;
    let uri = url::Url::from_file_path(path)
        .map_err(|()| Unreadable::because("its path is not usable"))?;

    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let database =
        Connection::open_with_flags(format!("{uri}?immutable=1"), flags).map_err(damaged)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false).map_err(damaged)?;
    Ok(database)
}

fn damaged(error: rusqlite::Error) -> Unreadable {
    Unreadable(format!("it is not sound MBTiles: {error}"))
}

fn metadata(database: &Connection) -> rusqlite::Result<Value> {
    let text = |value: ValueRef| {
        String::from_utf8_lossy(value.as_bytes().unwrap_or_default()).into_owned()
    };
    let mut statement = database.prepare("SELECT name, value FROM metadata LIMIT 1000")?;
    let pairs = statement
        .query_map([], |row| Ok((text(row.get_ref(0)?).to_lowercase(), text(row.get_ref(1)?))))?;
    pairs.collect()
}

fn any_tile(
    database: &Connection,
    zoom: u8,
    counts_from_north: bool,
) -> rusqlite::Result<Option<TileKey>> {
    let found =
        database.query_row(ANY_TILE, [zoom], |row| Ok((row.get(0)?, row.get(1)?))).optional()?;
    let as_stored = found.and_then(|(column, row)| TileKey::new(zoom, column, row));
    let flipped = as_stored.map(|key| TileKey { row: key.row_from_south(), ..key });
    Ok(if counts_from_north { as_stored } else { flipped })
}

fn stated_bounds(metadata: &Value) -> Option<Bounds> {
    let edges = metadata["bounds"].as_str()?.split(',').map(|edge| edge.trim().parse().ok());
    let edges: Vec<f64> = edges.collect::<Option<_>>()?;
    Bounds::new(edges.try_into().ok()?)
}

/// What the tiles of one level cover.
fn extent(database: &Connection, zoom: u8, counts_from_north: bool) -> Option<Bounds> {
    let query = "SELECT min(tile_column), min(tile_row), max(tile_column), max(tile_row) FROM tiles WHERE zoom_level = ?1";
    let (left, first, right, last): (f64, f64, f64, f64) =
        database.query_row(query, [zoom], |row| row.try_into()).ok()?;

    let rows = f64::from(1 << zoom);
    let (top, bottom) =
        if counts_from_north { (first, last + 1.0) } else { (rows - last - 1.0, rows - first) };
    let (south, west) = corner(zoom, left, bottom);
    let (north, east) = corner(zoom, right + 1.0, top);
    Bounds::new([west, south, east, north])
}

fn is_image(tile: &[u8]) -> bool {
    let is_avif = tile.get(4..8) == Some(b"ftyp");
    is_avif || [&b"\x89PNG"[..], b"\xff\xd8", b"RIFF"].iter().any(|mark| tile.starts_with(mark))
}
