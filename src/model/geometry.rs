//! What follows from a shape: its outline, its centroid and its enclosing circle (RFC 7459).

use geo::{Bearing, Centroid, Destination, Distance, Geodesic, LineString, Point, Polygon};

use super::{Metres, Position, Shape};

/// Straight segments that stand for one full curve.
const SEGMENTS: u32 = 48;
/// A curve bulges past its segments by less than this factor.
const BULGE: f64 = 1.003;

impl Shape {
    /// The best single position for the caller (RFC 7459 section 5.1).
    pub fn centroid(&self) -> Position {
        match self.origin() {
            Some(origin) if !matches!(self, Self::ArcBand { .. }) => origin,
            _ => centroid_of(&self.outline()),
        }
    }

    /// A circle about the centroid that holds the whole shape (RFC 7459 section 5.2).
    /// A point has no radius.
    pub fn enclosing_circle(&self) -> (Position, Option<Metres>) {
        let centre = self.centroid();
        let farthest = |margin: f64| {
            let distances = self.outline().into_iter().map(|vertex| centre.distance_to(vertex));
            Metres::derived((distances.fold(0.0, f64::max) * margin).ceil())
        };

        let radius = match *self {
            Self::Point(_) => None,
            Self::Circle { radius, .. } | Self::Sphere { radius, .. } => Some(radius),
            Self::Ellipse { semi_major, semi_minor, .. }
            | Self::Ellipsoid { semi_major, semi_minor, .. } => {
                Some(Metres::derived(semi_major.get().max(semi_minor.get())))
            }
            Self::ArcBand { .. } => Some(farthest(BULGE)),
            Self::Polygon(_) | Self::Prism { .. } => Some(farthest(1.0)),
        };
        (centre, radius)
    }

    /// The enclosing circle as a shape. A point stays a point.
    pub fn to_circle(&self) -> Self {
        match self.enclosing_circle() {
            (centre, Some(radius)) => Self::Circle { centre, radius },
            (centre, None) => Self::Point(centre),
        }
    }

    /// The shape's footprint, for protocols that have no solids.
    pub fn flattened(&self) -> Self {
        match self.clone() {
            Self::Sphere { centre, radius } => Self::Circle { centre, radius },
            Self::Ellipsoid { centre, semi_major, semi_minor, orientation, .. } => {
                Self::Ellipse { centre, semi_major, semi_minor, orientation }
            }
            Self::Prism { base, .. } => Self::Polygon(base),
            flat => flat,
        }
    }

    /// The shape's edge on the ground, as an open ring.
    pub fn outline(&self) -> Vec<Position> {
        match self {
            Self::Point(position) => vec![*position],
            Self::Polygon(ring) | Self::Prism { base: ring, .. } => ring.vertices().to_vec(),
            Self::Circle { centre, radius } | Self::Sphere { centre, radius } => {
                ellipse(*centre, radius.get(), radius.get(), 0.0)
            }
            Self::Ellipse { centre, semi_major, semi_minor, orientation }
            | Self::Ellipsoid { centre, semi_major, semi_minor, orientation, .. } => {
                ellipse(*centre, semi_major.get(), semi_minor.get(), orientation.get())
            }
            Self::ArcBand { centre, inner, outer, start, opening } => {
                let arc = |radius: Metres| {
                    (0..=SEGMENTS).map(move |step| {
                        let turned = opening.get() * f64::from(step) / f64::from(SEGMENTS);
                        centre.moved(start.get() + turned, radius.get())
                    })
                };
                arc(*outer).chain(arc(*inner).rev()).collect()
            }
        }
    }
}

impl Position {
    /// Metres along the ellipsoid.
    pub fn distance_to(self, other: Self) -> f64 {
        Geodesic.distance(self.point(), other.point())
    }

    /// Degrees clockwise from true north, from 0 up to 360.
    pub fn bearing_to(self, other: Self) -> f64 {
        Geodesic.bearing(self.point(), other.point())
    }

    pub fn moved(self, bearing: f64, metres: f64) -> Self {
        let reached = Geodesic.destination(self.point(), bearing, metres);
        Self::derived(reached.y(), reached.x())
    }

    pub fn point(self) -> Point {
        Point::new(self.lon(), self.lat())
    }

    /// This longitude, shifted by a turn where that brings it within 180° of `reference`.
    pub fn lon_near(self, reference: f64) -> f64 {
        self.lon() - 360.0 * ((self.lon() - reference) / 360.0).round()
    }
}

fn ellipse(centre: Position, major: f64, minor: f64, orientation: f64) -> Vec<Position> {
    (0..SEGMENTS)
        .map(|step| {
            let angle = std::f64::consts::TAU * f64::from(step) / f64::from(SEGMENTS);
            let along = major * angle.cos();
            let across = minor * angle.sin();
            centre.moved(orientation + across.atan2(along).to_degrees(), along.hypot(across))
        })
        .collect()
}

fn centroid_of(outline: &[Position]) -> Position {
    let first = outline.first().copied().unwrap_or(Position::derived(0.0, 0.0));
    let ring: LineString = outline.iter().map(|at| (at.lon_near(first.lon()), at.lat())).collect();
    let inside_bounds = |centroid: &Point| {
        use geo::{BoundingRect, Intersects};
        ring.bounding_rect().is_some_and(|bounds| bounds.intersects(centroid))
    };

    // The lobes of a ring that crosses itself cancel, which can throw its centroid far away.
    Polygon::new(ring.clone(), vec![])
        .centroid()
        .filter(inside_bounds)
        .or_else(|| ring.centroid())
        .map_or(first, |centroid| Position::derived(centroid.y(), centroid.x()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Degrees, Ring};

    fn at(lat: f64, lon: f64) -> Position {
        Position::new(lat, lon, None).unwrap()
    }

    fn polygon(vertices: &[(f64, f64)]) -> Shape {
        Shape::Polygon(
            Ring::new(vertices.iter().map(|&(lat, lon)| at(lat, lon)).collect()).unwrap(),
        )
    }

    #[test]
    fn an_arc_band_is_centred_on_the_band_and_not_on_the_mast() {
        let mast = at(40.0, -3.0);
        let band = Shape::ArcBand {
            centre: mast,
            inner: Metres::new(3594.0).unwrap(),
            outer: Metres::new(4148.0).unwrap(),
            start: Degrees::new(20.0).unwrap(),
            opening: Degrees::new(20.0).unwrap(),
        };

        let (centre, radius) = band.enclosing_circle();

        // 3858 m is the closed form of RFC 7459 section 5.1.1.1.
        assert!(centre.distance_to(mast.moved(30.0, 3858.0)) < 3.0);
        let corner = centre.distance_to(mast.moved(20.0, 4148.0));
        assert!((corner..corner + 5.0).contains(&radius.unwrap().get()));
    }

    #[test]
    fn a_polygon_across_the_antimeridian_stays_small() {
        let shape =
            polygon(&[(-17.0, 179.99), (-17.0, -179.99), (-17.02, -179.99), (-17.02, 179.99)]);
        let (centre, radius) = shape.enclosing_circle();
        assert!(centre.lon().abs() > 179.99);
        assert!(radius.unwrap().get() < 1600.0);
    }

    #[test]
    fn a_ring_that_crosses_itself_keeps_its_centroid_nearby() {
        let shape = polygon(&[(40.0, -3.0), (40.01, -2.99), (40.0, -2.99), (40.010_001, -3.0)]);
        assert!(shape.centroid().distance_to(at(40.005, -2.995)) < 1000.0);
    }
}
