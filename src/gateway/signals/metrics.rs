//! What is counted and timed as it happens. Every label is a configured name or a fixed word.

use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry::metrics::{Counter, Histogram, Meter};

use crate::gateway::{Error, Outcome, Setup, now};
use crate::model::{NodeKind, Reason, Time};
use crate::outbound::Failure;
use crate::wire::pemea::names;

const MACHINE_SECONDS: [f64; 12] =
    [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0];
const HUMAN_SECONDS: [f64; 9] = [1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0];

pub struct Metrics {
    messages: Counter<u64>,
    message_duration: Histogram<f64>,
    pub(in crate::gateway) calls: Counter<u64>,
    deliveries: Counter<u64>,
    delivery_duration: Histogram<f64>,
    acknowledgement_duration: Histogram<f64>,
    pub(in crate::gateway) lookups: Counter<u64>,
    pub(in crate::gateway) redirects: Counter<u64>,
    pub(in crate::gateway) keys_exhausted: Counter<u64>,
    pub(in crate::gateway) forwards: Counter<u64>,
    pub(in crate::gateway) abandoned: Counter<u64>,
    reach_backs: Counter<u64>,
    pub(in crate::gateway) purged: Counter<u64>,
}

pub(in crate::gateway) fn meter() -> Meter {
    opentelemetry::global::meter(env!("CARGO_PKG_NAME"))
}

pub(in crate::gateway) fn label(name: &'static str, value: &str) -> KeyValue {
    KeyValue::new(name, value.to_owned())
}

impl Metrics {
    pub(in crate::gateway) fn new() -> Self {
        let meter = meter();
        let counter = |name, meaning| meter.u64_counter(name).with_description(meaning).build();
        let seconds = |name, meaning, bounds: &[f64]| {
            meter
                .f64_histogram(name)
                .with_description(meaning)
                .with_unit("s")
                .with_boundaries(bounds.into())
                .build()
        };
        Self {
            messages: counter("pemea.messages", "Messages at the border"),
            message_duration: seconds(
                "pemea.message.duration",
                "Time from an EDS to its answer",
                &MACHINE_SECONDS,
            ),
            calls: counter("pemea.calls", "Calls stored"),
            deliveries: counter("pemea.deliveries", "New calls sent to a subscriber"),
            delivery_duration: seconds(
                "pemea.delivery.duration",
                "Time from an EDS to a subscriber",
                &MACHINE_SECONDS,
            ),
            acknowledgement_duration: seconds(
                "pemea.acknowledgement.duration",
                "Time from an EDS to its acknowledgement",
                &HUMAN_SECONDS,
            ),
            lookups: counter("pemea.lookups", "Reads of a call"),
            redirects: counter("pemea.redirects", "Voice calls asked about"),
            keys_exhausted: counter(
                "pemea.query_keys.exhausted",
                "Voice calls that got no query key",
            ),
            forwards: counter("pemea.forwards", "Tries at handing an EDS to a next hop"),
            abandoned: counter(
                "pemea.forwards.abandoned",
                "Acknowledged messages that no next hop took",
            ),
            reach_backs: counter("pemea.reach_backs", "Requests to application providers"),
            purged: counter("pemea.purged", "Expired calls and fixes deleted"),
        }
    }

    /// Starts at zero the series whose first rise must raise an alert.
    pub(in crate::gateway) fn introduce(&self, setup: &Setup) {
        setup
            .psaps
            .iter()
            .filter(|psap| !psap.query_keys.is_empty())
            .for_each(|psap| self.keys_exhausted.add(0, &[label("psap", &psap.name)]));
        self.abandoned.add(0, &[]);
        for peer in &setup.peers {
            for reason in [
                Reason::BadMessage,
                Reason::NoAvailableRoute,
                Reason::TtlExhausted,
                Reason::CircularRouting,
            ] {
                self.messages.add(0, &message_labels(&peer.name, "refused", names::reason(reason)));
            }
        }
    }

    /// `took` runs from the arrival of the request.
    pub fn answered(&self, peer: &str, outcome: &Result<Outcome, Error>, took: Duration) {
        let (outcome, reason) = match outcome {
            Ok(Outcome::Delivered(to)) if to.kind == NodeKind::Psap => ("delivered", "none"),
            Ok(Outcome::Delivered(_)) => ("forwarded", "none"),
            Ok(Outcome::Refused(reason, _)) => ("refused", names::reason(*reason)),
            Err(Error::Unavailable(cause)) => ("unavailable", *cause),
            Err(Error::Forbidden(_)) => ("forbidden", "none"),
            Err(Error::Invalid(cause)) => ("refused", *cause),
            Err(_) => ("unavailable", "internal"),
        };
        self.messages.add(1, &message_labels(peer, outcome, reason));
        self.message_duration.record(took.as_secs_f64(), &[KeyValue::new("outcome", outcome)]);
    }

    pub(in crate::gateway) fn delivered(&self, psap: &str, received_at: Time) {
        let labels = [label("psap", psap)];
        self.deliveries.add(1, &labels);
        self.delivery_duration.record(seconds_since(received_at), &labels);
    }

    pub(in crate::gateway) fn acknowledged(&self, psap: &str, received_at: Time) {
        self.acknowledgement_duration.record(seconds_since(received_at), &[label("psap", psap)]);
    }

    pub(in crate::gateway) fn reached_back(&self, errand: &'static str, failure: Option<&Failure>) {
        self.reach_backs.add(
            1,
            &[
                KeyValue::new("errand", errand),
                KeyValue::new("outcome", failure.map_or("ok", Failure::kind)),
            ],
        );
    }
}

pub(in crate::gateway) fn seconds_since(time: Time) -> f64 {
    (now() - time).as_seconds_f64().max(0.0)
}

fn message_labels(peer: &str, outcome: &'static str, reason: &'static str) -> [KeyValue; 3] {
    [label("peer", peer), KeyValue::new("outcome", outcome), KeyValue::new("reason", reason)]
}
