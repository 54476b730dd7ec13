//! What operators can see of the use cases. None of it is caller data.

mod gauges;
pub(super) mod metrics;
pub(super) mod sightings;
pub mod trace;
