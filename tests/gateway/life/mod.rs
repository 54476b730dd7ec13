//! The life of a call: sequences of messages, reloads and voice calls, on real replicas.

mod callers;
mod keeping;
mod messages;
mod names;
mod places;
mod psaps;
mod streams;
mod voice;

use time::Duration;

use crate::location_server::{ask, by_identity};
use crate::support::*;

const NEARBY: (f64, f64) = (40.42, -3.70);
const ACROSS_TOWN: (f64, f64) = (40.5, -3.6);

/// The sample, where a call with no position goes to Madrid.
async fn site_with_default_route() -> Site {
    let site = Site::new().await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    site
}

fn without_fix(caller: u32) -> Eds {
    Eds { place: String::new(), ..Eds::of(caller) }
}

/// What HELD answers a routing proxy that asks about caller number `caller`, and does not wait.
async fn held(node: &Node, caller: u32) -> String {
    ask(node, "esrp", by_identity("", &format!("<uri>tel:{}</uri>", Eds::of(caller).number), ""))
        .await
}

async fn correlate(node: &Node, caller: u32, own_location: Option<&Eds>) -> CorrelateCallResponse {
    let request = CorrelateCallRequest {
        caller: Eds::of(caller).number,
        pidf_lo: own_location.map(Eds::presence).unwrap_or_default(),
        ..Default::default()
    };
    outcome(node.grpc("esrp").await.correlate_call(request).await).unwrap()
}

fn pos((lat, lon): (f64, f64)) -> String {
    format!("{lat} {lon}")
}
