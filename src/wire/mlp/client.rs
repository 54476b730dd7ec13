//! Asks a location server for a position, and reads its answer.

use std::time::Duration;

use super::position;
use crate::model::{Fix, Identity, Retention, Time, Warnings};
use crate::wire::xml::{Element, Node, Writer};

/// An `eme_lir` for the current location of the caller with these identities.
pub fn write_request(version: &str, identities: &[Identity], wait: Duration) -> String {
    let (kind, id) = match identities.iter().min() {
        Some(Identity::Number(number)) => ("MSISDN", number.trim_start_matches('+')),
        Some(Identity::Imsi(digits)) => ("IMSI", digits.as_str()),
        Some(Identity::Imei(digits)) => ("IMEI", digits.as_str()),
        // The URI alone says which call is meant.
        None => ("ASID", "anonymous"),
    };
    let version = [("ver", version)];

    Writer::document(|xml| {
        xml.element("svc_init", &version, |xml| {
            xml.element("hdr", &version, |xml| {
                xml.element("client", &[], |xml| xml.text("id", &[], "pemea-gateway"))
            });
            xml.element("eme_lir", &version, |xml| {
                xml.element("msids", &[], |xml| xml.text("msid", &[("type", kind)], id));
                xml.element("eqop", &[], |xml| {
                    xml.text("resp_timer", &[], &wait.as_secs().max(1).to_string())
                });
                xml.empty("loc_type", &[("type", "CURRENT_OR_LAST")]);
            });
        });
    })
}

/// Reads an `eme_lia` or an `slia`. A position of somebody else is never taken.
pub fn read_answer(root: Node, identities: &[Identity], received_at: Time) -> Fix {
    let answers: Vec<_> =
        root.descendants().filter(|node| node.is("eme_pos") || node.is("pos")).collect();
    let ids =
        |answer: &Node| Vec::from_iter(answer.all("", "msid").into_iter().filter_map(identity));
    let answer = match answers[..] {
        [only] => Some(only).filter(|only| !Identity::contradict(&ids(only), identities)),
        _ => {
            answers.into_iter().find(|answer| ids(answer).iter().any(|id| identities.contains(id)))
        }
    };

    let mut warnings = Warnings::new();
    let locations = answer.map(|answer| position::read(answer, &mut warnings)).unwrap_or_default();
    let measured_at = locations.first().and_then(|location| location.measured_at);
    let expires_at = Retention::implied_expiry(None, measured_at, received_at);
    Fix::new(locations, received_at, expires_at, warnings)
}

fn identity(msid: Node) -> Option<Identity> {
    let id = msid.value()?;
    match msid.attr("type").unwrap_or_default().to_ascii_uppercase().as_str() {
        "" | "MSISDN" => Identity::number(&format!("+{}", id.trim_start_matches('+')), None),
        "IMSI" => Identity::imsi(&id),
        "IMEI" => Identity::imei(&id),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use time::macros::datetime;

    use super::*;
    use crate::model::Shape;
    use crate::wire::xml::Source;

    fn read(answers: &[(&str, &str)]) -> Fix {
        let answer = |(id, shape): &(&str, &str)| {
            format!(
                "<pos><msid>{id}</msid><pd><time utc_off='+0200'>20260101134500</time><shape>{shape}</shape></pd></pos>"
            )
        };
        let xml = format!(
            "<!DOCTYPE slia SYSTEM 'MLP.DTD'><slia>{}</slia>",
            answers.iter().map(answer).collect::<String>()
        );
        let source = Source::decode(xml.as_bytes(), None).unwrap();
        read_answer(
            source.parse().unwrap().root_element(),
            &[Identity::Number("+34600111222".into())],
            datetime!(2026-01-01 12:00 UTC),
        )
    }

    #[test]
    fn x_is_the_latitude_in_either_notation_and_the_time_has_its_offset() {
        for coord in ["<X>40 30 00.000N</X><Y>3 15 00W</Y>", "<X>40.5</X><Y>-3.25</Y>"] {
            let fix = read(&[(
                "1",
                &format!(
                    "<CircularArea><coord>{coord}</coord><radius>2</radius><distanceUnit>kilometer</distanceUnit></CircularArea>"
                ),
            )]);
            let Some(Shape::Circle { centre, radius }) = fix.shape() else { panic!("{fix:?}") };
            assert_eq!((centre.lat(), centre.lon(), radius.get()), (40.5, -3.25, 2000.0));
            assert_eq!(fix.measured_at(), Some(datetime!(2026-01-01 11:45 UTC)));
        }
    }

    #[test]
    fn among_several_positions_only_the_callers_is_taken() {
        let point = |lat| format!("<Point><coord><X>{lat}</X><Y>3</Y></coord></Point>");
        assert_eq!(
            read(&[("34600999888", &point(1)), ("34600111222", &point(2))])
                .shape()
                .unwrap()
                .centroid()
                .lat(),
            2.0
        );
        assert!(read(&[("34600999888", &point(1))]).locations.is_empty());
        assert!(
            read(&[("34600999888", &point(1)), ("34600999777", &point(2))]).locations.is_empty()
        );
    }
}
