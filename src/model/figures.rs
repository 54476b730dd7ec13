//! What a report says of some calls and look-ups. It is all counts, and holds no caller data.
//!
//! The daily totals store the names in these lists, so none is ever changed.

use serde::{Serialize, Serializer};

/// Where the totals do not have the fact, or have a name from a later version.
const UNKNOWN: &str = "unknown";

const ROUTING_STEPS: &[&str] = &[
    "ecrf",
    "area",
    "nearest",
    "cell",
    "address",
    "mcc",
    "address_without_country",
    "fringe",
    "other_position",
    "default",
    UNKNOWN,
];
const ACCURACIES: &[&str] = &[
    "up_to_10m",
    "up_to_50m",
    "up_to_100m",
    "up_to_500m",
    "up_to_2km",
    "over_2km",
    "not_stated",
    "address_only",
    "no_location",
    UNKNOWN,
];
const AGES: &[&str] =
    &["up_to_10s", "up_to_1min", "up_to_5min", "up_to_30min", "over_30min", UNKNOWN];
/// The database sorts calls into these, in `kind_of_call`.
const WAITS: &[&str] =
    &["up_to_5s", "up_to_10s", "up_to_20s", "up_to_1min", "up_to_5min", "over_5min", UNKNOWN];
const INTERFACES: &[&str] = &["grpc", "console", "held", "data", "mlp", "sip", UNKNOWN];

/// What the figures take from a call as it arrives.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub provider: String,
    pub routing_step: String,
    pub accuracy: &'static str,
    pub age: &'static str,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Figures {
    /// Each is also in one of the next three.
    pub calls: u64,
    pub acknowledged: u64,
    /// They ended, expired or were erased with no acknowledgement.
    pub not_taken: u64,
    /// They are live, with no acknowledgement yet.
    pub waiting: u64,
    /// Of `calls`, those that another PSAP had in the end.
    pub transferred_out: u64,
    /// The other side of that. They are among the `calls` of the PSAP that they first went to.
    pub transferred_in: u64,
    /// `None` if no time to acknowledgement is known.
    pub mean_seconds_to_acknowledge: Option<f64>,
    pub look_ups: u64,
    pub look_up_misses: u64,
    /// These three each add up to `calls`.
    pub routed: Breakdown,
    pub accuracy: Breakdown,
    pub age: Breakdown,
    /// Adds up to `acknowledged`.
    pub time_to_acknowledge: Breakdown,
    /// Adds up to `look_up_misses`.
    pub misses_by_interface: Breakdown,
    #[serde(skip)]
    wait_ms: u64,
}

/// A count for each name of a fixed list, in its order. In JSON it is an object.
#[derive(Clone, Debug, PartialEq)]
pub struct Breakdown(Vec<(&'static str, u64)>);

impl Default for Figures {
    fn default() -> Self {
        Self {
            calls: 0,
            acknowledged: 0,
            not_taken: 0,
            waiting: 0,
            transferred_out: 0,
            transferred_in: 0,
            mean_seconds_to_acknowledge: None,
            look_ups: 0,
            look_up_misses: 0,
            routed: Breakdown::of(ROUTING_STEPS),
            accuracy: Breakdown::of(ACCURACIES),
            age: Breakdown::of(AGES),
            time_to_acknowledge: Breakdown::of(WAITS),
            misses_by_interface: Breakdown::of(INTERFACES),
            wait_ms: 0,
        }
    }
}

impl Figures {
    /// Adds one of the daily totals. A measure of a later version is passed over.
    pub fn add(&mut self, measure: &str, amount: u64) {
        let (kind, name) = measure.split_once('.').unwrap_or((measure, ""));
        match kind {
            "calls" => self.calls += amount,
            "not_taken" => self.not_taken += amount,
            "waiting" => self.waiting += amount,
            "transferred_out" => self.transferred_out += amount,
            "transferred_in" => self.transferred_in += amount,
            "look_ups" => self.look_ups += amount,
            "wait_ms" => self.wait_ms += amount,
            "routed" => self.routed.add(name, amount),
            "accuracy" => self.accuracy.add(name, amount),
            "age" => self.age.add(name, amount),
            "wait" => {
                self.acknowledged += amount;
                self.time_to_acknowledge.add(name, amount);
            }
            "missed" => {
                self.look_up_misses += amount;
                self.misses_by_interface.add(name, amount);
            }
            _ => {}
        }

        let timed = self.acknowledged - self.time_to_acknowledge.count(UNKNOWN);
        self.mean_seconds_to_acknowledge =
            (timed > 0).then(|| (self.wait_ms as f64 / timed as f64).round() / 1000.0);
    }
}

impl Breakdown {
    fn of(names: &[&'static str]) -> Self {
        Self(names.iter().map(|name| (*name, 0)).collect())
    }

    /// Every name, also those with no count.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.0.iter().copied()
    }

    pub fn count(&self, name: &str) -> u64 {
        self.iter().find(|(own, _)| *own == name).map_or(0, |(_, count)| count)
    }

    fn add(&mut self, name: &str, amount: u64) {
        // Each list ends with `UNKNOWN`, which takes what no earlier name does.
        let entry = self.0.iter_mut().find(|(own, _)| *own == name || *own == UNKNOWN);
        if let Some((_, count)) = entry {
            *count += amount;
        }
    }
}

impl Serialize for Breakdown {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_leaves_out_acknowledgements_of_unknown_time() {
        let mut figures = Figures::default();
        figures.add("wait.unknown", 5);
        assert_eq!(figures.mean_seconds_to_acknowledge, None);

        figures.add("wait_ms", 9000);
        figures.add("wait.up_to_5s", 2);
        assert_eq!((figures.acknowledged, figures.mean_seconds_to_acknowledge), (7, Some(4.5)));
    }

    #[test]
    fn every_routing_step_has_its_own_count_and_any_other_name_is_unknown() {
        let mut figures = Figures::default();
        for step in crate::routing::Step::ALL {
            figures.add(&format!("routed.{}", step.name()), 1);
        }
        figures.add("routed.by_drone", 3);
        figures.add("chats", 9);

        assert_eq!((figures.routed.count("mcc"), figures.routed.count(UNKNOWN)), (1, 3));
    }
}
