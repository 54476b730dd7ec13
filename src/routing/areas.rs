//! Finds the area that holds a position, or the one nearest to it.

use geo::indexed::IntervalTreeMultiPolygon;
use geo::orient::Direction;
use geo::{
    BoundingRect, Contains, Coord, Distance, Euclidean, Line, LineLocatePoint, MultiPolygon, Orient,
};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::model::Position;

const METRES_PER_DEGREE: f64 = 111_195.0;
/// Edges that share one entry of the index of borders.
const STRETCH_EDGES: usize = 16;

/// One feature of a boundary file, in degrees of WGS 84.
#[derive(Clone)]
pub struct Area {
    pub label: String,
    pub geometry: MultiPolygon,
}

/// Where several areas hold a point, the first one has it.
pub(super) struct Areas {
    /// Each with the index of its rule.
    pub list: Vec<(usize, Area)>,
    pub parts: RTree<Boxed<Part>>,
    pub borders: RTree<Boxed<Stretch>>,
}

pub(super) type Boxed<T> = GeomWithData<Rectangle<[f64; 2]>, T>;

/// The point of an area's border that is nearest to somewhere.
pub(super) struct Border {
    pub area: usize,
    pub metres: f64,
    pub at: Coord,
}

/// One polygon of an area.
pub(super) struct Part {
    pub area: usize,
    inside: IntervalTreeMultiPolygon<f64>,
}

/// Consecutive edges of one ring.
pub(super) struct Stretch {
    pub area: usize,
    vertices: Vec<Coord>,
}

impl Areas {
    pub fn new(mut list: Vec<(usize, Area)>) -> Self {
        let (mut parts, mut borders) = (Vec::new(), Vec::new());
        for (area, (_, Area { geometry, .. })) in list.iter_mut().enumerate() {
            // Files list a ring's vertices in either direction. A hole is only recognised if it
            // runs the opposite way to its outer ring, so all rings are put in the standard
            // direction.
            *geometry = geometry.orient(Direction::Default);

            for polygon in &geometry.0 {
                let inside = IntervalTreeMultiPolygon::new(&polygon.clone().into());
                parts.push(boxed(&polygon.exterior().0, Part { area, inside }));

                for ring in polygon.interiors().iter().chain([polygon.exterior()]) {
                    for start in (0..ring.0.len().saturating_sub(1)).step_by(STRETCH_EDGES) {
                        let vertices = &ring.0[start..ring.0.len().min(start + STRETCH_EDGES + 1)];
                        borders
                            .push(boxed(vertices, Stretch { area, vertices: vertices.to_vec() }));
                    }
                }
            }
        }

        Self { list, parts: RTree::bulk_load(parts), borders: RTree::bulk_load(borders) }
    }

    /// The index of the first area that holds `point`.
    pub fn holding(&self, point: Coord) -> Option<usize> {
        let mut first = None;
        let _ = self.parts.locate_in_envelope_intersecting_int(
            AABB::from_point([point.x, point.y]),
            |part| {
                if first.is_none_or(|first| part.data.area < first)
                    && part.data.inside.contains(&point)
                {
                    first = Some(part.data.area);
                }
                std::ops::ControlFlow::<()>::Continue(())
            },
        );
        first
    }

    /// The area whose border is nearest, with its distance, if that is at most `metres`.
    pub fn nearest(&self, at: Position, metres: f64) -> Option<(usize, f64)> {
        self.nearest_border(at.point().0, metres, |_| true).map(|it| (it.area, it.metres))
    }

    pub fn nearest_border(
        &self,
        at: Coord,
        metres: f64,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<Border> {
        let (east, north) = metres_per_degree(at.y);
        let flat =
            |vertex: Coord| Coord { x: (vertex.x - at.x) * east, y: (vertex.y - at.y) * north };
        let measure = |area, edge: Line| {
            let flat_edge = Line::new(flat(edge.start), flat(edge.end));
            (area, Euclidean.distance(Coord::zero(), &flat_edge), edge, flat_edge)
        };

        let stretches = self.borders.locate_in_envelope_intersecting(surroundings(at, metres));
        let stretches = stretches.map(|stretch| &stretch.data).filter(|it| is_wanted(it.area));
        let edges = stretches.flat_map(|it| it.edges().map(|edge| measure(it.area, edge)));
        let (area, metres, edge, flat_edge) = edges
            .filter(|(_, distance, ..)| *distance <= metres)
            .min_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)))?;

        let along = flat_edge.line_locate_point(&Coord::zero().into()).unwrap_or(0.0);
        Some(Border { area, metres, at: edge.start + edge.delta() * along })
    }

    /// False only if no border comes within `metres`.
    pub fn may_have_border_within(&self, at: Position, metres: f64) -> bool {
        let square = surroundings(at.point().0, metres * 1.1);
        let rectangle = geo::Rect::new(square.lower(), square.upper());
        let crosses = |stretch: &Boxed<Stretch>| {
            stretch.data.edges().any(|edge| geo::Intersects::intersects(&rectangle, &edge))
        };

        // `intersects` is also true of an edge that lies wholly inside the rectangle, so a small
        // area within it is noticed too. A rectangle across the antimeridian is not searched.
        rectangle.min().x < -180.0
            || rectangle.max().x > 180.0
            || self.borders.locate_in_envelope_intersecting(square).any(crosses)
    }
}

impl Area {
    pub(super) fn bounds(&self) -> AABB<[f64; 2]> {
        self.geometry.bounding_rect().map_or(AABB::from_point([0.0; 2]), |rect| {
            AABB::from_corners(rect.min().into(), rect.max().into())
        })
    }
}

impl Stretch {
    pub fn edges(&self) -> impl Iterator<Item = Line> {
        self.vertices.windows(2).map(|pair| Line::new(pair[0], pair[1]))
    }
}

pub(super) fn boxed<T>(vertices: &[Coord], data: T) -> Boxed<T> {
    let points: Vec<[f64; 2]> = vertices.iter().map(|vertex| (*vertex).into()).collect();
    GeomWithData::new(Rectangle::from_aabb(AABB::from_points(&points)), data)
}

/// The length of one degree at this latitude, eastwards and northwards.
pub(super) fn metres_per_degree(lat: f64) -> (f64, f64) {
    (METRES_PER_DEGREE * lat.to_radians().cos().max(1e-6), METRES_PER_DEGREE)
}

fn surroundings(at: Coord, metres: f64) -> AABB<[f64; 2]> {
    let height = metres / METRES_PER_DEGREE;
    // Degrees of longitude are shortest on the side towards the pole.
    let width = metres / metres_per_degree((at.y.abs() + height).min(90.0)).0;
    AABB::from_corners([at.x - width, at.y - height], [at.x + width, at.y + height])
}
