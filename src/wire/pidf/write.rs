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
                let Some(main) = group.first() else { continue };
                xml.element("tuple", &[("id", &format!("location{}", index + 1))], |xml| {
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
                    xml.optional("contact", contact.as_ref());
                    xml.optional("timestamp", main.measured_at.map(rfc3339));
                });
            }
        });
    }

    /// The expiry and the additional data need a tuple all the same.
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
        xml.element("gp:usage-rules", &[], |xml| {
            xml.optional(
                "gbp:retransmission-allowed",
                rules.retransmission_allowed.map(|allowed| allowed.to_string()),
            );
            xml.text("gbp:retention-expiry", &[], &rfc3339(self.expires_at));
            xml.optional(
                "gbp:external-ruleset",
                rules.external_ruleset.as_ref().and_then(|uri| url::Url::parse(uri).ok()),
            );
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
                    self.blocks.iter().for_each(|block| xml.markup(&block.xml));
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
        if let Some(Confidence { percent, pdf }) = main.confidence {
            // The schema of RFC 7459 stops short of 100.
            let percent = percent.map_or("unknown".to_owned(), |percent| {
                if percent < 100.0 { percent } else { 99.9 }.to_string()
            });
            xml.text(
                "con:confidence",
                &[("xmlns:con", ns::CONFIDENCE), ("pdf", pdf.name())],
                &percent,
            );
        }
        if main.motion != Motion::default() {
            xml.element("dyn:Dynamic", &[("xmlns:dyn", ns::DYNAMIC)], |xml| {
                xml.optional("dyn:speed", main.motion.speed.map(|speed| speed.to_string()));
                xml.optional(
                    "dyn:heading",
                    main.motion.heading.map(|heading| heading.get().to_string()),
                );
            });
        }
    });
}
