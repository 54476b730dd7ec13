//! Tiles of the Web Mercator projection, and metres on the ground around a position.

use std::f64::consts::PI;

/// A tile's width in its own units. Every layer is scaled to it.
pub const EXTENT: f64 = 4096.0;
/// No map has finer tiles.
pub const MAX_ZOOM: u8 = 24;
const EQUATOR_METRES: f64 = 40_075_016.686;
/// The projection is a square that ends here.
pub const MAX_LATITUDE: f64 = 85.051_128;

/// Columns count from the west, and rows from the north.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TileKey {
    pub(super) zoom: u8,
    pub(super) column: u32,
    pub(super) row: u32,
}

/// Metres east and north of the position that is being described.
pub type Ground = geo::Coord;

/// Turns the units of one tile into metres from a position.
#[derive(Clone, Copy)]
pub struct Frame {
    pub key: TileKey,
    /// The position, in the tile's units.
    origin: (f64, f64),
    metres_per_unit: f64,
}

impl TileKey {
    pub fn new(zoom: u8, column: u32, row: u32) -> Option<Self> {
        let exists = zoom <= MAX_ZOOM && column < 1 << zoom && row < 1 << zoom;
        exists.then_some(Self { zoom, column, row })
    }

    pub(super) fn containing(lat: f64, lon: f64, zoom: u8) -> Self {
        let (x, y) = project(lat, lon, zoom);
        let last = (1 << zoom) - 1;
        Self { zoom, column: (x as u32).min(last), row: (y as u32).min(last) }
    }

    /// The row as MBTiles counts it, from the south.
    pub(super) fn row_from_south(self) -> u32 {
        (1 << self.zoom) - 1 - self.row
    }
}

impl Frame {
    /// The tiles within `reach` metres of a position, nearest first.
    pub fn around(lat: f64, lon: f64, zoom: u8, reach: f64) -> Vec<Self> {
        let (x, y) = project(lat, lon, zoom);
        let tiles_across = f64::from(1 << zoom);
        let tile_metres = EQUATOR_METRES
            * lat.clamp(-MAX_LATITUDE, MAX_LATITUDE).to_radians().cos()
            / tiles_across;

        let span = |middle: f64| {
            let steps = reach / tile_metres;
            ((middle - steps) as u32)..=((middle + steps).min(tiles_across - 1.0) as u32)
        };

        let frame = |column: u32, row: u32| Self {
            key: TileKey { zoom, column, row },
            origin: ((x - f64::from(column)) * EXTENT, (y - f64::from(row)) * EXTENT),
            metres_per_unit: tile_metres / EXTENT,
        };
        let all = span(x).flat_map(|column| span(y).map(move |row| frame(column, row)));
        let mut frames = Vec::from_iter(all.filter(|frame| frame.distance() <= reach));
        frames.sort_by(|a, b| a.distance().total_cmp(&b.distance()));
        frames
    }

    pub fn ground(&self, [x, y]: [f32; 2]) -> Ground {
        Ground {
            x: (f64::from(x) - self.origin.0) * self.metres_per_unit,
            y: (self.origin.1 - f64::from(y)) * self.metres_per_unit,
        }
    }

    /// Metres to the nearest edge of the tile, or 0 inside it.
    pub fn distance(&self) -> f64 {
        self.distance_to_box([[0.0; 2], [EXTENT as f32; 2]])
    }

    pub fn distance_to_box(&self, [least, most]: [[f32; 2]; 2]) -> f64 {
        let outside =
            |at: f64, from: f32, to: f32| (f64::from(from) - at).max(at - f64::from(to)).max(0.0);
        let across = outside(self.origin.0, least[0], most[0]);
        let down = outside(self.origin.1, least[1], most[1]);
        (across * across + down * down).sqrt() * self.metres_per_unit
    }
}

/// In tiles from the north-west corner of the world.
fn project(lat: f64, lon: f64, zoom: u8) -> (f64, f64) {
    let tiles_across = f64::from(1 << zoom);
    let north = lat.clamp(-MAX_LATITUDE, MAX_LATITUDE).to_radians().tan().asinh() / (2.0 * PI);
    ((lon / 360.0 + 0.5) * tiles_across, (0.5 - north) * tiles_across)
}

/// The latitude and longitude of a tile's north-west corner.
pub fn corner(zoom: u8, column: f64, row: f64) -> (f64, f64) {
    let tiles_across = f64::from(1 << zoom);
    let lat = (PI * (1.0 - 2.0 * row / tiles_across)).sinh().atan().to_degrees();
    (lat, column / tiles_across * 360.0 - 180.0)
}
