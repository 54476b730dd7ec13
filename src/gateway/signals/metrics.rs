//! What is counted and timed as it happens. Every label is a configured name or a fixed word.

use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry::metrics::{Counter, Histogram, Meter};

use crate::gateway::{Error, Outcome, Setup, now};
use crate::model::{NodeKind, Reason, Time};
use crate::outbound::Failure;
use crate::wire::pemea::names;

/// Histogram buckets for what a machine does.
const MACHINE_SECONDS: [f64; 12] =
    [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0];
/// Histogram buckets for what waits on a person.
const HUMAN_SECONDS: [f64; 9] = [1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0];

/// The refusals that are counted from zero for every peer.
const WATCHED_REFUSALS: [Reason; 4] =
    [Reason::BadMessage, Reason::NoAvailableRoute, Reason::TtlExhausted, Reason::CircularRouting];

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
    chat_messages: Counter<u64>,
    notifications: Counter<u64>,
    pub(in crate::gateway) chats_unanswered: Counter<u64>,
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
            chat_messages: counter(
                "pemea.chat.messages",
                "Chat messages from callers, and to them",
            ),
            notifications: counter(
                "pemea.notifications",
                "NOTIFY requests to subscribers of a location",
            ),
            chats_unanswered: counter(
                "pemea.chat.unanswered",
                "Times that a caller has waited a minute for an answer",
            ),
            purged: counter("pemea.purged", "Expired calls and fixes deleted"),
        }
    }

    /// Starts at zero the counters that alerts watch. An alert looks for a rise, and would miss
    /// the first event of a counter that only appeared with that event.
    pub(in crate::gateway) fn introduce(&self, setup: &Setup) {
        for psap in &setup.psaps {
            // A transfer can bring a chat to any PSAP.
            self.chats_unanswered.add(0, &[label("psap", &psap.name)]);
            if !psap.query_keys.is_empty() {
                self.keys_exhausted.add(0, &[label("psap", &psap.name)]);
            }
        }

        self.abandoned.add(0, &[]);
        self.notifications.add(0, &[label("outcome", "failed")]);
        self.chat_messages.add(0, &[label("direction", "out"), label("outcome", "failed")]);

        for peer in &setup.peers {
            for reason in WATCHED_REFUSALS {
                let answer = Answer::refused(reason);
                self.messages.add(0, &answer.labels(&peer.name));
            }
        }
    }

    /// `took` runs from the arrival of the request.
    pub fn answered(&self, peer: &str, outcome: &Result<Outcome, Error>, took: Duration) {
        let answer = Answer::of(outcome);

        self.messages.add(1, &answer.labels(peer));
        self.message_duration
            .record(took.as_secs_f64(), &[KeyValue::new("outcome", answer.outcome)]);
    }

    pub(in crate::gateway) fn delivered(&self, psap: &str, received_at: Time) {
        let labels = [label("psap", psap)];

        self.deliveries.add(1, &labels);
        self.delivery_duration.record(seconds_since(received_at), &labels);
    }

    pub(in crate::gateway) fn acknowledged(&self, psap: &str, received_at: Time) {
        self.acknowledgement_duration.record(seconds_since(received_at), &[label("psap", psap)]);
    }

    pub(in crate::gateway) fn notified(&self, outcome: &'static str) {
        self.notifications.add(1, &[KeyValue::new("outcome", outcome)]);
    }

    pub(in crate::gateway) fn chat_message(&self, direction: &'static str, outcome: &'static str) {
        self.chat_messages
            .add(1, &[KeyValue::new("direction", direction), KeyValue::new("outcome", outcome)]);
    }

    pub(in crate::gateway) fn reached_back(&self, errand: &'static str, failure: Option<&Failure>) {
        let outcome = failure.map_or("ok", Failure::kind);
        let labels = [KeyValue::new("errand", errand), KeyValue::new("outcome", outcome)];

        self.reach_backs.add(1, &labels);
    }
}

pub(in crate::gateway) fn seconds_since(time: Time) -> f64 {
    (now() - time).as_seconds_f64().max(0.0)
}

/// The answer to an EDS, in the words that the metrics use.
struct Answer {
    outcome: &'static str,
    reason: &'static str,
}

impl Answer {
    fn of(outcome: &Result<Outcome, Error>) -> Self {
        match outcome {
            Ok(Outcome::Delivered(to)) if to.kind == NodeKind::Psap => {
                Self { outcome: "delivered", reason: "none" }
            }
            Ok(Outcome::Delivered(_)) => Self { outcome: "forwarded", reason: "none" },
            Ok(Outcome::Refused(reason, _)) => Self::refused(*reason),
            Err(Error::Unavailable(cause)) => Self { outcome: "unavailable", reason: cause },
            Err(Error::Forbidden(_)) => Self { outcome: "forbidden", reason: "none" },
            Err(Error::Invalid(cause)) => Self { outcome: "refused", reason: cause },
            Err(_) => Self { outcome: "unavailable", reason: "internal" },
        }
    }

    fn refused(reason: Reason) -> Self {
        Self { outcome: "refused", reason: names::reason(reason) }
    }

    fn labels(&self, peer: &str) -> [KeyValue; 3] {
        [
            label("peer", peer),
            KeyValue::new("outcome", self.outcome),
            KeyValue::new("reason", self.reason),
        ]
    }
}
