//! Finds the ground between neighbouring areas that none of them covers.

use std::collections::{BTreeMap, BTreeSet};

use geo::{Area as _, BoundingRect, Contains, Coord, Intersects, Line, LineString, Polygon};
use rstar::{AABB, RTree, RTreeObject};

use super::areas::{Areas, Boxed, Stretch, boxed, metres_per_degree};

/// Anything narrower comes of rounding.
const MIN_WIDTH_METRES: f64 = 1.0;
/// Two areas that do not touch count as neighbours if the distance between them is at most this
/// fraction of an area's width, and at most `MAX_REACH_METRES`.
const REACH: f64 = 0.2;
const MAX_REACH_METRES: f64 = 20_000.0;
/// The points of a border from which a neighbour is looked for.
const SAMPLES: usize = 128;

pub(super) struct Gap {
    /// The areas at its sides, by index. There are at least two.
    pub between: BTreeSet<usize>,
    /// A point at its edge, or in it.
    pub near: Coord,
    pub square_metres: f64,
    /// On average.
    pub width_metres: f64,
    /// Its outline, if the areas enclose it.
    pub outline: Option<Polygon>,
    /// Or else lines across it.
    pub rungs: Vec<Line>,
}

/// What is worked out once for each area.
struct Facts {
    /// In square metres.
    size: f64,
    touching: BTreeSet<usize>,
}

impl Facts {
    fn of(areas: &Areas, area: usize) -> Self {
        let size = areas.list[area].1.geometry.iter().map(square_metres).sum();
        Self { size, touching: touching(areas, area) }
    }
}

/// The largest come first.
pub(super) fn gaps(areas: &Areas) -> Vec<Gap> {
    let mut gaps = enclosed(areas);
    let outlines = gaps.iter().filter_map(|gap| gap.outline.as_ref());
    let outlines = RTree::bulk_load(outlines.map(|it| boxed(&it.exterior().0, it)).collect());
    let is_enclosed = |at: Coord| {
        let mut around = outlines.locate_in_envelope_intersecting(AABB::from_point(at.into()));
        around.any(|outline| outline.data.contains(&at))
    };

    let is_open = |at| areas.holding(at).is_none() && !is_enclosed(at);
    let all = 0..areas.list.len();
    let facts = Vec::from_iter(all.clone().map(|area| Facts::of(areas, area)));
    let strips = Vec::from_iter(all.flat_map(|area| strips(areas, &facts, area, is_open)));

    gaps.extend(strips);
    gaps.sort_by(|a, b| b.square_metres.total_cmp(&a.square_metres));
    gaps
}

/// The holes that are left when all areas are joined. A hole within a single area is a lake or an
/// enclave that was drawn on purpose, so it is no gap.
fn enclosed(areas: &Areas) -> Vec<Gap> {
    let covered = geo::unary_union(areas.list.iter().map(|(_, area)| &area.geometry));
    let shores = covered.iter().map(Polygon::exterior);
    let shores = RTree::bulk_load(shores.map(|ring| boxed(&ring.0, ring)).collect());

    let gap = |ring: &LineString| {
        let outline = without_islands(ring, &shores)?;
        let rings = || outline.interiors().iter().chain([outline.exterior()]);
        let square_metres = square_metres(&outline);
        let width_metres =
            2.0 * square_metres / rings().flat_map(LineString::lines).map(metres).sum::<f64>();
        if width_metres < MIN_WIDTH_METRES {
            return None;
        }

        let beside = |at| areas.nearest_border(at, MIN_WIDTH_METRES, |_| true).map(|it| it.area);
        let middles = rings().flat_map(LineString::lines).map(middle);
        let between = BTreeSet::from_iter(middles.filter_map(beside));

        let near = ring.lines().max_by(|a, b| metres(*a).total_cmp(&metres(*b))).map(middle)?;
        let outline = Some(outline);
        (between.len() > 1).then(|| Gap {
            between,
            near,
            square_metres,
            width_metres,
            outline,
            rungs: Vec::new(),
        })
    };
    covered.iter().flat_map(Polygon::interiors).filter_map(gap).collect()
}

fn without_islands(hole: &LineString, shores: &RTree<Boxed<&LineString>>) -> Option<Polygon> {
    let (whole, rect) = (Polygon::new(hole.clone(), Vec::new()), hole.bounding_rect()?);
    let within =
        shores.locate_in_envelope(AABB::from_corners(rect.min().into(), rect.max().into()));

    let is_inside =
        |shore: &&LineString| shore.lines().take(1).any(|it| whole.contains(&middle(it)));
    let islands = within.map(|shore| shore.data).filter(is_inside).cloned();
    Some(Polygon::new(hole.clone(), islands.collect()))
}

/// The strips between an area and larger ones that run along it and never touch it.
///
/// Where two areas do touch, an opening between them cannot be told from a bay.
fn strips(
    areas: &Areas,
    facts: &[Facts],
    area: usize,
    is_open: impl Fn(Coord) -> bool,
) -> Vec<Gap> {
    let Facts { size: own_size, touching } = &facts[area];
    let reach = MAX_REACH_METRES.min(REACH * own_size.sqrt());
    let (samples, spacing) = samples(areas, area);

    let mut rungs: BTreeMap<usize, Vec<Line>> = BTreeMap::new();
    for sample in samples {
        let Some(border) = areas.nearest_border(sample, reach, |it| !touching.contains(&it)) else {
            continue;
        };
        let rung = Line::new(sample, border.at);
        let mut steps = [0.1, 0.5, 0.9].into_iter().map(|part| rung.start + rung.delta() * part);
        // A line that runs along a third area's border is inside no area, but crosses no gap. So
        // the middle of the line must be well away from every border.
        let is_clear =
            || areas.nearest_border(middle(rung), border.metres / 4.0, |_| true).is_none();
        if border.metres >= MIN_WIDTH_METRES && steps.all(&is_open) && is_clear() {
            rungs.entry(border.area).or_default().push(rung);
        }
    }

    let strip = |(other, mut rungs): (usize, Vec<Line>)| {
        rungs.sort_by(|a, b| metres(*a).total_cmp(&metres(*b)));
        let usual = rungs[rungs.len() / 2];
        let (width_metres, length) = (metres(usual), spacing * rungs.len() as f64);

        // Each pair is reported once, and two corners that come close are no strip.
        let far_side = LineString::from_iter(rungs.iter().map(|rung| rung.end)).bounding_rect()?;
        let shorter_side = length.min(metres(Line::new(far_side.min(), far_side.max())));
        let is_strip =
            (*own_size, area) < (facts[other].size, other) && shorter_side > 2.0 * width_metres;

        // An estuary is short beside its areas and wide for its length, and a third area joins its banks.
        let is_estuary = !touching.is_disjoint(&facts[other].touching)
            && rungs.len() < SAMPLES / 8
            && length < 20.0 * width_metres;
        (is_strip && !is_estuary).then(|| Gap {
            between: [area, other].into(),
            near: middle(usual),
            square_metres: length * width_metres,
            width_metres,
            outline: None,
            rungs,
        })
    };
    rungs.into_iter().filter_map(strip).collect()
}

/// The areas whose borders meet this one's, and itself.
fn touching(areas: &Areas, area: usize) -> BTreeSet<usize> {
    let meet = |a: &Stretch, b: &Stretch| a.edges().any(|a| b.edges().any(|b| a.intersects(&b)));
    let around = areas.borders.locate_in_envelope_intersecting(areas.list[area].1.bounds());

    let mut touching = BTreeSet::from([area]);
    for own in around.filter(|stretch| stretch.data.area == area) {
        for other in areas.borders.locate_in_envelope_intersecting(own.envelope()) {
            if !touching.contains(&other.data.area) && meet(&own.data, &other.data) {
                touching.insert(other.data.area);
            }
        }
    }
    touching
}

/// Points at even steps along an area's outer borders, and the step in metres.
fn samples(areas: &Areas, area: usize) -> (Vec<Coord>, f64) {
    let edges = || areas.list[area].1.geometry.iter().flat_map(|it| it.exterior().lines());
    let spacing = edges().map(metres).sum::<f64>() / SAMPLES as f64;

    let (mut samples, mut ahead) = (Vec::new(), spacing / 2.0);
    for edge in edges() {
        let length = metres(edge);
        while ahead < length && samples.len() < SAMPLES {
            samples.push(edge.start + edge.delta() * (ahead / length));
            ahead += spacing;
        }
        ahead -= length;
    }
    (samples, spacing)
}

fn middle(line: Line) -> Coord {
    (line.start + line.end) / 2.0
}

fn metres(line: Line) -> f64 {
    let (east, north) = metres_per_degree(middle(line).y);
    (line.dx() * east).hypot(line.dy() * north)
}

pub(super) fn square_metres(polygon: &Polygon) -> f64 {
    let latitude = polygon.bounding_rect().map_or(0.0, |rect| rect.center().y);
    let (east, north) = metres_per_degree(latitude);
    polygon.unsigned_area() * east * north
}
