//! Reads `eme_lir` and `slir`, and writes their answers.

use std::time::Duration;

use super::form::Form;
use super::position;
use crate::model::{Fix, Sought, Time};
use crate::wire::pidf::coordinates::Crs;
use crate::wire::xml::{Element, Node, Source, Writer, is_standard};

const OWN_VERSION: &str = "3.4.0";
const MAX_TARGETS: usize = 16;

/// A result code and its text.
type Code = (&'static str, &'static str);
const SYSTEM_FAILURE: Code = ("1", "SYSTEM FAILURE");
const UNKNOWN_SUBSCRIBER: Code = ("4", "UNKNOWN SUBSCRIBER");
const POSITION_METHOD_FAILURE: Code = ("6", "POSITION METHOD FAILURE");
const SYNTAX_ERROR: Code = ("106", "SYNTAX ERROR");
const ELEMENT_NOT_SUPPORTED: Code = ("107", "PROTOCOL ELEMENT NOT SUPPORTED");
const SERVICE_NOT_SUPPORTED: Code = ("108", "SERVICE NOT SUPPORTED");
const VALUE_NOT_SUPPORTED: Code = ("112", "PROTOCOL ELEMENT VALUE NOT SUPPORTED");
const ATTRIBUTE_VALUE_NOT_SUPPORTED: Code =
    ("113", "PROTOCOL ELEMENT ATTRIBUTE VALUE NOT SUPPORTED");

pub struct Request {
    version: String,
    /// `eme_lir`, and not `slir`.
    emergency: bool,
    form: Form,
    pub targets: Vec<Target>,
    pub wanted: Wanted,
}

pub struct Target {
    /// As they were written, to be repeated in the answer.
    kind: String,
    value: String,
    /// A query key, or else the subscriber. Empty for a kind of id that no call has.
    pub ids: Vec<Sought>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wanted {
    Initial,
    Last,
    /// With the longest that the client will wait.
    Current(Duration),
}

pub enum Outcome<'o> {
    Found { fix: &'o Fix, callback: Option<&'o str>, key: Option<&'o str> },
    Unknown,
    Failed,
}

impl Request {
    /// The error is the document to answer with.
    pub fn read(bytes: &[u8], charset: Option<&str>) -> Result<Self, String> {
        let malformed = |cause: crate::wire::xml::XmlError| {
            general_error(OWN_VERSION, SYNTAX_ERROR, &cause.to_string())
        };
        let source = Source::decode(bytes, charset).map_err(malformed)?;
        let document = source.parse().map_err(malformed)?;
        let root = document.root_element();

        let service = [root]
            .into_iter()
            .chain(root.elements())
            .find(|node| node.is("eme_lir") || node.is("slir"));
        let version = root
            .attr("ver")
            .or_else(|| service?.attr("ver"))
            .or_else(|| version_of_dtd(source.doctype.as_deref()?))
            .unwrap_or_else(|| OWN_VERSION.into());
        if !is_spoken(&version) {
            return Err(general_error(
                OWN_VERSION,
                ATTRIBUTE_VALUE_NOT_SUPPORTED,
                "only MLP 3.x is spoken",
            ));
        }

        let service = service.ok_or_else(|| {
            general_error(&version, SERVICE_NOT_SUPPORTED, "only eme_lir and slir are served")
        })?;
        let request = Self {
            version,
            emergency: service.is("eme_lir"),
            targets: targets(service),
            wanted: wanted(service),
            form: Form::asked_in(service),
        };

        match refusal(service, request.targets.len()) {
            Some((code, cause)) => Err(request.respond(|xml| result(xml, code, cause))),
            None => Ok(request),
        }
    }

    /// `outcomes` are in the order of the targets.
    pub fn answer(&self, outcomes: &[Outcome], now: Time) -> String {
        self.respond(|xml| {
            for (target, outcome) in self.targets.iter().zip(outcomes) {
                self.position(xml, target, outcome, now);
            }
        })
    }

    fn position(&self, xml: &mut Writer, target: &Target, outcome: &Outcome, now: Time) {
        // Addresses came with MLP 3.3.
        let minor = self.version.split('.').nth(1).and_then(|minor| minor.parse::<u32>().ok());
        let has_civic = minor.is_some_and(|minor| minor >= 3);

        let (fix, callback, key) = match outcome {
            Outcome::Found { fix, callback, key } => {
                (self.form.select(fix, has_civic).ok_or(POSITION_METHOD_FAILURE), *callback, *key)
            }
            Outcome::Unknown => (Err(UNKNOWN_SUBSCRIBER), None, None),
            Outcome::Failed => (Err(SYSTEM_FAILURE), None, None),
        };
        let callback =
            callback.filter(|_| key.is_some()).map(|number| number.trim_start_matches('+'));

        xml.element(if self.emergency { "eme_pos" } else { "pos" }, &[], |xml| {
            match callback.filter(|_| self.emergency) {
                Some(number) => xml.text("msid", &[("type", "MSISDN")], number),
                None => xml.text("msid", &[("type", &target.kind)], &target.value),
            }

            match fix {
                Ok(fix) => position::write(xml, &fix, has_civic),
                Err(code) => xml.element("poserr", &[], |xml| {
                    result(xml, code, "");
                    position::write_time(xml, now);
                }),
            }

            if self.emergency {
                xml.optional("esrk", key.map(|key| key.trim_start_matches('+')));
            } else if !self.version.starts_with("3.0") && !self.version.starts_with("3.1") {
                xml.optional("add_info", callback.map(|number| format!("callback {number}")));
            }
        });
    }

    fn respond(&self, body: impl FnOnce(&mut Writer)) -> String {
        let version = [("ver", self.version.as_str())];
        Writer::document(|xml| {
            xml.element("svc_result", &version, |xml| {
                xml.element(if self.emergency { "eme_lia" } else { "slia" }, &version, body)
            })
        })
    }
}

fn is_spoken(version: &str) -> bool {
    version.starts_with("3.") && version.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
}

/// The code and the cause to answer with, if the request asks for something that is not served.
fn refusal(service: Node, target_count: usize) -> Option<(Code, &'static str)> {
    let find = |name| service.descendants().find(|node| node.is(name));
    let system = find("geo_info").and(find("code"));

    if find("msid_range").or(find("msid_group")).is_some() {
        Some((ELEMENT_NOT_SUPPORTED, "each msid must be named"))
    } else if !(1..=MAX_TARGETS).contains(&target_count) {
        Some((SYNTAX_ERROR, "a request takes from 1 to 16 msid"))
    } else if service.attr("res_type").is_some_and(|kind| !kind.eq_ignore_ascii_case("SYNC")) {
        Some((ATTRIBUTE_VALUE_NOT_SUPPORTED, "res_type must be SYNC"))
    } else if system.is_some_and(|code| Crs::named(&code.content()).is_err()) {
        Some((VALUE_NOT_SUPPORTED, "positions are given only in EPSG 4326"))
    } else {
        None
    }
}

/// A request need not state its version, because its DTD does, as in `MLP_SVC_INIT_310.DTD`.
fn version_of_dtd(doctype: &str) -> Option<String> {
    let name = doctype.to_ascii_uppercase();
    let (_, number) = name.split_once("MLP_SVC_INIT_")?;
    let digits =
        number.get(..3).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
    Some(format!("{}.{}.{}", &digits[..1], &digits[1..2], &digits[2..]))
}

fn targets(service: Node) -> Vec<Target> {
    let elements = service
        .descendants()
        .filter(|node| node.is("msid") || node.is("esrk"))
        // Elements inside an extension are ignored, even if they have an identity's name.
        .filter(|node| node.ancestors().take_while(|above| *above != service).all(is_standard));

    let mut targets: Vec<Target> = Vec::new();
    // Each target may have an `msid` and an `esrk`. One target more shows that there are too many.
    for element in elements.take(2 * MAX_TARGETS + 2) {
        let kind = element.attr("type").unwrap_or_else(|| "MSISDN".into()).to_ascii_uppercase();
        let value = element.value().unwrap_or_default();

        let id = match kind.as_str() {
            _ if element.is("esrk") => Some(Sought::Number(value.clone())),
            "MSISDN" => Some(Sought::Msisdn(value.clone())),
            "MDN" | "TEL_URL" | "SIP_URI" | "URI" | "EME_MSID" => {
                Some(Sought::Number(value.clone()))
            }
            "IMSI" => Some(Sought::Imsi(value.clone())),
            "IMEI" => Some(Sought::Imei(value.clone())),
            _ => None,
        };

        match targets.last_mut() {
            // An `esrk` is a query key. It names the call, so it replaces the `msid` before it.
            Some(target) if element.is("esrk") => target.ids = Vec::from_iter(id),
            _ => targets.push(Target {
                kind: if element.is("esrk") { "MSISDN".into() } else { kind },
                value,
                ids: Vec::from_iter(id),
            }),
        }
    }
    targets
}

fn wanted(service: Node) -> Wanted {
    let quality = |name| service.one("", "eqop")?.one("", name);
    let kind =
        service.one("", "loc_type").and_then(|element| element.attr("type")).unwrap_or_default();
    let no_delay = quality("resp_req")
        .and_then(|element| element.attr("type"))
        .is_some_and(|delay| delay.eq_ignore_ascii_case("NO_DELAY"));

    match kind.to_ascii_uppercase().as_str() {
        "INITIAL" => Wanted::Initial,
        kind if no_delay || kind.starts_with("LAST") => Wanted::Last,
        _ => {
            let seconds = quality("resp_timer").and_then(|timer| timer.content().parse().ok());
            Wanted::Current(seconds.map_or(Duration::MAX, Duration::from_secs))
        }
    }
}

fn general_error(version: &str, code: Code, cause: &str) -> String {
    Writer::document(|xml| xml.element("gem", &[("ver", version)], |xml| result(xml, code, cause)))
}

fn result(xml: &mut Writer, (id, text): Code, cause: &str) {
    xml.text("result", &[("resid", id)], text);
    xml.optional("add_info", Some(cause).filter(|cause| !cause.is_empty()));
}
