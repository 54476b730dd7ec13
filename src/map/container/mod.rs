//! The two kinds of file that hold tiles. Neither is read whole, or mapped into memory.

mod mbtiles;
mod pmtiles;

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use flate2::read::{GzDecoder, ZlibDecoder};
use serde_json::Value;

use super::tile::{MAX_LATITUDE, MAX_ZOOM};
use super::{TileKey, Unreadable};

/// The most that one tile may take, packed or unpacked.
const MAX_TILE_BYTES: usize = 16 << 20;

pub struct Container {
    reader: Reader,
    file: File,
    /// As it was when the file was opened.
    stamp: Stamp,
}

enum Reader {
    PmTiles(Box<pmtiles::Reader>),
    MbTiles(mbtiles::Reader),
}

/// Tells whether a file has been written over.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    size: u64,
    /// The time of the last change.
    seconds: i64,
    nanoseconds: i64,
}

/// What a file says of itself.
pub struct About {
    pub format: Format,
    pub min_zoom: u8,
    pub max_zoom: u8,
    pub bounds: Bounds,
    /// Often HTML.
    pub attribution: String,
    /// Empty if the file does not list them.
    pub layers: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Vector,
    Raster,
}

/// In degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

impl Container {
    /// Goes by what the file holds, whatever its name.
    pub fn open(path: &Path) -> Result<(Self, About), Unreadable> {
        let file = File::open(path).map_err(Unreadable::because)?;
        let stamp = stamp(&file)?;
        let mut start = [0; 16];
        let length = file.read_at(&mut start, 0).map_err(Unreadable::because)?;

        let (reader, about) = match &start[..length] {
            [b'P', b'M', b'T', b'i', b'l', b'e', b's', ..] => {
                let (reader, about) = pmtiles::Reader::open(&file)?;
                (Reader::PmTiles(reader.into()), about)
            }
            b"SQLite format 3\0" => {
                let (reader, about) = mbtiles::Reader::open(path)?;
                (Reader::MbTiles(reader), about)
            }
            other => return Err(Unreadable::because(other_format(other))),
        };

        if about.min_zoom > about.max_zoom || about.max_zoom > MAX_ZOOM {
            let About { min_zoom, max_zoom, .. } = about;
            return Err(Unreadable(format!(
                "its zoom levels, {min_zoom} to {max_zoom}, make no sense"
            )));
        }

        Ok((Self { reader, file, stamp }, about))
    }

    pub fn edition(&self) -> String {
        let Stamp { size, seconds, nanoseconds } = self.stamp;
        format!("{size}-{seconds}-{nanoseconds}")
    }

    /// Unpacked. `None` where the file has no tile.
    pub fn tile(&self, key: TileKey) -> Result<Option<Vec<u8>>, Unreadable> {
        let packed = match &self.reader {
            Reader::PmTiles(reader) => reader.tile(key),
            Reader::MbTiles(reader) => reader.tile(key),
        };

        // If the file has changed, what was read by its old directory may be a tile of another place.
        if stamp(&self.file)? != self.stamp {
            return Err(Unreadable::because("the file has been written over since it was opened"));
        }
        packed?.map(unpack).transpose()
    }
}

impl Bounds {
    const WORLD: Self =
        Self { west: -180.0, south: -MAX_LATITUDE, east: 180.0, north: MAX_LATITUDE };

    /// `None` unless they enclose something.
    fn new([west, south, east, north]: [f64; 4]) -> Option<Self> {
        let is_sound = west < east
            && south < north
            && west >= -181.0
            && east <= 181.0
            && south >= -90.0
            && north <= 90.0;
        is_sound.then_some(Self { west: west.max(-180.0), south, east: east.min(180.0), north })
    }

    /// Latitude and longitude.
    pub fn middle(self) -> (f64, f64) {
        (self.south.midpoint(self.north), self.west.midpoint(self.east))
    }

    pub fn contains(self, lat: f64, lon: f64) -> bool {
        (self.south..=self.north).contains(&lat) && (self.west..=self.east).contains(&lon)
    }
}

fn stamp(file: &File) -> Result<Stamp, Unreadable> {
    let found = file.metadata().map_err(Unreadable::because)?;
    Ok(Stamp { size: found.size(), seconds: found.mtime(), nanoseconds: found.mtime_nsec() })
}

fn other_format(start: &[u8]) -> &'static str {
    match start {
        [] => "it is empty",
        [b'P', b'M', ..] => "it is PMTiles of version 1 or 2, and only version 3 is read",
        [b'P', b'K', ..] | [0x1f, 0x8b, ..] => "it is an archive: unpack it first",
        [_, _, _, _, _, _, b'O', b'S', b'M', ..] => {
            "it is raw OpenStreetMap data: make tiles of it with Planetiler or tilemaker"
        }
        _ => "it is neither PMTiles nor MBTiles",
    }
}

/// Goes by the tile's first bytes, as MBTiles does not say how its tiles are packed.
fn unpack(tile: Vec<u8>) -> Result<Vec<u8>, Unreadable> {
    let packed: Box<dyn Read> = match tile[..] {
        [0x1f, 0x8b, ..] => Box::new(GzDecoder::new(&tile[..])),
        [0x78, ..] => Box::new(ZlibDecoder::new(&tile[..])),
        _ => return Ok(tile),
    };

    let mut unpacked = Vec::with_capacity(tile.len() * 2);
    let read = packed.take(MAX_TILE_BYTES as u64 + 1).read_to_end(&mut unpacked);
    read.map_err(|error| Unreadable(format!("a tile is damaged: {error}")))?;

    if unpacked.len() > MAX_TILE_BYTES {
        return Err(Unreadable::because("a tile unpacks to more than 16 MB"));
    }
    Ok(unpacked)
}

/// The layers that TileJSON lists. Converters leave the list inside a text, as MBTiles has it.
fn listed_layers(metadata: &Value) -> Vec<String> {
    let nested =
        metadata["json"].as_str().and_then(|text| serde_json::from_str::<Value>(text).ok());
    let lists = [Some(metadata), nested.as_ref()].into_iter().flatten();
    let layers = lists.filter_map(|holder| holder["vector_layers"].as_array()).flatten();
    layers.filter_map(|layer| Some(layer["id"].as_str()?.to_owned())).collect()
}
