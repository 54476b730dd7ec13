//! The position data of MLP: a time, a shape, an address, and what qualifies them.

use crate::model::{
    CIVIC_FIELDS, Civic, Confidence, Degrees, Location, Metres, Motion, Pdf, Place, Position, Ring,
    Shape, Time, Warning, Warnings,
};
use crate::wire::pidf::coordinates::{self, Crs};
use crate::wire::values;
use crate::wire::xml::{Element, Node};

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
