//! The states that are read whenever metrics are collected.

use std::sync::Arc;
use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry::metrics::AsyncInstrument;

use super::metrics::{label, meter, seconds_since};
use crate::gateway::{Gateway, now};
use crate::model::{Psap, Time};
use crate::store::{Census, PsapCensus, Store};

const CENSUS_PAUSE: Duration = Duration::from_secs(5);
const CENSUS_DEADLINE: Duration = Duration::from_secs(2);

struct Gauge {
    name: &'static str,
    unit: &'static str,
    meaning: &'static str,
    read: fn(&Gateway) -> Vec<Observation>,
}

/// One value of a gauge, with the labels that tell it from the gauge's other values.
struct Observation {
    value: f64,
    labels: Vec<KeyValue>,
}

const GAUGES: &[Gauge] = &[
    Gauge { name: "pemea.ready", unit: "", meaning: "1 if an EDS can be taken", read: ready },
    Gauge {
        name: "pemea.outage",
        unit: "",
        meaning: "1 while memory stands in for the database",
        read: outage,
    },
    Gauge {
        name: "pemea.outage.duration",
        unit: "s",
        meaning: "How long the database has been away",
        read: outage_duration,
    },
    Gauge {
        name: "pemea.outage.backlog",
        unit: "",
        meaning: "What waits in memory for the database",
        read: backlog,
    },
    Gauge {
        name: "pemea.outage.backlog.fullness",
        unit: "",
        meaning: "How full that is, from 0 to 1",
        read: backlog_fullness,
    },
    Gauge {
        name: "pemea.calls.in_memory",
        unit: "",
        meaning: "Stored calls that are also in memory",
        read: calls_in_memory,
    },
    Gauge { name: "pemea.siblings", unit: "", meaning: "The other replicas", read: siblings },
    Gauge {
        name: "pemea.clock.lead",
        unit: "s",
        meaning: "How far the host's clock is ahead of the database's",
        read: clock_lead,
    },
    Gauge { name: "pemea.streams", unit: "", meaning: "Open streams of calls", read: open_streams },
    Gauge {
        name: "pemea.calls.unacknowledged",
        unit: "",
        meaning: "Live calls that nobody has acknowledged",
        read: unacknowledged_calls,
    },
    Gauge {
        name: "pemea.calls.unacknowledged.oldest",
        unit: "s",
        meaning: "The age of the oldest of those",
        read: oldest_unacknowledged_age,
    },
    Gauge {
        name: "pemea.query_keys",
        unit: "",
        meaning: "The query keys of legacy PSAPs",
        read: query_keys,
    },
    Gauge {
        name: "pemea.forwards.queued",
        unit: "",
        meaning: "Messages waiting for a next hop",
        read: queued_forwards,
    },
    Gauge {
        name: "pemea.purge.lag",
        unit: "s",
        meaning: "How long the oldest expired call has awaited deletion",
        read: purge_lag,
    },
    Gauge {
        name: "pemea.certificate.expiry.timestamp",
        unit: "s",
        meaning: "When a certificate ends, in Unix time",
        read: certificate_expiries,
    },
    Gauge {
        name: "db.client.connection.count",
        unit: "",
        meaning: "Connections to the database",
        read: connections,
    },
    Gauge {
        name: "db.client.connection.max",
        unit: "",
        meaning: "The size of the pool",
        read: max_connections,
    },
    Gauge {
        name: "db.client.connection.pending_requests",
        unit: "",
        meaning: "Statements waiting for a connection",
        read: waiting_statements,
    },
];

impl Gateway {
    /// Refreshes the figures that come from the database. If it fails or is slow, the old figures
    /// are dropped, so that stale ones are never reported.
    pub async fn take_census(&self) {
        let Some(store) = &self.store else { return };

        let census = match tokio::time::timeout(CENSUS_DEADLINE, store.census(now())).await {
            Ok(Ok(census)) => Some(Arc::new(census)),
            Ok(Err(_)) | Err(_) => None,
        };
        self.census.store(census);
    }

    pub(in crate::gateway) async fn keep_census(&self) {
        loop {
            self.take_census().await;
            tokio::time::sleep(CENSUS_PAUSE).await;
        }
    }

    pub(in crate::gateway) fn register_gauges(self: &Arc<Self>) {
        for gauge in GAUGES {
            // The meter keeps its callbacks, so a strong reference would keep the gateway alive.
            let gateway = Arc::downgrade(self);
            let observe = move |observer: &dyn AsyncInstrument<f64>| {
                let Some(gateway) = gateway.upgrade() else { return };

                for observation in (gauge.read)(&gateway) {
                    observer.observe(observation.value, &observation.labels);
                }
            };

            meter()
                .f64_observable_gauge(gauge.name)
                .with_unit(gauge.unit)
                .with_description(gauge.meaning)
                .with_callback(observe)
                .build();
        }
    }
}

impl Observation {
    fn unlabelled(value: f64) -> Self {
        Self { value, labels: Vec::new() }
    }

    fn of_psap(psap: &Psap, value: f64) -> Self {
        Self { value, labels: vec![label("psap", &psap.name)] }
    }
}

fn ready(gateway: &Gateway) -> Vec<Observation> {
    let is_ready = gateway.readiness().is_ok();
    vec![Observation::unlabelled(f64::from(is_ready))]
}

fn outage(gateway: &Gateway) -> Vec<Observation> {
    of_store(gateway, |store| Some(store.serves_from_memory().into()))
}

fn outage_duration(gateway: &Gateway) -> Vec<Observation> {
    of_store(gateway, |store| {
        Some(store.outage().map_or(0.0, |outage| outage.since.elapsed().as_secs_f64()))
    })
}

fn backlog(gateway: &Gateway) -> Vec<Observation> {
    let Some(kept) = gateway.store.as_ref().map(Store::memory_use) else { return Vec::new() };
    counted("kind", [("change", kept.changes), ("audit_entry", kept.audit_entries)])
}

fn backlog_fullness(gateway: &Gateway) -> Vec<Observation> {
    of_store(gateway, |store| Some(store.memory_use().fullness))
}

fn calls_in_memory(gateway: &Gateway) -> Vec<Observation> {
    of_store(gateway, |store| Some(store.memory_use().calls as f64))
}

fn siblings(gateway: &Gateway) -> Vec<Observation> {
    let Some(count) = gateway.store.as_ref().map(Store::sibling_count) else { return Vec::new() };
    counted("state", [("in_contact", count.in_contact), ("silent", count.silent)])
}

fn clock_lead(gateway: &Gateway) -> Vec<Observation> {
    of_store(gateway, |store| Some(store.clocks()?.own_lead.as_seconds_f64()))
}

fn open_streams(gateway: &Gateway) -> Vec<Observation> {
    let observe = |psap: &Psap| {
        let streams = gateway.sightings.streams_of(&psap.name);
        Observation::of_psap(psap, streams as f64)
    };

    gateway.setup().psaps.iter().map(observe).collect()
}

fn unacknowledged_calls(gateway: &Gateway) -> Vec<Observation> {
    by_psap(gateway, |row| row.unacknowledged as f64)
}

fn oldest_unacknowledged_age(gateway: &Gateway) -> Vec<Observation> {
    by_psap(gateway, |row| row.oldest.and_then(time_of_id).map_or(0.0, seconds_since))
}

fn query_keys(gateway: &Gateway) -> Vec<Observation> {
    let Some(census) = gateway.census.load_full() else { return Vec::new() };
    let setup = gateway.setup();

    let mut observations = Vec::new();
    for psap in setup.psaps.iter().filter(|psap| !psap.query_keys.is_empty()) {
        let row = row_of(&census, psap);
        let held = row.map_or(0, |row| row.keys_held);
        let resting = row.map_or(0, |row| row.keys_resting);
        let free = (psap.query_keys.len() as i64 - held - resting).max(0);

        let keys = |state, count: i64| Observation {
            value: count as f64,
            labels: vec![label("psap", &psap.name), label("state", state)],
        };
        observations.extend([keys("held", held), keys("resting", resting), keys("free", free)]);
    }

    observations
}

fn queued_forwards(gateway: &Gateway) -> Vec<Observation> {
    vec![Observation::unlabelled(gateway.queues.tasks.len() as f64)]
}

fn purge_lag(gateway: &Gateway) -> Vec<Observation> {
    let Some(census) = gateway.census.load_full() else { return Vec::new() };

    let lag = census.overdue_since.map_or(0.0, seconds_since);
    vec![Observation::unlabelled(lag)]
}

/// The gateway's own certificates, then those that peers and clients have shown.
fn certificate_expiries(gateway: &Gateway) -> Vec<Observation> {
    let setup = gateway.setup();
    let expiry = |holder: &str, name: &str, ends: Time| Observation {
        value: ends.unix_timestamp() as f64,
        labels: vec![label("holder", holder), label("name", name)],
    };

    let mut observations = Vec::new();
    for (name, ends) in &setup.own_certificates {
        observations.push(expiry("own", name, *ends));
    }

    for seen in gateway.sightings.all() {
        let is_configured = setup.peer(&seen.name).is_some() || setup.client(&seen.name).is_some();
        if is_configured && let Some(ends) = seen.certificate_ends {
            let holder = if seen.is_peer { "peer" } else { "client" };
            observations.push(expiry(holder, &seen.name, ends));
        }
    }

    observations
}

fn connections(gateway: &Gateway) -> Vec<Observation> {
    let Some(pool) = gateway.store.as_ref().map(Store::pool_status) else { return Vec::new() };

    let in_state = |state, count: usize| Observation {
        value: count as f64,
        labels: vec![pool_name(), label("db.client.connection.state", state)],
    };
    vec![in_state("idle", pool.available), in_state("used", pool.size - pool.available)]
}

fn max_connections(gateway: &Gateway) -> Vec<Observation> {
    of_pool(gateway, |pool| pool.max_size)
}

fn waiting_statements(gateway: &Gateway) -> Vec<Observation> {
    of_pool(gateway, |pool| pool.waiting)
}

/// One figure from the census for each PSAP. A PSAP that the census does not list reads as zero.
fn by_psap(gateway: &Gateway, read: fn(&PsapCensus) -> f64) -> Vec<Observation> {
    let Some(census) = gateway.census.load_full() else { return Vec::new() };

    let empty = PsapCensus::default();
    let observe = |psap: &Psap| {
        let row = row_of(&census, psap).unwrap_or(&empty);
        Observation::of_psap(psap, read(row))
    };

    gateway.setup().psaps.iter().map(observe).collect()
}

/// One figure from the store, or none on a node without a database.
fn of_store(gateway: &Gateway, read: fn(&Store) -> Option<f64>) -> Vec<Observation> {
    Vec::from_iter(gateway.store.as_ref().and_then(read).map(Observation::unlabelled))
}

/// A count for each value of the label `name`.
fn counted(name: &'static str, counts: [(&str, usize); 2]) -> Vec<Observation> {
    counts
        .map(|(value, count)| Observation { value: count as f64, labels: vec![label(name, value)] })
        .into()
}

/// One figure from the connection pool, or none on a node without a database.
fn of_pool(gateway: &Gateway, read: fn(deadpool::Status) -> usize) -> Vec<Observation> {
    let Some(store) = &gateway.store else { return Vec::new() };

    let value = read(store.pool_status()) as f64;
    vec![Observation { value, labels: vec![pool_name()] }]
}

/// A call's id holds the time at which it was made. This reads it, to the second.
fn time_of_id(id: uuid::Uuid) -> Option<Time> {
    let (seconds, _nanoseconds) = id.get_timestamp()?.to_unix();
    Time::from_unix_timestamp(seconds.cast_signed()).ok()
}

fn row_of<'c>(census: &'c Census, psap: &Psap) -> Option<&'c PsapCensus> {
    census.psaps.iter().find(|row| row.psap == psap.name)
}

fn pool_name() -> KeyValue {
    KeyValue::new("db.client.connection.pool.name", "calls")
}
