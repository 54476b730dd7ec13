//! Made-up providers and callers, for `demo`, `send` and `load`.

mod callers;
mod crowd;
mod message;
mod network;
mod writer;

pub use callers::{CALLERS, Caller, Sequel, Sites, callers_at};
pub use crowd::{CROWD_PREFIX, Crowd};
pub use message::{compose, measured_now};
pub use network::start_network;
pub use writer::Writer;

use crate::model::Time;

/// The clock of a simulated phone.
fn now() -> Time {
    Time::now_utc().truncate_to_microsecond()
}
