//! The GML of the eight shapes (RFC 5491 section 5.2).

use super::coordinates::{self, Crs};
use crate::model::{Degrees, Measure, Metres, Position, Ring, Shape, Warning, Warnings};
use crate::wire::values;
use crate::wire::xml::{Element, Node, Writer, is_standard, ns};

const NAMES: [&str; 8] =
    ["Point", "Circle", "Ellipse", "ArcBand", "Polygon", "Sphere", "Ellipsoid", "Prism"];
pub const CRS_2D: &str = "urn:ogc:def:crs:EPSG::4326";
const CRS_3D: &str = "urn:ogc:def:crs:EPSG::4979";
const METRES: &str = "urn:ogc:def:uom:EPSG::9001";
const DEGREES: &str = "urn:ogc:def:uom:EPSG::9102";

pub fn is_shape(element: Node) -> bool {
    NAMES.iter().any(|name| element.is(name)) && is_standard(element)
}

/// Reads a shape, or says why it gives no position.
pub fn read(element: Node, warnings: &mut Warnings) -> Result<Shape, Warning> {
    if element.is("Polygon") {
        return ring(element, warnings).map(Shape::Polygon);
    }
    if element.is("Prism") {
        return prism(element, warnings);
    }

    let centre = position(element, warnings)?;
    match sized(element, centre, warnings) {
        Some(shape) => Ok(shape),
        // The centre of an arc band is the mast, which may be far from the caller.
        None if element.is("ArcBand") => Err(Warning::ShapeUnreadable),
        None => {
            warnings.insert(Warning::UncertaintyUnreadable);
            Ok(Shape::Point(centre))
        }
    }
}

/// Writes a shape. The prefixes `gml` and `gs` must be in scope.
pub fn write(xml: &mut Writer, shape: &Shape) {
    let solid = match shape {
        Shape::Point(position) => position.alt().is_some(),
        Shape::Polygon(ring) => has_altitudes(ring),
        Shape::Sphere { .. } | Shape::Ellipsoid { .. } | Shape::Prism { .. } => true,
        Shape::Circle { .. } | Shape::Ellipse { .. } | Shape::ArcBand { .. } => false,
    };
    let ordinates = |at: Position| match at.alt().filter(|_| solid) {
        Some(alt) => format!("{} {} {alt}", at.lat(), at.lon()),
        None => format!("{} {}", at.lat(), at.lon()),
    };
    let exterior = |xml: &mut Writer, ring: &Ring| {
        let list = ring.closed().map(ordinates).collect::<Vec<_>>().join(" ");
        xml.element("gml:exterior", &[], |xml| {
            xml.element("gml:LinearRing", &[], |xml| xml.text("gml:posList", &[], &list));
        });
    };

    let prefix = if matches!(shape, Shape::Point(_) | Shape::Polygon(_)) { "gml" } else { "gs" };
    let tag = format!("{prefix}:{}", shape.name());
    let system = if solid { CRS_3D } else { CRS_2D };
    xml.element(&tag, &[("srsName", system)], |xml| {
        match shape {
            Shape::Polygon(ring) => exterior(xml, ring),
            Shape::Prism { base, .. } => {
                xml.element("gs:base", &[], |xml| {
                    xml.element("gml:Polygon", &[], |xml| exterior(xml, base))
                });
            }
            _ => xml.optional("gml:pos", shape.origin().map(ordinates)),
        }

        for (name, measure) in shape.measures() {
            let unit = if matches!(measure, Measure::Length(_)) { METRES } else { DEGREES };
            xml.text(&format!("gs:{name}"), &[("uom", unit)], &measure.get().to_string());
        }
    });
}

/// A prism that lacks its height or its altitudes is read as its base.
fn prism(element: Node, warnings: &mut Warnings) -> Result<Shape, Warning> {
    let polygon = element.one(ns::SHAPES, "base").and_then(|base| base.one(ns::GML, "Polygon"));
    let base = ring(polygon.ok_or(Warning::ShapeUnreadable)?, warnings)?;

    if let Some(height) = length(element, "height")
        && has_altitudes(&base)
    {
        return Ok(Shape::Prism { base, height });
    }
    warnings.insert(Warning::AltitudeMissing);
    Ok(Shape::Polygon(base))
}

fn has_altitudes(ring: &Ring) -> bool {
    ring.vertices().iter().all(|vertex| vertex.alt().is_some())
}

/// The shape about `centre`, if its measures can be read.
fn sized(element: Node, centre: Position, warnings: &mut Warnings) -> Option<Shape> {
    if element.is("Point") {
        return Some(Shape::Point(centre));
    }
    if element.is("ArcBand") {
        return arc_band(element, centre, warnings);
    }

    let flat = if element.is("Circle") || element.is("Sphere") {
        let radius = length(element, "radius")?;
        if element.is("Sphere") && centre.alt().is_some() {
            return Some(Shape::Sphere { centre, radius });
        }
        Shape::Circle { centre, radius }
    } else {
        let (semi_major, semi_minor) =
            (length(element, "semiMajorAxis")?, length(element, "semiMinorAxis")?);
        let orientation = angle(element, "orientation")?;
        if let Some(vertical) = length(element, "verticalAxis").filter(|_| centre.alt().is_some()) {
            return Some(Shape::Ellipsoid {
                centre,
                semi_major,
                semi_minor,
                vertical,
                orientation,
            });
        }
        Shape::Ellipse { centre, semi_major, semi_minor, orientation }
    };

    // A sphere or an ellipsoid that has been read as its flat form.
    if !element.is(flat.name()) {
        warnings.insert(Warning::AltitudeMissing);
    }
    Some(flat)
}

fn arc_band(element: Node, centre: Position, warnings: &mut Warnings) -> Option<Shape> {
    let inner = length(element, "innerRadius")?;
    let outer = length(element, "outerRadius")?;

    let angles = angle(element, "startAngle").zip(angle(element, "openingAngle"));
    let (start, opening) = match angles.filter(|(_, opening)| opening.get() > 0.0) {
        Some(angles) => angles,
        // Whatever the angles were meant to be, the caller is somewhere on the ring.
        None if inner <= outer => {
            warnings.insert(Warning::AngleUnreadable);
            (Degrees::new(0.0)?, Degrees::new(360.0)?)
        }
        None => return None,
    };

    (inner <= outer).then_some(Shape::ArcBand { centre, inner, outer, start, opening })
}

fn position(element: Node, warnings: &mut Warnings) -> Result<Position, Warning> {
    let point =
        element.one(ns::GML, "pointProperty").and_then(|property| property.one(ns::GML, "Point"));
    let holder = point.unwrap_or(element);
    let text = holder.one(ns::GML, "pos").or_else(|| holder.one(ns::GML, "coordinates"));
    let text = text.ok_or(Warning::ShapeUnreadable)?;
    coordinates::position(&text.content(), crs(text, warnings)?, warnings)
}

fn ring(polygon: Node, warnings: &mut Warnings) -> Result<Ring, Warning> {
    let exterior =
        polygon.one(ns::GML, "exterior").or_else(|| polygon.one(ns::GML, "outerBoundaryIs"));
    let ring = exterior
        .and_then(|exterior| exterior.one(ns::GML, "LinearRing"))
        .ok_or(Warning::ShapeUnreadable)?;

    let vertices = match ring.one(ns::GML, "posList").or_else(|| ring.one(ns::GML, "coordinates")) {
        Some(list) => coordinates::list(&list.content(), crs(list, warnings)?, warnings)?,
        None => (ring.all(ns::GML, "pos").into_iter().take(Ring::MAX_VERTICES + 2))
            .map(|pos| coordinates::position(&pos.content(), crs(pos, warnings)?, warnings))
            .collect::<Result<_, _>>()?,
    };
    Ring::new(vertices)
}

/// The system in force at the element that holds coordinates.
fn crs(holder: Node, warnings: &mut Warnings) -> Result<Crs, Warning> {
    let mut crs = match holder.ancestors().find_map(|node| node.attr("srsName")) {
        Some(name) => Crs::named(&name)?,
        None => {
            warnings.insert(Warning::CrsMissing);
            Crs::WGS84
        }
    };

    if holder.attr("srsDimension").as_deref() == Some("3") {
        crs.dimensions = 3;
    }
    Ok(crs)
}

fn length(shape: Node, name: &str) -> Option<Metres> {
    let (value, unit) = measure(shape, name)?;
    values::metres(value, &unit)
}

fn angle(shape: Node, name: &str) -> Option<Degrees> {
    let (value, unit) = measure(shape, name)?;
    values::degrees(value, &unit)
}

/// A value and the last part of its unit's name.
fn measure(shape: Node, name: &str) -> Option<(f64, String)> {
    let element = shape.one(ns::SHAPES, name)?;
    let value = values::number(&element.content())?;

    let uom = element.attr("uom").unwrap_or_default();
    let unit = uom.rsplit([':', '/', '#']).next()?.to_ascii_lowercase();
    Some((value, unit))
}
