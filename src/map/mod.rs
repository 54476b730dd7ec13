//! The operator's map file: tiles to draw, and what is near a position.
//!
//! The file is read a tile at a time, and reading blocks.

mod container;
mod credit;
mod decode;
mod drawing;
mod feature;
mod nearby;
mod schema;
mod sites;
#[cfg(test)]
mod tests;
mod tile;

use std::path::Path;

pub use container::{Bounds, Format};
pub use nearby::NotInMemory;
pub use tile::TileKey;

use container::Container;
use feature::Feature;
use nearby::IndexCache;
use schema::Schema;

/// Below this level, vector tiles leave out the small streets.
const STREET_ZOOM: u8 = 14;

pub struct Map {
    container: Container,
    /// `None` for raster tiles, and for vector tiles that are in no known schema.
    schema: Option<Schema>,
    indexes: IndexCache,
    pub format: Format,
    pub min_zoom: u8,
    pub max_zoom: u8,
    pub bounds: Bounds,
    /// Plain text. Empty if it is not known.
    pub credit: String,
}

/// Why a map file, or a tile in it, cannot be read. It never says which tile, as that places a caller.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Unreadable(String);

/// A tile as a browser gets it.
pub enum Picture {
    /// JSON, compressed with gzip.
    Drawing(Vec<u8>),
    /// PNG, JPEG, WebP or AVIF.
    Image(Vec<u8>),
}

impl Map {
    pub fn open(file: &Path) -> Result<Self, Unreadable> {
        let (container, about) = Container::open(file)?;
        let mut map = Self {
            container,
            schema: None,
            indexes: IndexCache::new(),
            format: about.format,
            min_zoom: about.min_zoom,
            max_zoom: about.max_zoom,
            bounds: about.bounds,
            credit: credit::as_text(&about.attribution),
        };

        if map.format == Format::Vector {
            map.schema = map.recognise_schema(&about.layers)?;
        }
        if let Some(schema) = map.schema.filter(|_| map.credit.is_empty()) {
            map.credit = schema.usual_credit().into();
        }
        Ok(map)
    }

    /// `None` where the file has no tile.
    pub fn picture(&self, key: TileKey) -> Result<Option<Picture>, Unreadable> {
        let Some(bytes) = self.container.tile(key)? else { return Ok(None) };

        Ok(Some(match self.format {
            Format::Raster => Picture::Image(bytes),
            Format::Vector => {
                let features = self.features(&bytes, |_| true)?;
                Picture::Drawing(drawing::write(&features)?)
            }
        }))
    }

    /// Differs once the file has been replaced.
    pub fn edition(&self) -> String {
        self.container.edition()
    }

    /// How the file was understood, in words.
    pub fn summary(&self) -> String {
        let tiles = match self.schema {
            Some(schema) => format!("vector tiles in the {} schema", schema.name()),
            None if self.format == Format::Vector => "vector tiles".into(),
            None => "raster tiles".into(),
        };

        let Bounds { west, south, east, north } = self.bounds;
        format!(
            "{tiles}, zoom {} to {}, from {south:.2},{west:.2} to {north:.2},{east:.2}",
            self.min_zoom, self.max_zoom
        )
    }

    /// What an operator might expect of the file, and will not get.
    pub fn shortcoming(&self) -> Option<&'static str> {
        match (self.format, self.schema) {
            (Format::Raster, _) => {
                Some("raster tiles hold no names, so calls get no place in words")
            }
            (_, None) => Some(
                "no layer of the OpenMapTiles or the Protomaps schema was found, so the map may be blank",
            ),
            _ if self.max_zoom < STREET_ZOOM => {
                Some("its tiles end before zoom 14, so calls get a town and no street")
            }
            _ => None,
        }
    }

    /// Goes by the layers that the file lists, or else by those of the tiles at its middle.
    fn recognise_schema(&self, listed: &[String]) -> Result<Option<Schema>, Unreadable> {
        let mut layers = listed.to_vec();
        for zoom in self.min_zoom..=self.max_zoom {
            if Schema::of_layers(&layers).is_some() {
                break;
            }
            let (lat, lon) = self.bounds.middle();
            if let Some(bytes) = self.container.tile(TileKey::containing(lat, lon, zoom))? {
                layers.extend(decode::layer_names(&bytes)?);
            }
        }

        let schema = Schema::of_layers(&layers);
        if schema.is_none() && !listed.is_empty() {
            return Err(Unreadable(format!(
                "its vector tiles are in neither the OpenMapTiles nor the Protomaps schema. Its layers are: {}",
                credit::as_text(&listed.join(", "))
            )));
        }
        Ok(schema)
    }

    fn features(
        &self,
        tile: &[u8],
        is_wanted: impl Fn(&Feature) -> bool,
    ) -> Result<Vec<Feature>, Unreadable> {
        decode::features(tile, self.schema.unwrap_or(Schema::OpenMapTiles), is_wanted)
    }
}

impl Unreadable {
    fn because(cause: impl std::fmt::Display) -> Self {
        Self(cause.to_string())
    }
}
