//! How large a shape is, and what lies in it.
//!
//! These compare one location with another on every read, so they treat the ground as flat.
//! Over the size of a mobile cell, that is wrong by less than one part in a hundred.

use geo::{Intersects, LineString, Point, Polygon};

use super::{Position, Ring, Shape};

const METRES_PER_DEGREE: f64 = 111_195.0;

impl Shape {
    /// Roughly the metres from the shape's middle to its edge. A point states no size.
    pub fn reach(&self) -> Option<f64> {
        match self {
            Self::Point(_) => None,
            Self::Circle { radius, .. } | Self::Sphere { radius, .. } => Some(radius.get()),
            Self::Ellipse { semi_major, semi_minor, .. }
            | Self::Ellipsoid { semi_major, semi_minor, .. } => {
                Some(semi_major.get().max(semi_minor.get()))
            }
            Self::ArcBand { inner, outer, opening, .. } => {
                let half_turn = (opening.get().abs() / 2.0).min(90.0).to_radians();
                Some((outer.get() * half_turn.sin()).max((outer.get() - inner.get()) / 2.0))
            }
            Self::Polygon(ring) | Self::Prism { base: ring, .. } => {
                let first = *ring.vertices().first()?;
                let distances =
                    ring.vertices().iter().map(|vertex| Offset::between(first, *vertex).metres());
                Some(distances.fold(0.0, f64::max) / 2.0)
            }
        }
    }

    /// Whether `position` is in the shape, seen from above.
    pub fn holds(&self, position: Position) -> bool {
        match self {
            Self::Point(_) => false,
            Self::Circle { centre, radius } | Self::Sphere { centre, radius } => {
                Offset::between(*centre, position).metres() <= radius.get()
            }
            Self::Ellipse { centre, semi_major, semi_minor, orientation }
            | Self::Ellipsoid { centre, semi_major, semi_minor, orientation, .. } => {
                let offset = Offset::between(*centre, position);
                let (across, along) = (offset.bearing() - orientation.get()).to_radians().sin_cos();
                offset.metres() * (along / semi_major.get()).hypot(across / semi_minor.get()) <= 1.0
            }
            Self::ArcBand { centre, inner, outer, start, opening } => {
                let offset = Offset::between(*centre, position);
                (inner.get()..=outer.get()).contains(&offset.metres())
                    && (offset.bearing() - start.get()).rem_euclid(360.0) <= opening.get()
            }
            Self::Polygon(ring) | Self::Prism { base: ring, .. } => ring_holds(ring, position),
        }
    }

    /// Roughly how much of the shape lies in `region`, from 0 to 1.
    pub fn share_in(&self, region: &Self) -> f64 {
        const SAMPLES: u32 = 200;
        // With this turn from each to the next, samples cover a disc evenly.
        const GOLDEN_ANGLE: f64 = 137.507_764;

        let (centre, radius) = self.enclosing_circle();
        let radius = radius.map_or(0.0, |radius| radius.get());

        let sample = |index: f64| {
            let bearing = index * GOLDEN_ANGLE % 360.0;
            let distance = radius * ((index + 0.5) / f64::from(SAMPLES)).sqrt();
            centre.moved(bearing, distance)
        };

        let mut samples = Vec::from_iter((0..SAMPLES).map(f64::from).map(sample));
        samples.retain(|position| self.holds(*position));

        // No sample falls in a point, and perhaps none in a thin shape.
        if samples.is_empty() {
            samples.push(self.centroid());
        }

        let inside = samples.iter().filter(|position| region.holds(**position)).count();
        inside as f64 / samples.len() as f64
    }
}

/// Metres from one position to another.
struct Offset {
    east: f64,
    north: f64,
}

impl Offset {
    fn between(from: Position, to: Position) -> Self {
        let degrees_east = to.lon_near(from.lon()) - from.lon();
        Self {
            east: degrees_east * METRES_PER_DEGREE * from.lat().to_radians().cos(),
            north: (to.lat() - from.lat()) * METRES_PER_DEGREE,
        }
    }

    fn metres(&self) -> f64 {
        self.east.hypot(self.north)
    }

    fn bearing(&self) -> f64 {
        self.east.atan2(self.north).to_degrees()
    }
}

fn ring_holds(ring: &Ring, position: Position) -> bool {
    let reference = ring.vertices().first().map_or(0.0, |first| first.lon());
    let outline: LineString = ring.closed().map(|at| (at.lon_near(reference), at.lat())).collect();
    let point = Point::new(position.lon_near(reference), position.lat());
    Polygon::new(outline, Vec::new()).intersects(&point)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Degrees, Metres};

    #[test]
    fn a_shape_holds_what_is_in_it_and_not_all_that_is_in_its_enclosing_circle() {
        let centre = Position::new(60.0, 179.99, None).unwrap();
        let metres = |length| Metres::new(length).unwrap();
        let degrees = |angle| Degrees::new(angle).unwrap();
        let ellipse = Shape::Ellipse {
            centre,
            semi_major: metres(4000.0),
            semi_minor: metres(500.0),
            orientation: degrees(45.0),
        };
        let band = Shape::ArcBand {
            centre,
            inner: metres(2000.0),
            outer: metres(4000.0),
            start: degrees(350.0),
            opening: degrees(70.0),
        };
        let polygon = Shape::Polygon(Ring::new(ellipse.outline()).unwrap());

        for shape in [ellipse, band, polygon] {
            assert!(shape.holds(centre.moved(45.0, 3000.0)), "{shape:?}");
            assert!(!shape.holds(centre.moved(90.0, 3000.0)), "{shape:?}");
            assert!(!shape.holds(centre.moved(45.0, 4100.0)), "{shape:?}");
            assert!((2000.0..4100.0).contains(&shape.reach().unwrap()), "{shape:?}");
        }
    }
}
