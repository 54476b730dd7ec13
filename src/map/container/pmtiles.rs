//! PMTiles, version 3.
//!
//! The crate is asynchronous for the sake of remote files. Ours is local, so no future here waits.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use futures_util::FutureExt;
use pmtiles::{
    AsyncBackend, AsyncPmTilesReader, BackendResponse, Compression, DirEntry, Directory,
    DirectoryCache, PmtResult, TileCoord, TileId, TileType,
};
use quick_cache::sync::Cache;
use serde_json::Value;

use super::{About, Bounds, Format, MAX_TILE_BYTES, listed_layers};
use crate::map::{TileKey, Unreadable};

/// Each lists some thousands of tiles, in about 100 KB.
const CACHED_DIRECTORIES: usize = 64;
/// Where the header gives the offset of the tiles, and then their length. The crate keeps both private.
const TILE_SECTION_AT: u64 = 56;

pub struct Reader(AsyncPmTilesReader<Ranges, Directories>);

/// Reads by position. A file that is mapped into memory would end the program if it shrank.
struct Ranges {
    file: File,
    size: u64,
}

struct Directories(Cache<u64, Arc<Directory>>);

impl Reader {
    pub fn open(file: &File) -> Result<(Self, About), Unreadable> {
        let size = file.metadata().map_err(Unreadable::because)?.len();
        let needed = stated_size(file).unwrap_or(u64::MAX);
        if size < needed {
            return Err(Unreadable::because("it is cut short, as by a copy that did not finish"));
        }

        let ranges = Ranges { file: file.try_clone().map_err(Unreadable::because)?, size };
        let directories = Directories(Cache::new(CACHED_DIRECTORIES));
        let reader = finish(AsyncPmTilesReader::try_from_cached_source(ranges, directories))?;

        let header = reader.get_header();
        if matches!(header.tile_compression, Compression::Brotli | Compression::Zstd) {
            let packing = header.tile_compression;
            return Err(Unreadable(format!(
                "its tiles are packed with {packing:?}, and only gzip is read"
            )));
        }

        let format = match header.tile_type {
            TileType::Mvt => Format::Vector,
            TileType::Png | TileType::Jpeg | TileType::Webp | TileType::Avif => Format::Raster,
            TileType::Mlt | TileType::Unknown => {
                return Err(Unreadable::because(
                    "its tiles are neither Mapbox Vector Tiles nor images",
                ));
            }
        };

        // The metadata is optional, so damage to it is passed over.
        let text = finish(reader.get_metadata()).unwrap_or_default();
        let metadata: Value = serde_json::from_str(&text).unwrap_or_default();
        let edges =
            [header.min_longitude, header.min_latitude, header.max_longitude, header.max_latitude];

        let about = About {
            format,
            min_zoom: header.min_zoom,
            max_zoom: header.max_zoom,
            bounds: Bounds::new(edges).unwrap_or(Bounds::WORLD),
            attribution: metadata["attribution"].as_str().unwrap_or_default().into(),
            layers: listed_layers(&metadata),
        };
        Ok((Self(reader), about))
    }

    pub fn tile(&self, key: TileKey) -> Result<Option<Vec<u8>>, Unreadable> {
        let Ok(place) = TileCoord::new(key.zoom, key.column, key.row) else { return Ok(None) };
        Ok(finish(self.0.get_tile(place))?.map(Vec::from))
    }
}

fn stated_size(file: &File) -> Option<u64> {
    let number_at = |place: u64| {
        let mut bytes = [0; 8];
        file.read_exact_at(&mut bytes, place).ok()?;
        Some(u64::from_le_bytes(bytes))
    };
    number_at(TILE_SECTION_AT)?.checked_add(number_at(TILE_SECTION_AT + 8)?)
}

fn finish<T>(reading: impl Future<Output = PmtResult<T>>) -> Result<T, Unreadable> {
    let outcome = reading.now_or_never().ok_or(Unreadable::because("a read did not finish"))?;
    outcome.map_err(|error| Unreadable(format!("it is not sound PMTiles: {error}")))
}

impl AsyncBackend for Ranges {
    async fn read(&self, offset: u64, length: usize) -> PmtResult<BackendResponse> {
        if length > MAX_TILE_BYTES {
            return Err(io::Error::other("a part of it is larger than 16 MB").into());
        }

        let available = self.size.saturating_sub(offset).min(length as u64);
        let mut bytes = vec![0; available as usize];
        self.file.read_exact_at(&mut bytes, offset)?;
        Ok(BackendResponse::new(bytes.into()))
    }
}

impl DirectoryCache for Directories {
    async fn get_dir_entry_or_insert(
        &self,
        offset: u64,
        tile: TileId,
        read: impl Future<Output = PmtResult<Directory>> + Send,
    ) -> PmtResult<Option<DirEntry>> {
        if let Some(directory) = self.0.get(&offset) {
            return Ok(directory.find_tile_id(tile).copied());
        }

        let directory = Arc::new(read.await?);
        self.0.insert(offset, directory.clone());
        Ok(directory.find_tile_id(tile).copied())
    }
}
