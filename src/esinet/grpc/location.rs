//! Fixes, as gRPC messages.

use super::timestamp;
use crate::api::{self, location::Place as Wire};
use crate::model::{Civic, Degrees, Fix, Location, Metres, Place, Position, Ring, Shape, Warnings};

pub fn fix(fix: &Fix) -> api::Fix {
    let circle = fix.shape().map(Shape::enclosing_circle);
    api::Fix {
        locations: fix.ranked().into_iter().map(location).collect(),
        position: circle.map(|(centre, _)| position(centre)),
        radius: circle.and_then(|(_, radius)| radius).map(Metres::get),
        received_at: Some(timestamp(fix.received_at)),
        expires_at: Some(timestamp(fix.expires_at)),
        warnings: warnings(&fix.warnings),
    }
}

pub fn warnings(warnings: &Warnings) -> Vec<api::Warning> {
    warnings
        .iter()
        .map(|warning| api::Warning {
            code: warning.code().into(),
            message: warning.message().into(),
        })
        .collect()
}

fn location(location: &Location) -> api::Location {
    let rules = &location.rules;
    api::Location {
        place: Some(match &location.place {
            Place::Geodetic(geodetic) => shape(geodetic),
            Place::Civic(address) => Wire::Civic(civic(address)),
        }),
        holder: location.holder.name().into(),
        confidence: location.confidence.and_then(|confidence| confidence.percent),
        confidence_pdf: location.confidence.map_or("", |confidence| confidence.pdf.name()).into(),
        method: location.method.clone().unwrap_or_default(),
        measured_at: location.measured_at.map(timestamp),
        received_at: location.received_apart.map(timestamp),
        speed: location.motion.speed,
        heading: location.motion.heading.map(Degrees::get),
        usage_rules: Some(api::UsageRules {
            retransmission_allowed: rules.retransmission_allowed,
            retention_expiry: rules.retention_expiry.map(timestamp),
            external_ruleset: rules.external_ruleset.clone().unwrap_or_default(),
            note_well: rules.note_well.clone().unwrap_or_default(),
        }),
    }
}

fn shape(shape: &Shape) -> Wire {
    let centre = shape.origin().map(position);
    match shape {
        Shape::Point(point) => Wire::Point(position(*point)),
        Shape::Circle { radius, .. } => Wire::Circle(api::Circle { centre, radius: radius.get() }),
        Shape::Sphere { radius, .. } => Wire::Sphere(api::Sphere { centre, radius: radius.get() }),
        Shape::Ellipse { semi_major, semi_minor, orientation, .. } => Wire::Ellipse(api::Ellipse {
            centre,
            semi_major_axis: semi_major.get(),
            semi_minor_axis: semi_minor.get(),
            orientation: orientation.get(),
        }),
        Shape::Ellipsoid { semi_major, semi_minor, vertical, orientation, .. } => {
            Wire::Ellipsoid(api::Ellipsoid {
                centre,
                semi_major_axis: semi_major.get(),
                semi_minor_axis: semi_minor.get(),
                vertical_axis: vertical.get(),
                orientation: orientation.get(),
            })
        }
        Shape::ArcBand { inner, outer, start, opening, .. } => Wire::ArcBand(api::ArcBand {
            centre,
            inner_radius: inner.get(),
            outer_radius: outer.get(),
            start_angle: start.get(),
            opening_angle: opening.get(),
        }),
        Shape::Polygon(ring) => Wire::Polygon(polygon(ring)),
        Shape::Prism { base, height } => {
            Wire::Prism(api::Prism { base: Some(polygon(base)), height: height.get() })
        }
    }
}

fn polygon(ring: &Ring) -> api::Polygon {
    api::Polygon { vertices: ring.vertices().iter().copied().map(position).collect() }
}

fn position(position: Position) -> api::Position {
    api::Position { latitude: position.lat(), longitude: position.lon(), altitude: position.alt() }
}

fn civic(civic: &Civic) -> api::CivicAddress {
    api::CivicAddress {
        fields: civic.fields.clone(),
        extensions: (civic.extensions.iter().cloned())
            .map(|part| api::CivicExtension {
                namespace: part.namespace,
                name: part.name,
                value: part.value,
            })
            .collect(),
        language: civic.language.clone().unwrap_or_default(),
        text: civic.to_string(),
    }
}
