//! The position data of MLP: a time, a shape, an address, and what qualifies them.

use crate::model::{
    CIVIC_FIELDS, Civic, Confidence, Degrees, Fix, Location, Metres, Motion, Pdf, Place, Position,
    Ring, Shape, Time, Warning, Warnings,
};
use crate::wire::pidf::coordinates::{self, Crs};
use crate::wire::values;
use crate::wire::xml::{Element, Node, Writer};

/// The locations in a `pos` or an `eme_pos`.
pub fn read(answer: Node, warnings: &mut Warnings) -> Vec<Location> {
    let Some(data) = answer.one("", "pd") else { return Vec::new() };
    let number = |name| values::number(&data.value_of("", name)?);

    let shape_element = data.one("", "shape").and_then(|holder| holder.elements().next());
    let shape = match shape_element.map(read_shape) {
        Some(Ok(shape)) => Some(shape),
        Some(Err(why)) => {
            warnings.insert(why);
            None
        }
        None => None,
    };
    let address = data.one("", "civicloc").map(read_address).filter(Civic::is_place);

    let measured_at = data.one("", "time").and_then(|time| read_time(time, warnings));
    let percent = number("lev_conf").filter(|percent| *percent > 0.0 && *percent <= 100.0);
    let location = |place: Place| Location {
        confidence: percent
            .filter(|_| matches!(place, Place::Geodetic(_)))
            .map(|percent| Confidence { percent: Some(percent), pdf: Pdf::Unknown }),
        method: answer.attr("pos_method"),
        measured_at,
        motion: Motion {
            speed: number("speed").filter(|speed| *speed >= 0.0),
            heading: number("direction").and_then(Degrees::new),
        },
        ..Location::bare(place)
    };

    let places = shape.map(Place::Geodetic).into_iter().chain(address.map(Place::Civic));
    places.map(location).collect()
}

/// A `pd`, for a fix that has a shape, or an address that may be written.
pub fn write(xml: &mut Writer, fix: &Fix, with_address: bool) {
    let ranked = fix.ranked();
    let Some(best) = ranked.iter().find(|location| location.shape().is_some()).or(ranked.first())
    else {
        return;
    };

    // Only an address that goes with `best` is written: another may describe a different place.
    let address = ranked
        .iter()
        .filter(|location| location.goes_with(best) && with_address)
        .find_map(|location| location.civic());

    let altitude = best.shape().and_then(|shape| shape.origin()?.alt());
    let direction = best.motion.heading.map(|heading| heading.get().round().rem_euclid(360.0));
    let confidence = best.confidence.and_then(|confidence| confidence.percent).map(f64::floor);
    let whole = |value: Option<f64>| value.map(|value| (value.round() as i64).to_string());

    xml.element("pd", &[], |xml| {
        write_time(xml, best.measured_at.unwrap_or(fix.received_at));
        if let Some(shape) = best.shape() {
            xml.element("shape", &[], |xml| write_shape(xml, &shape.flattened()));
        }
        if let Some(address) = address.filter(|address| !address.fields.is_empty()) {
            write_address(xml, address);
        }
        xml.optional("alt", whole(altitude));
        xml.optional("speed", whole(best.motion.speed));
        xml.optional("direction", whole(direction));
        xml.optional("lev_conf", whole(confidence));
    });
}

pub fn write_time(xml: &mut Writer, time: Time) {
    let format = time::macros::format_description!("[year][month][day][hour][minute][second]");
    xml.text("time", &[("utc_off", "+0000")], &time.format(format).unwrap_or_default());
}

fn write_address(xml: &mut Writer, address: &Civic) {
    xml.element("civicloc", &[], |xml| {
        for (field, text) in &address.fields {
            xml.text("civicloc_element", &[("element_type", &field.to_ascii_uppercase())], text);
        }
    });
}

/// Legacy equipment takes whole metres and degrees, so a shape is rounded outwards.
fn write_shape(xml: &mut Writer, shape: &Shape) {
    let system = [("srsName", "www.epsg.org#4326")];
    let up = |length: Metres| length.get().ceil();

    let (name, measures) = match *shape {
        Shape::Polygon(ref ring) => {
            xml.element("Polygon", &system, |xml| write_boundary(xml, ring));
            return;
        }
        Shape::Circle { radius, .. } => ("CircularArea", vec![("radius", up(radius))]),
        Shape::Ellipse { semi_major, semi_minor, orientation, .. } => (
            "EllipticalArea",
            vec![
                ("angle", orientation.get().round().rem_euclid(180.0)),
                ("semiMajor", up(semi_major)),
                ("semiMinor", up(semi_minor)),
            ],
        ),
        Shape::ArcBand { inner, outer, start, opening, .. } => {
            let (from, to) = (start.get().floor(), (start.get() + opening.get()).ceil());
            let angles =
                [("startAngle", from.rem_euclid(360.0)), ("stopAngle", (to - from).min(360.0))];
            (
                "CircularArcArea",
                [[("inRadius", inner.get().floor()), ("outRadius", up(outer))], angles].concat(),
            )
        }
        _ => ("Point", Vec::new()),
    };

    xml.element(name, &system, |xml| {
        if let Some(origin) = shape.origin() {
            write_coord(xml, origin);
        }
        for (name, value) in measures {
            xml.text(name, &[], &(value as i64).to_string());
        }
    });
}

fn write_boundary(xml: &mut Writer, ring: &Ring) {
    xml.element("outerBoundaryIs", &[], |xml| {
        xml.element("LinearRing", &[], |xml| {
            for vertex in ring.closed() {
                write_coord(xml, vertex);
            }
        });
    });
}

fn write_coord(xml: &mut Writer, at: Position) {
    let sexagesimal = |degrees: f64, [positive, negative]: [char; 2]| {
        let thousandths = (degrees.abs() * 3_600_000.0).round() as u64;
        let whole = thousandths / 3_600_000;
        let minutes = thousandths / 60_000 % 60;
        let seconds = thousandths / 1000 % 60;
        let fraction = thousandths % 1000;
        let hemisphere = if degrees < 0.0 { negative } else { positive };
        format!("{whole:02} {minutes:02} {seconds:02}.{fraction:03}{hemisphere}")
    };

    xml.element("coord", &[], |xml| {
        xml.text("X", &[], &sexagesimal(at.lat(), ['N', 'S']));
        xml.text("Y", &[], &sexagesimal(at.lon(), ['E', 'W']));
    });
}

fn read_shape(element: Node) -> Result<Shape, Warning> {
    // Only to refuse a coordinate system other than WGS 84.
    if let Some(name) = element.attr("srsName") {
        Crs::named(&name)?;
    }
    if element.is("Polygon") {
        return read_ring(element).map(Shape::Polygon);
    }

    let unit = |name| element.value_of("", name).unwrap_or_default().to_ascii_lowercase();
    let number = |name| values::number(&element.value_of("", name)?);
    let length = |name| values::metres(number(name)?, &unit("distanceUnit"));
    let angle = |name| values::degrees(number(name)?, &unit("angularUnit"));
    let sized = |centre| -> Option<Shape> {
        Some(match element.tag_name().name() {
            "Point" => Shape::Point(centre),
            "CircularArea" => Shape::Circle { centre, radius: length("radius")? },
            "EllipticalArea" => Shape::Ellipse {
                centre,
                semi_major: length("semiMajor")?,
                semi_minor: length("semiMinor")?,
                orientation: angle("angle")?,
            },
            "CircularArcArea" => {
                let (inner, outer): (Metres, Metres) = (length("inRadius")?, length("outRadius")?);
                // Despite its name, the stop angle is measured from the start angle.
                let opening =
                    angle("stopAngle").filter(|opening| opening.get() > 0.0 && inner <= outer)?;
                Shape::ArcBand { centre, inner, outer, start: angle("startAngle")?, opening }
            }
            _ => return None,
        })
    };

    let centre = read_coord(element.one("", "coord").ok_or(Warning::ShapeUnreadable)?)?;
    sized(centre).ok_or(Warning::ShapeUnreadable)
}

fn read_ring(polygon: Node) -> Result<Ring, Warning> {
    let boundary = polygon.one("", "outerBoundaryIs");
    let ring = boundary.and_then(|boundary| boundary.one("", "LinearRing"));
    let coords = ring.ok_or(Warning::ShapeUnreadable)?.all("", "coord");

    let vertices = coords.into_iter().map(read_coord).collect::<Result<_, _>>()?;
    Ring::new(vertices)
}

fn read_coord(coord: Node) -> Result<Position, Warning> {
    let angle = |name, hemispheres| coordinates::angle(&coord.value_of("", name)?, hemispheres);
    let (lat, lon) =
        angle("X", ['N', 'S']).zip(angle("Y", ['E', 'W'])).ok_or(Warning::PositionUnreadable)?;
    Position::new(lat, lon, None)
}

fn read_address(element: Node) -> Civic {
    let fields = element.all("", "civicloc_element").into_iter().filter_map(|part| {
        let kind = part.attr("element_type")?;
        let field = CIVIC_FIELDS.iter().find(|field| field.eq_ignore_ascii_case(&kind))?;
        Some(((*field).to_owned(), part.value()?))
    });
    Civic { fields: fields.collect(), language: element.language(), ..Civic::default() }
}

/// `yyyyMMddhhmmss`, with its offset from UTC in an attribute.
fn read_time(element: Node, warnings: &mut Warnings) -> Option<Time> {
    let text = element.content();
    let offset = element.attr("utc_off").unwrap_or_else(|| "0000".into());
    let sign = if offset.starts_with(['+', '-']) { "" } else { "+" };

    let time = text
        .split_at_checked(8)
        .and_then(|(date, clock)| values::time(&format!("{date}T{clock}{sign}{offset}"), warnings));
    if time.is_none() {
        warnings.insert(Warning::TimestampUnreadable);
    }
    time
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_direction_is_a_whole_number_from_0_to_359() {
        let point = Place::Geodetic(Shape::Point(Position::new(40.5, -3.5, None).unwrap()));

        for (heading, expected) in [(359.6, 0), (360.0, 0), (-90.0, 270), (12.4, 12)] {
            let motion = Motion { speed: None, heading: Degrees::new(heading) };
            let location = Location { motion, ..Location::bare(point.clone()) };
            let fix =
                Fix::new(vec![location], Time::UNIX_EPOCH, Time::UNIX_EPOCH, Warnings::default());

            let written = Writer::fragment(|xml| write(xml, &fix, false));
            assert!(written.contains(&format!("<direction>{expected}</direction>")), "{written}");
        }
    }
}
