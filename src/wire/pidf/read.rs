//! Reads the locations of a presence document, with what qualifies them.

use super::{civic, shape};
use crate::model::{
    Confidence, Degrees, Fix, Holder, Location, Motion, Pdf, Place, Retention, Time, UsageRules,
    Warning, Warnings,
};
use crate::wire::values;
use crate::wire::xml::{Element, Node, at_most, is_standard, ns};

const MAX_LOCATIONS: usize = 16;
/// `geopriv` elements read from one document, usable or not.
const MAX_GEOPRIVS: usize = 64;

/// Whether `root` is a PIDF-LO, a bare shape or a bare address.
pub fn is_location_document(root: Node) -> bool {
    root.is("presence") || civic::is_address(root) || shape::is_shape(root)
}

/// Reads every location at or below `root`. With none that is usable, the fix is empty.
pub fn read(root: Node, received_at: Time) -> Fix {
    let mut reader = Reader { warnings: Warnings::new() };
    let mut locations: Vec<_> = reader.place(root).map(Location::bare).into_iter().collect();
    let mut stated_expiries = Vec::new();

    for geopriv in at_most(MAX_GEOPRIVS, geoprivs(root), &mut reader.warnings) {
        let Geopriv { locations: found, stated_expiry } = reader.geopriv(geopriv);
        locations.extend(found);
        stated_expiries.extend(stated_expiry);
    }
    let locations = at_most(MAX_LOCATIONS, locations, &mut reader.warnings);

    // The document is stored whole, so the earliest expiry in it applies to all of it. An implied
    // expiry counts from the newest location, or an old home address would expire a fresh position.
    let timestamp = locations.iter().filter_map(|location| location.measured_at).max();
    let stated = stated_expiries.into_iter().min();
    let expires_at = Retention::implied_expiry(stated, timestamp, received_at);
    Fix {
        expiry_is_stated: stated.is_some(),
        ..Fix::new(locations, received_at, expires_at, reader.warnings)
    }
}

/// The `geopriv` elements to read. Those inside an extension, such as a history of locations,
/// count only if there are no others.
fn geoprivs<'a, 'i>(root: Node<'a, 'i>) -> Vec<Node<'a, 'i>> {
    let is_own = |node: &Node| node.ancestors().take_while(|above| *above != root).all(is_standard);
    let (own, mut wrapped): (Vec<_>, Vec<_>) =
        root.descendants().filter(|node| node.is("geopriv")).partition(is_own);
    wrapped.retain(|node| node.namespace() == ns::GEOPRIV);
    if own.is_empty() { wrapped } else { own }
}

/// What one `geopriv` element holds.
struct Geopriv {
    locations: Vec<Location>,
    stated_expiry: Option<Time>,
}

struct Reader {
    warnings: Warnings,
}

impl Reader {
    fn geopriv(&mut self, geopriv: Node) -> Geopriv {
        let (container, holder) = holder(geopriv);
        let measured_at = self.timestamp(geopriv, container);
        let usage_rules = geopriv.one(ns::GEOPRIV, "usage-rules");
        let rules = usage_rules.map(|element| self.rules(element)).unwrap_or_default();
        let method = geopriv.value_of(ns::GEOPRIV, "method");
        let infos = geopriv.all(ns::GEOPRIV, "location-info");

        let mut locations = Vec::new();
        for info in at_most(MAX_LOCATIONS, infos, &mut self.warnings) {
            let (confidence, motion) = (self.confidence(info), self.motion(info));
            locations.extend(self.places(info).into_iter().map(|place| Location {
                confidence: confidence.filter(|_| matches!(place, Place::Geodetic(_))),
                place,
                holder,
                method: method.clone(),
                measured_at,
                motion,
                rules: rules.clone(),
                received_apart: None,
            }));
        }

        Geopriv { locations, stated_expiry: rules.retention_expiry }
    }

    /// Only direct children count: deeper shapes are RFC 7035 offsets, or somebody's extension.
    fn places(&mut self, info: Node) -> Vec<Place> {
        let wrapped = info.all(ns::GML, "location").into_iter().flat_map(Element::elements);
        let mut candidates: Vec<_> = info.elements().chain(wrapped).collect();
        candidates.sort();

        let mut places = Vec::new();
        for element in candidates {
            let known = ["location", "confidence", "Dynamic"].iter().any(|name| element.is(name));
            if !known && !civic::is_address(element) && !shape::is_shape(element) {
                self.warnings.insert(Warning::LocationIgnored);
            }
            places.extend(self.place(element));
        }

        // A floor number only refines a position (RFC 5491 rule 6). It goes last, and is dropped if alone.
        places.sort_by_key(Place::is_indoor_detail);
        if places.first().is_some_and(Place::is_indoor_detail) {
            self.warnings.insert(Warning::AddressIncomplete);
            places.clear();
        }
        at_most(MAX_LOCATIONS, places, &mut self.warnings)
    }

    fn place(&mut self, element: Node) -> Option<Place> {
        let read = if shape::is_shape(element) {
            shape::read(element, &mut self.warnings).map(Place::Geodetic)
        } else if civic::is_address(element) {
            let civic = civic::read(element, &mut self.warnings);
            let is_whole_document = element.parent_element().is_none();
            let is_empty = civic.fields.is_empty() && civic.extensions.is_empty();
            // Part of an address, such as a floor, may still refine a position beside it.
            let may_refine = !is_whole_document && !is_empty;
            let usable = civic.is_place() || may_refine;
            if usable { Ok(Place::Civic(civic)) } else { Err(Warning::AddressIncomplete) }
        } else {
            return None;
        };

        match read {
            Ok(place) => Some(place),
            Err(why) => {
                self.warnings.insert(why);
                None
            }
        }
    }

    fn timestamp(&mut self, geopriv: Node, container: Option<Node>) -> Option<Time> {
        let own =
            container.and_then(|container| container.value_of(container.namespace(), "timestamp"));
        let text = own.or_else(|| {
            geopriv.ancestors().find_map(|node| node.value_of(ns::PIDF, "timestamp"))
        })?;
        let time = values::time(&text, &mut self.warnings);
        self.or_warn(time, Warning::TimestampUnreadable)
    }

    fn rules(&mut self, rules: Node) -> UsageRules {
        let rule =
            |names: [&str; 2]| names.into_iter().find_map(|name| rules.value_of(ns::POLICY, name));

        let retransmission_allowed = rules
            .value_of(ns::POLICY, "retransmission-allowed")
            .and_then(|text| self.or_warn(values::boolean(&text), Warning::ValueUnreadable));
        // RFC 4119 spells the expiry and the ruleset one way in its text and another in its schema.
        let retention_expiry = rule(["retention-expiry", "retention-expires"]).and_then(|text| {
            let time = values::time(&text, &mut self.warnings);
            self.or_warn(time, Warning::RetentionUnreadable)
        });

        UsageRules {
            retransmission_allowed,
            retention_expiry,
            external_ruleset: rule(["external-ruleset", "ruleset-reference"]),
            note_well: rules.value_of(ns::POLICY, "note-well"),
        }
    }

    fn confidence(&mut self, info: Node) -> Option<Confidence> {
        let element = info.one(ns::CONFIDENCE, "confidence")?;
        let text = element.value()?;

        let percent = if text.eq_ignore_ascii_case("unknown") {
            None
        } else {
            let percent = values::number(text.trim_end_matches('%'))
                .filter(|percent| *percent > 0.0 && *percent <= 100.0);
            Some(self.or_warn(percent, Warning::ValueUnreadable)?)
        };

        let stated = element.attr("pdf").unwrap_or_default();
        let pdf = [Pdf::Normal, Pdf::Rectangular]
            .into_iter()
            .find(|pdf| stated.eq_ignore_ascii_case(pdf.name()));
        Some(Confidence { percent, pdf: pdf.unwrap_or(Pdf::Unknown) })
    }

    fn motion(&mut self, info: Node) -> Motion {
        let Some(dynamic) = info.one(ns::DYNAMIC, "Dynamic") else { return Motion::default() };

        let speed = dynamic.value_of(ns::DYNAMIC, "speed").and_then(|text| {
            let speed = values::number(&text).filter(|speed| *speed >= 0.0);
            self.or_warn(speed, Warning::ValueUnreadable)
        });

        // A second number is the angle of climb.
        let heading = dynamic.value_of(ns::DYNAMIC, "heading").and_then(|text| {
            let bearing = text.split(' ').next().and_then(values::number).and_then(Degrees::new);
            self.or_warn(bearing, Warning::ValueUnreadable)
        });

        Motion { speed, heading }
    }

    fn or_warn<T>(&mut self, value: Option<T>, warning: Warning) -> Option<T> {
        if value.is_none() {
            self.warnings.insert(warning);
        }
        value
    }
}

/// The nearest `device`, `tuple` or `person` around `geopriv`, and which of them it is.
fn holder<'a, 'i>(geopriv: Node<'a, 'i>) -> (Option<Node<'a, 'i>>, Holder) {
    let kinds = [("device", Holder::Device), ("tuple", Holder::Tuple), ("person", Holder::Person)];

    for node in geopriv.ancestors() {
        if let Some((_, holder)) = kinds.iter().find(|(name, _)| node.is(name)) {
            return (Some(node), *holder);
        }
    }
    (None, Holder::Tuple)
}
