//! Writes a PIDF-LO that is valid against the published schemas.

use super::{civic, shape};
use crate::model::{
    Block, BlockReference, Confidence, Location, Motion, Place, Time, UsageRules, rfc3339,
};
use crate::wire::additional;
use crate::wire::xml::{Writer, ns};

pub struct Presence<'a> {
    /// The number to call back. Without it, the document does not identify the caller
    /// (RFC 5985 section 6.6).
    pub callback: Option<&'a str>,
    /// Best first. Many readers take the first location and look no further.
    pub locations: &'a [Location],
    pub expires_at: Time,
    pub references: &'a [BlockReference],
    pub blocks: &'a [Block],
}

impl<'a> Presence<'a> {
    pub fn new(locations: &'a [Location], expires_at: Time) -> Self {
        Self { callback: None, locations, expires_at, references: &[], blocks: &[] }
    }

    pub fn document(&self) -> String {
        Writer::document(|xml| self.write(xml))
    }

    pub fn write(&self, xml: &mut Writer) {
        let contact = self.callback.map(|number| format!("tel:{number}"));
        let attributes = [
            ("xmlns", ns::PIDF),
            ("xmlns:gp", ns::GEOPRIV),
            ("xmlns:gbp", ns::POLICY),
            ("xmlns:gml", ns::GML),
            ("xmlns:gs", ns::SHAPES),
            ("entity", contact.as_deref().unwrap_or("pres:anonymous@anonymous.invalid")),
        ];

        // A floor number goes in with the position that it refines (RFC 5491 rule 6).
        let groups = self.locations.chunk_by(|_, next| next.place.is_indoor_detail());
        xml.element("presence", &attributes, |xml| {
            if self.locations.is_empty() {
                self.without_location(xml);
            }
            for (index, group) in groups.enumerate() {
                self.tuple(xml, index, group, contact.as_deref());
            }
        });
    }

    /// `group` is a location and the indoor details that refine it.
    fn tuple(&self, xml: &mut Writer, index: usize, group: &[Location], contact: Option<&str>) {
        let Some(main) = group.first() else { return };
        let id = format!("location{}", index + 1);

        xml.element("tuple", &[("id", &id)], |xml| {
            xml.element("status", &[], |xml| {
                xml.element("gp:geopriv", &[], |xml| {
                    location_info(xml, main, group);
                    self.usage_rules(xml, &main.rules);
                    xml.optional("gp:method", main.method.as_ref());
                    if index == 0 {
                        self.provided_by(xml);
                    }
                });
            });
            xml.optional("contact", contact);
            xml.optional("timestamp", main.measured_at.map(rfc3339));
        });
    }

    /// With no location, a tuple is still needed to carry the expiry and the additional data.
    fn without_location(&self, xml: &mut Writer) {
        xml.element("tuple", &[("id", "location1")], |xml| {
            xml.element("status", &[], |xml| {
                xml.element("gp:geopriv", &[], |xml| {
                    xml.empty("gp:location-info", &[]);
                    self.usage_rules(xml, &UsageRules::default());
                    self.provided_by(xml);
                });
            });
        });
    }

    fn usage_rules(&self, xml: &mut Writer, rules: &UsageRules) {
        let retransmission = rules.retransmission_allowed.map(|allowed| allowed.to_string());
        let ruleset = rules.external_ruleset.as_ref().and_then(|uri| url::Url::parse(uri).ok());

        xml.element("gp:usage-rules", &[], |xml| {
            xml.optional("gbp:retransmission-allowed", retransmission);
            xml.text("gbp:retention-expiry", &[], &rfc3339(self.expires_at));
            xml.optional("gbp:external-ruleset", ruleset);
            xml.optional("gbp:note-well", rules.note_well.as_ref());
        });
    }

    fn provided_by(&self, xml: &mut Writer) {
        if self.references.is_empty() && self.blocks.is_empty() {
            return;
        }

        xml.element("gp:provided-by", &[], |xml| {
            additional::write_references(xml, self.references);
            if !self.blocks.is_empty() {
                xml.element("EmergencyCallDataValue", &[("xmlns", ns::CALL_DATA)], |xml| {
                    for block in self.blocks {
                        xml.markup(&block.xml);
                    }
                });
            }
        });
    }
}

fn location_info(xml: &mut Writer, main: &Location, group: &[Location]) {
    xml.element("gp:location-info", &[], |xml| {
        for location in group {
            match &location.place {
                Place::Geodetic(geodetic) => shape::write(xml, geodetic),
                Place::Civic(address) => civic::write(xml, address),
            }
        }

        if let Some(confidence) = main.confidence {
            write_confidence(xml, confidence);
        }
        if main.motion != Motion::default() {
            write_motion(xml, main.motion);
        }
    });
}

fn write_confidence(xml: &mut Writer, Confidence { percent, pdf }: Confidence) {
    let text = match percent {
        None => "unknown".to_owned(),
        Some(percent) if percent < 100.0 => percent.to_string(),
        // The schema of RFC 7459 does not allow 100.
        Some(_) => "99.9".to_owned(),
    };
    xml.text("con:confidence", &[("xmlns:con", ns::CONFIDENCE), ("pdf", pdf.name())], &text);
}

fn write_motion(xml: &mut Writer, motion: Motion) {
    xml.element("dyn:Dynamic", &[("xmlns:dyn", ns::DYNAMIC)], |xml| {
        xml.optional("dyn:speed", motion.speed.map(|speed| speed.to_string()));
        xml.optional("dyn:heading", motion.heading.map(|heading| heading.get().to_string()));
    });
}
