//! What operators see of a running gateway: logs and probes.

mod admin;
mod logging;

pub use admin::admin_router;
pub use logging::{LogFormat, LogLevel, start_logging};
