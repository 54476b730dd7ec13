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
    let shape = data.one("", "shape").and_then(|holder| holder.elements().next());
    let shape =
        shape.and_then(|element| read_shape(element).map_err(|why| warnings.insert(why)).ok());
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
    shape.map(Place::Geodetic).into_iter().chain(address.map(Place::Civic)).map(location).collect()
}

/// A `pd`, for a fix that has a shape, or an address that may be written.
pub fn write(xml: &mut Writer, fix: &Fix, with_address: bool) {
    let ranked = fix.ranked();
    let Some(best) = ranked.iter().find(|location| location.shape().is_some()).or(ranked.first())
    else {
        return;
    };
    // An address of another holder or fix may be of another place.
    let address = ranked
        .iter()
        .filter(|location| location.goes_with(best) && with_address)
        .find_map(|location| location.civic());
    let whole = |value: Option<f64>| value.map(|value| (value.round() as i64).to_string());
    xml.element("pd", &[], |xml| {
        write_time(xml, best.measured_at.unwrap_or(fix.received_at));
        best.shape().iter().for_each(|shape| {
            xml.element("shape", &[], |xml| write_shape(xml, &shape.flattened()))
        });
        if let Some(address) = address.filter(|address| !address.fields.is_empty()) {
            xml.element("civicloc", &[], |xml| {
                address.fields.iter().for_each(|(field, text)| {
                    xml.text(
                        "civicloc_element",
                        &[("element_type", &field.to_ascii_uppercase())],
                        text,
                    )
                });
            });
        }
        xml.optional("alt", whole(best.shape().and_then(|shape| shape.origin()?.alt())));
        xml.optional("speed", whole(best.motion.speed));
        xml.optional(
            "direction",
            whole(best.motion.heading.map(|heading| heading.get().rem_euclid(360.0))),
        );
        xml.optional(
            "lev_conf",
            whole(best.confidence.and_then(|confidence| confidence.percent).map(f64::floor)),
        );
    });
}

pub fn write_time(xml: &mut Writer, time: Time) {
    let format = time::macros::format_description!("[year][month][day][hour][minute][second]");
    xml.text("time", &[("utc_off", "+0000")], &time.format(format).unwrap_or_default());
}

/// Legacy equipment takes whole metres and degrees, so a shape is rounded outwards.
fn write_shape(xml: &mut Writer, shape: &Shape) {
    let system = [("srsName", "www.epsg.org#4326")];
    let up = |length: Metres| length.get().ceil();
    let (name, measures) = match *shape {
        Shape::Polygon(ref ring) => {
            let ring = |xml: &mut Writer| {
                xml.element("LinearRing", &[], |xml| {
                    ring.closed().for_each(|vertex| write_coord(xml, vertex))
                })
            };
            return xml
                .element("Polygon", &system, |xml| xml.element("outerBoundaryIs", &[], ring));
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
        shape.origin().into_iter().for_each(|origin| write_coord(xml, origin));
        measures.iter().for_each(|(name, value)| xml.text(name, &[], &(*value as i64).to_string()));
    });
}

fn write_coord(xml: &mut Writer, at: Position) {
    let sexagesimal = |degrees: f64, [positive, negative]: [char; 2]| {
        let thousandths = (degrees.abs() * 3_600_000.0).round() as u64;
        let (whole, minutes, rest) =
            (thousandths / 3_600_000, thousandths / 60_000 % 60, thousandths % 60_000);
        format!(
            "{whole:02} {minutes:02} {:02}.{:03}{}",
            rest / 1000,
            rest % 1000,
            if degrees < 0.0 { negative } else { positive }
        )
    };
    xml.element("coord", &[], |xml| {
        xml.text("X", &[], &sexagesimal(at.lat(), ['N', 'S']));
        xml.text("Y", &[], &sexagesimal(at.lon(), ['E', 'W']));
    });
}

fn read_shape(element: Node) -> Result<Shape, Warning> {
    element.attr("srsName").map(|name| Crs::named(&name)).transpose()?;
    let unit = |name| element.value_of("", name).unwrap_or_default().to_ascii_lowercase();
    let number = |name| values::number(&element.value_of("", name)?);
    let length = |name| values::metres(number(name)?, &unit("distanceUnit"));
    let angle = |name| values::degrees(number(name)?, &unit("angularUnit"));
    let centre = || read_coord(element.one("", "coord").ok_or(Warning::ShapeUnreadable)?);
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
    if element.is("Polygon") {
        let ring = element
            .one("", "outerBoundaryIs")
            .and_then(|boundary| boundary.one("", "LinearRing"))
            .ok_or(Warning::ShapeUnreadable)?;
        return Ring::new(
            ring.all("", "coord").into_iter().map(read_coord).collect::<Result<_, _>>()?,
        )
        .map(Shape::Polygon);
    }
    sized(centre()?).ok_or(Warning::ShapeUnreadable)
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
        Some((
            (*CIVIC_FIELDS.iter().find(|field| field.eq_ignore_ascii_case(&kind))?).to_owned(),
            part.value()?,
        ))
    });
    Civic { fields: fields.collect(), language: element.language(), ..Civic::default() }
}

/// `yyyyMMddhhmmss`, with its offset from UTC in an attribute.
fn read_time(element: Node, warnings: &mut Warnings) -> Option<Time> {
    let (text, offset) =
        (element.content(), element.attr("utc_off").unwrap_or_else(|| "0000".into()));
    let sign = if offset.starts_with(['+', '-']) { "" } else { "+" };
    let time = text
        .split_at_checked(8)
        .and_then(|(date, clock)| values::time(&format!("{date}T{clock}{sign}{offset}"), warnings));
    if time.is_none() {
        warnings.insert(Warning::TimestampUnreadable);
    }
    time
}
