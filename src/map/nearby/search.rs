//! Finds the features around a position, reading no more tiles than it must.

use geo::Line;

use super::index::{Index, Subject};
use crate::map::TileKey;
use crate::map::feature::Feature;
use crate::map::tile::{Frame, Ground};
use crate::model::Position;

/// The tiles of one zoom level around a position. `E` is why a tile could not be had.
pub struct Search<'s, E> {
    pub at: Position,
    pub zoom: u8,
    pub subject: Subject,
    pub index_of: &'s dyn Fn(TileKey, Subject) -> Result<Index, E>,
}

/// A feature, as it lies from the position.
pub struct Found {
    index: Index,
    place_in_index: usize,
    frame: Frame,
    /// The feature's nearest point.
    pub nearest: Ground,
    /// Lower is better.
    pub score: f64,
}

impl<E> Search<'_, E> {
    /// The feature with the lowest score within `reach` metres.
    ///
    /// `score` gets a feature and its distance. It must rise with the distance, and never be below it.
    pub fn best(
        &self,
        reach: f64,
        score: impl Fn(&Feature, f64) -> Option<f64>,
    ) -> Result<Option<Found>, E> {
        let mut best: Option<Found> = None;
        let to_beat = |best: &Option<Found>| best.as_ref().map_or(f64::MAX, |found| found.score);

        for frame in self.frames(reach) {
            if frame.distance() >= to_beat(&best) {
                break;
            }

            let index = (self.index_of)(frame.key, self.subject)?;
            for (place_in_index, entry) in index.iter().enumerate() {
                if frame.distance_to_box(entry.bounding_box) > reach.min(to_beat(&best)) {
                    continue;
                }

                let mut found = Found::new(&index, place_in_index, frame);
                let Some(score) = score(&entry.feature, found.distance()) else { continue };
                if found.distance() <= reach && score < to_beat(&best) {
                    found.score = score;
                    best = Some(found);
                }
            }
        }

        Ok(best)
    }

    /// The named ways that come within `reach` metres. A way may come in several pieces.
    pub fn ways(&self, reach: f64) -> Result<Vec<Found>, E> {
        let mut ways = Vec::new();
        for frame in self.frames(reach) {
            let index = (self.index_of)(frame.key, self.subject)?;
            let close = index.iter().enumerate().filter(|(_, entry)| {
                entry.feature.is_named_way() && frame.distance_to_box(entry.bounding_box) <= reach
            });
            ways.extend(close.map(|(place, _)| Found::new(&index, place, frame)));
        }

        ways.retain(|way| way.distance() <= reach);
        Ok(ways)
    }

    fn frames(&self, reach: f64) -> Vec<Frame> {
        Frame::around(self.at.lat(), self.at.lon(), self.zoom, reach)
    }
}

impl Found {
    fn new(index: &Index, place_in_index: usize, frame: Frame) -> Self {
        let nearest = Ground::zero();
        let mut found = Self { index: index.clone(), place_in_index, frame, nearest, score: 0.0 };
        found.nearest = found.nearest_to(Ground::zero());
        found
    }

    pub fn feature(&self) -> &Feature {
        &self.index[self.place_in_index].feature
    }

    pub fn distance(&self) -> f64 {
        length(self.nearest)
    }

    pub fn distance_from(&self, point: Ground) -> f64 {
        length(self.nearest_to(point) - point)
    }

    /// The feature's lines, each as its points.
    pub fn lines(&self) -> impl Iterator<Item = Vec<Ground>> {
        let line =
            |part: &Vec<[f32; 2]>| part.iter().map(|point| self.frame.ground(*point)).collect();
        self.feature().parts.iter().map(line)
    }

    /// A single point is a segment of no length.
    pub fn segments(&self) -> impl Iterator<Item = Line> {
        let pairs =
            self.feature().parts.iter().flat_map(|part| part.windows(part.len().clamp(1, 2)));
        pairs.map(|pair| {
            Line::new(self.frame.ground(pair[0]), self.frame.ground(pair[pair.len() - 1]))
        })
    }

    fn nearest_to(&self, point: Ground) -> Ground {
        let square = |at: &Ground| (at.x - point.x).powi(2) + (at.y - point.y).powi(2);
        let on_each = self.segments().map(|segment| nearest_on(segment, point));
        on_each.min_by(|a, b| square(a).total_cmp(&square(b))).unwrap_or(point)
    }
}

pub fn length(offset: Ground) -> f64 {
    (offset.x * offset.x + offset.y * offset.y).sqrt()
}

pub fn nearest_on(segment: Line, point: Ground) -> Ground {
    let along = segment.delta();
    let to_point = point - segment.start;
    let square = along.x * along.x + along.y * along.y;
    if square == 0.0 {
        return segment.start;
    }

    let share = (to_point.x * along.x + to_point.y * along.y) / square;
    segment.start + along * share.clamp(0.0, 1.0)
}
