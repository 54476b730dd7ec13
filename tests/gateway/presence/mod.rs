//! Subscriptions to a call's location, over SIP.

mod filters;
mod life;
mod replicas;

use crate::support::*;

/// So many metres north of the sample's caller.
fn north(metres: f64) -> (f64, f64) {
    (MADRID.0 + metres / 111_000.0, MADRID.1)
}
