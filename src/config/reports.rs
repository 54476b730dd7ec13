//! Checks `[reports]`.

use std::path::Path;

use super::{Document, Faults};

const SYSTEM_ZONES: &str = "/usr/share/zoneinfo";

/// Postgres applies the zone, but may not be at hand during a check. So a misspelling is caught
/// with this host's own list of zones.
pub fn check(document: &Document, faults: &mut Faults) {
    let zones = Path::new(SYSTEM_ZONES);
    let name = document.reports.time_zone.name();

    let has_list = zones.join("Europe").is_dir();
    if has_list && name != "UTC" && !zones.join(name).is_file() {
        faults
            .add("reports.time_zone", format!("there is no time zone {name:?} in {SYSTEM_ZONES}"));
    }
}
