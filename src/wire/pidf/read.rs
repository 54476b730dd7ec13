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
        let (found, expiry) = reader.geopriv(geopriv);
        locations.extend(found);
        stated_expiries.extend(expiry);
    }
    let locations = at_most(MAX_LOCATIONS, locations, &mut reader.warnings);
    // The document is kept whole, so its strictest rule governs all of it. Its time is that of its
    // newest location: an old home address must not age a fresh position.
    let timestamp = locations.iter().filter_map(|location| location.measured_at).max();
    let stated = stated_expiries.into_iter().min();
    let expires_at = Retention::implied_expiry(stated, timestamp, received_at);
    Fix {
        expiry_is_stated: stated.is_some(),
        ..Fix::new(locations, received_at, expires_at, reader.warnings)
    }
}

/// One inside somebody's extension, such as a history, counts only if there is no other.
fn geoprivs<'a, 'i>(root: Node<'a, 'i>) -> Vec<Node<'a, 'i>> {
    let is_own = |node: &Node| node.ancestors().take_while(|above| *above != root).all(is_standard);
    let (own, mut wrapped): (Vec<_>, Vec<_>) =
        root.descendants().filter(|node| node.is("geopriv")).partition(is_own);
    wrapped.retain(|node| node.namespace() == ns::GEOPRIV);
    if own.is_empty() { wrapped } else { own }
}

struct Reader {
    warnings: Warnings,
}

impl Reader {
    fn geopriv(&mut self, geopriv: Node) -> (Vec<Location>, Option<Time>) {
        let (container, holder) = holder(geopriv);
        let measured_at = self.timestamp(geopriv, container);
        let rules = geopriv
            .one(ns::GEOPRIV, "usage-rules")
            .map(|rules| self.rules(rules))
            .unwrap_or_default();
        let method = geopriv.value_of(ns::GEOPRIV, "method");
        let mut locations = Vec::new();
        for info in
            at_most(MAX_LOCATIONS, geopriv.all(ns::GEOPRIV, "location-info"), &mut self.warnings)
        {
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
        (locations, rules.retention_expiry)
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
        // A floor number means something after its position (RFC 5491 rule 6), and nothing alone.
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
            let alone = element.parent_element().is_none();
            let usable = civic.is_place()
                || !(alone || (civic.fields.is_empty() && civic.extensions.is_empty()));
            if usable { Ok(Place::Civic(civic)) } else { Err(Warning::AddressIncomplete) }
        } else {
            return None;
        };
        read.map_err(|why| self.warnings.insert(why)).ok()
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
        UsageRules {
            retransmission_allowed: (rules.value_of(ns::POLICY, "retransmission-allowed"))
                .and_then(|text| self.or_warn(values::boolean(&text), Warning::ValueUnreadable)),
            // RFC 4119 spells these two one way in its text and another in its schema.
            retention_expiry: rule(["retention-expiry", "retention-expires"]).and_then(|text| {
                let time = values::time(&text, &mut self.warnings);
                self.or_warn(time, Warning::RetentionUnreadable)
            }),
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
            self.or_warn(
                values::number(&text).filter(|speed| *speed >= 0.0),
                Warning::ValueUnreadable,
            )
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

fn holder<'a, 'i>(geopriv: Node<'a, 'i>) -> (Option<Node<'a, 'i>>, Holder) {
    let kinds = [("device", Holder::Device), ("tuple", Holder::Tuple), ("person", Holder::Person)];
    let found = geopriv
        .ancestors()
        .find_map(|node| Some((Some(node), kinds.iter().find(|(name, _)| node.is(name))?.1)));
    found.unwrap_or((None, Holder::Tuple))
}
