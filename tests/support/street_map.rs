//! A made-up town, written as a map file in either schema and either container.
//!
//! Places are metres east and north of [`MADRID`], where High Street crosses Mill Lane.

use std::f64::consts::PI;
use std::io::{Cursor, Write};

use fast_mvt::{MvtGeometry, MvtTileBuilder};
use pmtiles::{PmTilesWriter, TileCoord, TileType};

use super::MADRID;

const WORLD_METRES: f64 = 40_075_016.686;
/// How far the map goes from the crossing, in metres.
const REACH: f64 = 5000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Schema {
    OpenMapTiles,
    /// Version 4.
    Protomaps,
}

pub struct Town {
    pub schema: Schema,
    pub main_street: &'static str,
    pub credit: &'static str,
}

struct Thing {
    layer: &'static str,
    tags: Vec<(&'static str, &'static str)>,
    points: &'static [(f64, f64)],
}

/// The latitude and longitude of a place in the town.
pub fn in_town(east: f64, north: f64) -> (f64, f64) {
    let degrees = 360.0 / WORLD_METRES;
    (MADRID.0 + north * degrees, MADRID.1 + east * degrees / MADRID.0.to_radians().cos())
}

impl Town {
    pub const USUAL: Self = Self {
        schema: Schema::OpenMapTiles,
        main_street: "High Street",
        credit: "Town &amp; Country",
    };

    pub fn pmtiles(&self) -> Vec<u8> {
        let (south, west) = in_town(-REACH, -REACH);
        let (north, east) = in_town(REACH, REACH);
        let mut file = Cursor::new(Vec::new());
        let mut writer = PmTilesWriter::new(TileType::Mvt)
            .min_zoom(9)
            .max_zoom(self.max_zoom())
            .bounds(west, south, east, north)
            .metadata(serde_json::json!({ "attribution": self.credit }).to_string())
            .create(&mut file)
            .unwrap();

        for (zoom, column, row, tile) in self.tiles() {
            writer.add_tile(TileCoord::new(zoom, column, row).unwrap(), &tile).unwrap();
        }
        writer.finalize().unwrap();
        file.into_inner()
    }

    /// As some tools write it: with no bounds or zoom levels stated, and with a write-ahead log.
    pub fn mbtiles(&self) -> Vec<u8> {
        self.mbtiles_in("tms")
    }

    /// The `scheme` "xyz" counts rows from the north, against the standard.
    pub fn mbtiles_in(&self, scheme: &str) -> Vec<u8> {
        let folder = tempfile::tempdir().unwrap();
        let database = rusqlite::Connection::open(folder.path().join("map")).unwrap();

        let tables = "PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; CREATE TABLE metadata (name, value);
            CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data, UNIQUE (zoom_level, tile_column, tile_row))";
        database.execute_batch(tables).unwrap();
        database.execute("INSERT INTO metadata VALUES ('attribution', ?1)", [self.credit]).unwrap();
        database.execute("INSERT INTO metadata VALUES ('scheme', ?1)", [scheme]).unwrap();

        for (zoom, column, row, tile) in self.tiles() {
            let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
            packer.write_all(&tile).unwrap();
            let row = if scheme == "xyz" { row } else { (1 << zoom) - 1 - row };
            let values = (zoom, column, row, packer.finish().unwrap());
            database.execute("INSERT INTO tiles VALUES (?1, ?2, ?3, ?4)", values).unwrap();
        }
        database.close().unwrap();
        std::fs::read(folder.path().join("map")).unwrap()
    }

    fn max_zoom(&self) -> u8 {
        if self.schema == Schema::OpenMapTiles { 14 } else { 15 }
    }

    fn things(&self) -> Vec<Thing> {
        let is_protomaps = self.schema == Schema::Protomaps;
        let pick = |openmaptiles, protomaps| if is_protomaps { protomaps } else { openmaptiles };
        let what = pick("class", "kind_detail");

        let way = |class, label: (&'static str, &'static str), points| Thing {
            layer: pick("transportation_name", "roads"),
            tags: vec![(what, class), label],
            points,
        };
        let house = |number, points| Thing {
            layer: pick("housenumber", "buildings"),
            tags: vec![(pick("housenumber", "addr_housenumber"), number)],
            points,
        };
        let named =
            |layer, tag, name, points| Thing { layer, tags: vec![tag, ("name", name)], points };

        let mut bridge = way("primary", ("name", "Flyover"), &[(130.0, -60.0), (130.0, 60.0)]);
        bridge.tags.push(if is_protomaps { ("is_bridge", "true") } else { ("brunnel", "bridge") });

        vec![
            way("secondary", ("name", self.main_street), &[(-900.0, 0.0), (900.0, 0.0)]),
            way("residential", ("name", "Mill Lane"), &[(0.0, -400.0), (0.0, 400.0)]),
            way("primary", ("ref", "M-30"), &[(3000.0, -3000.0), (3000.0, 3000.0)]),
            way("rail", ("name", "Main Line"), &[(-900.0, 8.0), (900.0, 8.0)]),
            bridge,
            house("14", &[(80.0, 12.0)]),
            house("1", &[(-12.0, -11.0)]),
            named(
                pick("poi", "pois"),
                (pick("subclass", "kind"), "school"),
                "Oak School",
                &[(80.0, 207.0)],
            ),
            named(pick("poi", "pois"), (pick("subclass", "kind"), "atm"), "Cash", &[(81.0, 8.0)]),
            named(pick("place", "places"), (what, "town"), "Northtown", &[(-920.0, 7.0)]),
            named(pick("place", "places"), (what, "hamlet"), "Farmend", &[(3100.0, 2000.0)]),
        ]
    }

    fn tiles(&self) -> Vec<(u8, u32, u32, Vec<u8>)> {
        let mut tiles = Vec::new();
        for zoom in 9..=self.max_zoom() {
            let (west, north) = in_tiles((-REACH, REACH), zoom);
            let (east, south) = in_tiles((REACH, -REACH), zoom);
            for column in west as u32..=east as u32 {
                for row in north as u32..=south as u32 {
                    tiles.push((zoom, column, row, self.tile(zoom, column, row)));
                }
            }
        }
        tiles
    }

    /// A point is only in its own tile, and a line in every one.
    fn tile(&self, zoom: u8, column: u32, row: u32) -> Vec<u8> {
        let in_units = |place: &(f64, f64)| {
            let (x, y) = in_tiles(*place, zoom);
            let units =
                |tiles: f64, start: u32| ((tiles - f64::from(start)) * 4096.0).round() as i32;
            geo::Coord { x: units(x, column), y: units(y, row) }
        };
        let is_inside =
            |at: geo::Coord<i32>| (0..4096).contains(&at.x) && (0..4096).contains(&at.y);

        let mut tile = MvtTileBuilder::new();
        for things in self.things().chunk_by(|a, b| a.layer == b.layer) {
            let mut layer = tile.layer(things[0].layer).unwrap();
            for thing in things {
                let geometry = match Vec::from_iter(thing.points.iter().map(in_units))[..] {
                    [point] if is_inside(point) => MvtGeometry::Point(point.into()),
                    [_] => continue,
                    ref line => MvtGeometry::LineString(line.to_vec().into()),
                };
                let mut feature = layer.feature(&geometry).unwrap();
                for (key, value) in &thing.tags {
                    feature.tag(*key, *value).unwrap();
                }
                layer = feature.end();
            }
            tile = layer.end();
        }
        tile.encode()
    }
}

/// A place in the town, in tiles from the north-west corner of the world.
pub fn in_tiles((east, north): (f64, f64), zoom: u8) -> (f64, f64) {
    let (lat, lon) = in_town(east, north);
    let down = 0.5 - (PI / 4.0 + lat.to_radians() / 2.0).tan().ln() / (2.0 * PI);
    ((lon + 180.0) / 360.0 * f64::from(1 << zoom), down * f64::from(1 << zoom))
}
