//! `inspect`

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::Args;
use serde_json::{Map, Value, json};

use super::Verdict;
use super::output::{self, field, say};
use crate::gateway::now;
use crate::model::additional::{AdditionalData, Card};
use crate::model::{BlockReference, Eds, Fix, Location, Place, Position, Warnings, rfc3339};
use crate::wire::xml::{Element, Source};
use crate::wire::{MAX_MESSAGE_BYTES, additional, pemea, pidf};

/// The fields of a location that are printed under the line that describes its place.
const QUALIFIERS: [&str; 8] = [
    "container",
    "confidence",
    "method",
    "timestamp",
    "speed",
    "heading",
    "retransmission_allowed",
    "retention_expiry",
];

#[derive(Args)]
pub struct Options {
    /// The document, or - for standard input
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

struct Reading {
    /// `None` for a document that is not an EDS.
    eds: Option<Eds>,
    fix: Fix,
    data: AdditionalData,
    /// The cards of a bare xCard document.
    cards: Vec<Card>,
    references: Vec<BlockReference>,
    warnings: Warnings,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let bytes = read_message(&options.file)?;
    let reading = read(&bytes).with_context(|| options.file.display().to_string())?;

    if options.json {
        output::json(&to_json(&reading))?;
    } else {
        show(&reading)?;
    }
    Ok(Verdict::Done)
}

/// Reads one byte past the limit at most, so that an endless file is refused too.
pub fn read_message(file: &Path) -> Result<Vec<u8>> {
    let read = || {
        let source: Box<dyn Read> =
            if file == "-" { Box::new(std::io::stdin()) } else { Box::new(File::open(file)?) };
        let mut bytes = Vec::new();
        source.take(MAX_MESSAGE_BYTES as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
    };
    read().with_context(|| format!("cannot read {}", file.display()))
}

fn read(bytes: &[u8]) -> Result<Reading> {
    let source = Source::decode(bytes, None)?;
    let document = source.parse()?;
    let root = document.root_element();

    let eds = if root.is(pemea::names::EDS) {
        Some(pemea::read_eds(bytes, None, now())?.eds)
    } else {
        None
    };
    let mut warnings = eds.as_ref().map_or(&source.warnings, |eds| &eds.warnings).clone();
    let blocks = additional::blocks(root, &mut warnings);
    let cards = if blocks.is_empty() { additional::read_cards(root) } else { Vec::new() };
    let fix = pidf::read(root, now());

    if eds.is_some() || root.descendants().any(pidf::is_location_document) {
        warnings.extend(&fix.warnings);
    } else if blocks.is_empty() && cards.is_empty() {
        bail!(
            "it is not an EDS, a PIDF-LO or additional data: its root element is <{}>",
            root.tag_name().name()
        );
    }

    let references = additional::references(root, &mut warnings);
    Ok(Reading { eds, fix, data: additional::read(&blocks), cards, references, warnings })
}

fn to_json(reading: &Reading) -> Value {
    let warnings = reading
        .warnings
        .iter()
        .map(|warning| json!({ "code": warning.code(), "message": warning.message() }));

    json!({
        "locations": reading.fix.locations.iter().map(location_json).collect::<Vec<_>>(),
        "warnings": warnings.collect::<Vec<_>>(),
        "additional_data": reading.data,
        "cards": reading.cards,
        "references": reading.references,
        "eds": reading.eds.as_ref().map(|eds| json!({
            "ttl": eds.ttl,
            "on_error_post": eds.on_error_post,
            "on_cap_support_post": eds.on_cap_support_post,
            "route": eds.route,
            "caller_ids": eds.caller_ids,
            "capabilities": eds.capabilities,
            "access": eds.access,
        })),
    })
}

fn location_json(location: &Location) -> Value {
    let mut fields = Map::new();
    let mut set = |name: &str, value: Value| fields.insert(name.to_owned(), value);

    match &location.place {
        Place::Geodetic(shape) => {
            set("shape", json!(shape.name()));
            if let Some(origin) = shape.origin() {
                set("lat", json!(origin.lat()));
                set("lon", json!(origin.lon()));
                set("alt", json!(origin.alt()));
            }
            if let Some(ring) = shape.ring() {
                let ordinates = |at: Position| {
                    [at.lat(), at.lon()].into_iter().chain(at.alt()).collect::<Vec<_>>()
                };
                set("points", json!(ring.closed().map(ordinates).collect::<Vec<_>>()));
                set("vertex_count", json!(ring.vertices().len()));
            }
            for (name, measure) in shape.measures() {
                set(name, json!(measure.get()));
            }
        }
        Place::Civic(civic) => {
            set("shape", json!("civic"));
            set("civic", json!(civic.fields));
            set("lang", json!(civic.language));
            let parts = civic.extensions.iter().map(
                |part| json!({ "ns": part.namespace, "name": part.name, "value": part.value }),
            );
            set("civic_extensions", parts.collect());
        }
    }

    set("container", json!(location.holder.name()));
    let confidence = location
        .confidence
        .map(|stated| json!({ "value": stated.percent, "pdf": stated.pdf.name() }));
    set("confidence", json!(confidence));
    set("method", json!(location.method));
    set("timestamp", json!(location.measured_at.map(rfc3339)));
    set("speed", json!(location.motion.speed));
    set("heading", json!(location.motion.heading));
    set("retransmission_allowed", json!(location.rules.retransmission_allowed));
    set("retention_expiry", json!(location.rules.retention_expiry.map(rfc3339)));
    fields.into()
}

fn show(reading: &Reading) -> Result<()> {
    let json = to_json(reading);
    if reading.eds.is_some() {
        say!("Message")?;
        show_fields(&json["eds"])?;
    }

    for (location, number) in reading.fix.locations.iter().zip(1..) {
        say!("Location {number}: {}", describe(&location.place))?;
        let mut details = location_json(location);
        if let Some(fields) = details.as_object_mut() {
            fields.retain(|name, _| QUALIFIERS.contains(&name.as_str()));
        }
        show_fields(&details)?;
    }

    let data = &json["additional_data"];
    let lists = [
        ("Subscriber", &data["subscribers"]),
        ("Provider", &data["providers"]),
        ("Device", &data["devices"]),
        ("Service", &data["services"]),
        ("Comment", &data["comments"]),
        ("Card", &json["cards"]),
        ("Reference", &json["references"]),
    ];
    for (title, list) in lists {
        for item in list.as_array().into_iter().flatten() {
            say!("{title}")?;
            show_fields(item)?;
        }
    }

    for warning in reading.warnings.iter() {
        say!("Warning {}: {}", warning.code(), warning.message())?;
    }
    Ok(())
}

fn describe(place: &Place) -> String {
    match place {
        Place::Civic(civic) => civic.to_string(),
        Place::Geodetic(shape) => {
            let at = shape.origin().unwrap_or_else(|| shape.centroid());
            let measures =
                shape.measures().into_iter().map(|(name, measure)| format!(", {name} {measure}"));
            let measures: String = measures.collect();
            format!("{} at {}, {}{measures}", shape.name(), at.lat(), at.lon())
        }
    }
}

/// Prints an object's fields. The fields of cards go on lines of their own.
fn show_fields(object: &Value) -> Result<()> {
    for (name, value) in object.as_object().into_iter().flatten() {
        match value.as_array() {
            Some(cards) if name == "cards" || name == "contacts" => {
                cards.iter().try_for_each(show_fields)?
            }
            _ => field(&format!("{:<22}", name.replace('_', " ")), flat(value))?,
        }
    }
    Ok(())
}

fn flat(value: &Value) -> String {
    let joined = |parts: Vec<String>, separator| {
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(separator)
    };
    let labelled = |(name, value): (&String, &Value)| match (value, flat(value)) {
        (Value::Bool(true), _) => name.replace('_', " "),
        (Value::Bool(false), _) => String::new(),
        (_, text) if text.is_empty() => text,
        (_, text) => format!("{name}={text}"),
    };

    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => joined(items.iter().map(flat).collect(), ", "),
        Value::Object(fields) => joined(fields.iter().map(labelled).collect(), " "),
        other => other.to_string(),
    }
}
