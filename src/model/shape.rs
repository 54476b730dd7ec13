//! The geodetic shapes of RFC 5491, built from values that are checked once.

use serde::{Deserialize, Serialize};

use super::Warning;

/// A region on WGS 84 that holds the caller (RFC 5491 section 5.2).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    Point(Position),
    Circle {
        centre: Position,
        radius: Metres,
    },
    Ellipse {
        centre: Position,
        semi_major: Metres,
        semi_minor: Metres,
        orientation: Degrees,
    },
    ArcBand {
        centre: Position,
        inner: Metres,
        outer: Metres,
        start: Degrees,
        opening: Degrees,
    },
    Polygon(Ring),
    Sphere {
        centre: Position,
        radius: Metres,
    },
    Ellipsoid {
        centre: Position,
        semi_major: Metres,
        semi_minor: Metres,
        vertical: Metres,
        orientation: Degrees,
    },
    Prism {
        base: Ring,
        height: Metres,
    },
}

impl Shape {
    /// The shape's name in RFC 5491.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Point(_) => "Point",
            Self::Circle { .. } => "Circle",
            Self::Ellipse { .. } => "Ellipse",
            Self::ArcBand { .. } => "ArcBand",
            Self::Polygon(_) => "Polygon",
            Self::Sphere { .. } => "Sphere",
            Self::Ellipsoid { .. } => "Ellipsoid",
            Self::Prism { .. } => "Prism",
        }
    }

    /// The position the shape is drawn from. For an arc band that is the mast, not the caller.
    pub fn origin(&self) -> Option<Position> {
        match self {
            Self::Point(centre)
            | Self::Circle { centre, .. }
            | Self::Ellipse { centre, .. }
            | Self::ArcBand { centre, .. }
            | Self::Sphere { centre, .. }
            | Self::Ellipsoid { centre, .. } => Some(*centre),
            Self::Polygon(_) | Self::Prism { .. } => None,
        }
    }

    pub fn ring(&self) -> Option<&Ring> {
        match self {
            Self::Polygon(ring) | Self::Prism { base: ring, .. } => Some(ring),
            _ => None,
        }
    }

    /// The shape's lengths and angles under their RFC 5491 names, in schema order.
    pub fn measures(&self) -> Vec<(&'static str, Measure)> {
        use Measure::{Angle, Length};
        match *self {
            Self::Point(_) | Self::Polygon(_) => vec![],
            Self::Circle { radius, .. } | Self::Sphere { radius, .. } => {
                vec![("radius", Length(radius))]
            }
            Self::Ellipse { semi_major, semi_minor, orientation, .. } => vec![
                ("semiMajorAxis", Length(semi_major)),
                ("semiMinorAxis", Length(semi_minor)),
                ("orientation", Angle(orientation)),
            ],
            Self::ArcBand { inner, outer, start, opening, .. } => vec![
                ("innerRadius", Length(inner)),
                ("outerRadius", Length(outer)),
                ("startAngle", Angle(start)),
                ("openingAngle", Angle(opening)),
            ],
            Self::Ellipsoid { semi_major, semi_minor, vertical, orientation, .. } => vec![
                ("semiMajorAxis", Length(semi_major)),
                ("semiMinorAxis", Length(semi_minor)),
                ("verticalAxis", Length(vertical)),
                ("orientation", Angle(orientation)),
            ],
            Self::Prism { height, .. } => vec![("height", Length(height))],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Measure {
    Length(Metres),
    Angle(Degrees),
}

impl Measure {
    pub fn get(self) -> f64 {
        match self {
            Self::Length(metres) => metres.get(),
            Self::Angle(degrees) => degrees.get(),
        }
    }
}

impl std::fmt::Display for Measure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let unit = match self {
            Self::Length(_) => " m",
            Self::Angle(_) => "°",
        };
        write!(f, "{}{unit}", self.get())
    }
}

/// A place on WGS 84, with its height above the ellipsoid if known.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    lat: f64,
    lon: f64,
    alt: Option<f64>,
}

impl Position {
    pub fn new(lat: f64, lon: f64, alt: Option<f64>) -> Result<Self, Warning> {
        if !(-90.0..=90.0).contains(&lat) || !(-180.0..=180.0).contains(&lon) {
            return Err(Warning::PositionOutOfRange);
        }
        if lat == 0.0 && lon == 0.0 {
            return Err(Warning::PositionIsZero);
        }
        Ok(Self { lat, lon, alt: alt.filter(|alt| alt.is_finite()) })
    }

    /// A position worked out from checked ones.
    pub(super) fn derived(lat: f64, lon: f64) -> Self {
        let lon = if lon.abs() > 180.0 { (lon + 180.0).rem_euclid(360.0) - 180.0 } else { lon };
        Self { lat: lat.clamp(-90.0, 90.0), lon, alt: None }
    }

    pub fn lat(self) -> f64 {
        self.lat
    }

    pub fn lon(self) -> f64 {
        self.lon
    }

    pub fn alt(self) -> Option<f64> {
        self.alt
    }
}

/// The vertices of a polygon, without the closing repeat of the first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ring(Vec<Position>);

impl Ring {
    pub const MAX_VERTICES: usize = 1024;

    pub fn new(mut vertices: Vec<Position>) -> Result<Self, Warning> {
        if vertices.len() > 1 && vertices.first() == vertices.last() {
            vertices.pop();
        }

        match vertices.len() {
            0..3 => Err(Warning::ShapeUnreadable),
            3..=Self::MAX_VERTICES => Ok(Self(vertices)),
            _ => Err(Warning::TooManyVertices),
        }
    }

    pub fn vertices(&self) -> &[Position] {
        &self.0
    }

    /// The vertices with the first repeated at the end.
    pub fn closed(&self) -> impl Iterator<Item = Position> {
        self.0.iter().chain(self.0.first()).copied()
    }
}

/// A length from zero to a quarter of the way round the Earth.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Metres(f64);

impl Metres {
    const MAX: f64 = 10_000_000.0;

    pub fn new(metres: f64) -> Option<Self> {
        (0.0..=Self::MAX).contains(&metres).then_some(Self(metres))
    }

    pub(super) fn derived(metres: f64) -> Self {
        Self(metres.clamp(0.0, Self::MAX))
    }

    pub fn get(self) -> f64 {
        self.0
    }
}

/// An angle of at most one turn. Bearings run clockwise from true north.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Degrees(f64);

impl Degrees {
    pub fn new(degrees: f64) -> Option<Self> {
        (-360.0..=360.0).contains(&degrees).then_some(Self(degrees))
    }

    pub fn get(self) -> f64 {
        self.0
    }
}
