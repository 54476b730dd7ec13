//! The figures of a load run.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::drive::Tally;
use crate::cli::Verdict;
use crate::cli::output::{self, say};

#[derive(Serialize)]
pub struct Report {
    succeeded: usize,
    failures: usize,
    a_failure: Option<String>,
    per_second: f64,
    answer_ms: Option<Latency>,
    pub delivery_ms: Option<Latency>,
}

#[derive(Debug, PartialEq, Serialize)]
pub struct Latency {
    median: f64,
    p99: f64,
    max: f64,
}

impl Latency {
    pub fn of(samples: impl Iterator<Item = Duration>) -> Option<Self> {
        let mut sorted: Vec<_> = samples.collect();
        sorted.sort_unstable();

        let rank = |percent: usize| (sorted.len() * percent).div_ceil(100).checked_sub(1);
        let at = |percent| Some(sorted[rank(percent)?].as_micros() as f64 / 1000.0);
        Some(Self { median: at(50)?, p99: at(99)?, max: at(100)? })
    }
}

impl Report {
    pub fn of(tally: &Tally) -> Self {
        Self {
            succeeded: tally.succeeded.len(),
            failures: tally.failures,
            a_failure: tally.a_failure.clone(),
            per_second: tally.succeeded.len() as f64 / tally.elapsed.as_secs_f64(),
            answer_ms: Latency::of(tally.succeeded.iter().map(|success| success.took)),
            delivery_ms: None,
        }
    }

    pub fn print(&self, as_json: bool) -> Result<Verdict> {
        if as_json {
            output::json(self)?;
        } else {
            self.print_text()?;
        }
        Ok(if self.failures == 0 { Verdict::Done } else { Verdict::No })
    }

    fn print_text(&self) -> Result<()> {
        let Self { succeeded, per_second, failures, .. } = self;
        say!("{succeeded} succeeded, {per_second:.0} a second. {failures} failed.")?;

        for (label, latency) in [("answer", &self.answer_ms), ("delivery", &self.delivery_ms)] {
            if let Some(Latency { median, p99, max }) = latency {
                let figures =
                    format!("median {median:.2} ms, p99 {p99:.2} ms, longest {max:.2} ms");
                output::field(label, figures)?;
            }
        }
        output::field("a failure", self.a_failure.as_deref().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let latency = Latency::of((1..=200).rev().map(Duration::from_millis));
        assert_eq!(latency, Some(Latency { median: 100.0, p99: 198.0, max: 200.0 }));
        assert_eq!(Latency::of([].into_iter()), None);
    }
}
