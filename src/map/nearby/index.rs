//! The named features of the tiles that were last asked about. They are public, and no caller's data.

use std::sync::Arc;

use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::map::TileKey;
use crate::map::feature::{Feature, Form, Kind};

const CACHE_BYTES: u64 = 32 << 20;
const USUAL_TILE_COUNT: usize = 512;

/// What a tile is read for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subject {
    /// Ways, houses and landmarks.
    Streets,
    /// Settlements and their districts.
    Places,
}

pub struct Entry {
    pub feature: Feature,
    pub bounding_box: [[f32; 2]; 2],
}

pub type Index = Arc<[Entry]>;

pub struct IndexCache(Cache<(TileKey, Subject), Index, BySize>);

#[derive(Clone)]
struct BySize;

impl Subject {
    pub fn includes(self, feature: &Feature) -> bool {
        let is_place = feature.kind.is_settlement() || feature.kind == Kind::District;
        match self {
            Self::Streets => feature.is_named_way() || (feature.form == Form::Point && !is_place),
            Self::Places => is_place,
        }
    }
}

impl IndexCache {
    pub fn new() -> Self {
        Self(Cache::with_weighter(USUAL_TILE_COUNT, CACHE_BYTES, BySize))
    }

    pub fn get(&self, key: TileKey, subject: Subject) -> Option<Index> {
        self.0.get(&(key, subject))
    }

    pub fn keep(&self, key: TileKey, subject: Subject, features: Vec<Feature>) -> Index {
        let entry = |feature: Feature| Entry { bounding_box: feature.bounding_box(), feature };
        let index: Index = features.into_iter().map(entry).collect();
        self.0.insert((key, subject), index.clone());
        index
    }
}

impl Weighter<(TileKey, Subject), Index> for BySize {
    fn weight(&self, _: &(TileKey, Subject), index: &Index) -> u64 {
        const OVERHEAD: usize = 128;
        let size = |Entry { feature, .. }: &Entry| {
            let parts = feature.parts.iter().map(|part| size_of_val(part) + size_of_val(&part[..]));
            size_of::<Entry>()
                + feature.name.len()
                + feature.road_number.len()
                + parts.sum::<usize>()
        };
        (OVERHEAD + index.iter().map(size).sum::<usize>()) as u64
    }
}
