//! Messages that are far past a stated limit.

use super::*;

pub fn polygon(vertices: usize) -> String {
    let vertex = |index| {
        let angle = std::f64::consts::TAU * (index % vertices) as f64 / vertices as f64;
        format!("{:.7} {:.7} ", MADRID.0 + 0.01 * angle.sin(), MADRID.1 + 0.01 * angle.cos())
    };

    format!(
        "<gml:Polygon srsName='urn:ogc:def:crs:EPSG::4326'><gml:exterior><gml:LinearRing><gml:posList>{}</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>",
        String::from_iter((0..=vertices).map(vertex))
    )
}

/// For each: what is in excess, the message, and a part of its status or its answer.
pub fn excesses() -> Vec<(&'static str, String, &'static str)> {
    const REFUSED: &str = "badMessage";
    const CUT: &str = "emergencyDataReceived";
    let many = |count, item: fn(usize) -> String| String::from_iter((0..count).map(item));
    let with = |caller, parts| Eds { parts, ..Eds::of(caller) }.to_string();
    let placed = |caller, place: String| {
        Eds { place: circle(MADRID, 9.0) + place.as_str(), ..Eds::of(caller) }.to_string()
    };
    let entities = many(9, |n| format!("<!ENTITY e{} '{}'>", n + 1, format!("&e{n};").repeat(10)));
    let comment = "<EmergencyCallData.Comment xmlns='urn:ietf:params:xml:ns:EmergencyCallData:Comment'><Comment>#</Comment></EmergencyCallData.Comment>";

    vec![
        ("bytes", with(100, " ".repeat(1024 * 1024)), "413"),
        ("depth", with(101, "<a>".repeat(140_000) + &"</a>".repeat(140_000)), REFUSED),
        (
            "attributes",
            with(102, format!("<a {}/>", many(80_000, |n| format!("a{n}='' ")))),
            REFUSED,
        ),
        (
            "namespaces",
            with(
                103,
                many(50, |n| {
                    format!(
                        "<a {}>",
                        String::from_iter((0..50).map(|m| format!("xmlns:p{n}x{m}='u' ")))
                    )
                }) + &"<b xmlns:c='d'/>".repeat(50_000)
                    + &"</a>".repeat(50),
            ),
            REFUSED,
        ),
        ("nodes", with(104, "<a/>".repeat(250_000)), REFUSED),
        (
            "entities",
            format!("<!DOCTYPE a [<!ENTITY e0 'x'>{entities}]>{}", with(105, "&e9;".into())),
            REFUSED,
        ),
        (
            "hops",
            Eds::of(106).to_string().replace(
                "</hops>",
                &(many(20_000, |n| format!("<node>https://n{n}.example</node>")) + "</hops>"),
            ),
            REFUSED,
        ),
        ("vertices", placed(107, polygon(40_000)), CUT),
        ("locations", placed(108, circle(MADRID, 5.0).repeat(5000)), CUT),
        (
            "caller ids",
            Eds {
                number: many(20_000, |n| format!("+34699{n:06}</callerId><callerId>")),
                ..Eds::of(109)
            }
            .to_string(),
            CUT,
        ),
        (
            "blocks",
            with(110, String::from_iter((0..6000).map(|n| comment.replace('#', &n.to_string())))),
            CUT,
        ),
        (
            "capabilities",
            with(
                111,
                format!(
                    "<apMoreInformation>{}</apMoreInformation>",
                    many(8000, |n| offer("RTT", "PEMEA", &format!("https://localhost/{n}")))
                ),
            ),
            CUT,
        ),
        (
            "cells",
            with(
                112,
                format!(
                    "<accessData>{}</accessData>",
                    many(12_000, |n| format!(
                        "<network><mcc>214</mcc><mnc>01</mnc><cid>{n}</cid></network>"
                    ))
                ),
            ),
            CUT,
        ),
        ("characters", Eds { name: "x".repeat(450_000), ..Eds::of(113) }.to_string(), CUT),
    ]
}
