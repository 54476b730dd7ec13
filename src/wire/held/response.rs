//! The `locationResponse`, and the `error`.

use crate::model::{Service, Time, rfc3339};
use crate::wire::pidf::Presence;
use crate::wire::xml::{Writer, ns};

#[derive(Default)]
pub struct Response<'r> {
    /// The location URIs, and when they stop working.
    pub uris: Option<(Vec<String>, Time)>,
    pub presence: Option<Presence<'r>>,
    pub routing: Option<Routing>,
}

pub struct Routing {
    pub service: Service,
    pub destination: String,
    pub is_default: bool,
}

/// A HELD error (RFC 5985 section 6.3). It is sent with the HTTP status 200.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    pub code: &'static str,
    pub message: String,
}

impl Response<'_> {
    pub fn document(&self) -> String {
        Writer::document(|xml| {
            xml.element("locationResponse", &[("xmlns", ns::HELD)], |xml| {
                if let Some((uris, expires_at)) = &self.uris {
                    xml.element("locationUriSet", &[("expires", &rfc3339(*expires_at))], |xml| {
                        for uri in uris {
                            xml.text("locationURI", &[], uri);
                        }
                    });
                }
                if let Some(presence) = &self.presence {
                    presence.write(xml);
                }
                if let Some(routing) = &self.routing {
                    routing.write(xml);
                }
            });
        })
    }
}

impl Routing {
    fn write(&self, xml: &mut Writer) {
        let is_default = self.is_default.to_string();
        let attributes =
            [("defaultRoute", is_default.as_str()), ("serviceUri", self.service.as_str())];

        xml.element("routingInformation", &[("xmlns", ns::HELD_ROUTING)], |xml| {
            xml.element("service", &attributes, |xml| xml.text("dest", &[], &self.destination));
        });
    }
}

impl Error {
    const BAD_IDENTIFIER: &str = "badIdentifier";

    pub fn new(code: &'static str, message: impl ToString) -> Self {
        Self { code, message: message.to_string() }
    }

    pub fn no_identifier() -> Self {
        Self::new(
            Self::BAD_IDENTIFIER,
            "the request must name a device by uri, msisdn, imsi or imei",
        )
    }

    pub(super) fn xml(cause: impl ToString) -> Self {
        Self::new("xmlError", cause)
    }

    pub fn document(&self) -> String {
        Writer::document(|xml| {
            xml.element("error", &[("xmlns", ns::HELD), ("code", self.code)], |xml| {
                xml.text("message", &[("xml:lang", "en")], &self.message);
                if self.code == Self::BAD_IDENTIFIER {
                    xml.text("requiredIdentifiers", &[("xmlns", ns::HELD_IDENTITY)], "uri");
                }
            });
        })
    }
}
