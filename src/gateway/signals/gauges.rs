//! The states that are read whenever metrics are collected.

use std::sync::Arc;
use std::time::Duration;

use opentelemetry::KeyValue;

use super::metrics::{label, meter, seconds_since};
use crate::gateway::{Gateway, Psap, now};
use crate::model::Time;
use crate::store::{Census, PsapCensus, Store};

const CENSUS_PAUSE: Duration = Duration::from_secs(5);
const CENSUS_DEADLINE: Duration = Duration::from_secs(2);

type Observations = Vec<(f64, Vec<KeyValue>)>;

impl Gateway {
    /// Brings the figures that come from the database up to date. If it is slow, there are none.
    pub async fn take_census(&self) {
        let Some(store) = &self.store else { return };
        let census = tokio::time::timeout(CENSUS_DEADLINE, store.census(now())).await;
        self.census.store(census.ok().and_then(Result::ok).map(Arc::new));
    }

    pub(in crate::gateway) async fn keep_census(&self) {
        loop {
            self.take_census().await;
            tokio::time::sleep(CENSUS_PAUSE).await;
        }
    }

    pub(in crate::gateway) fn register_gauges(self: &Arc<Self>) {
        let gauge = |name, unit, meaning, read: fn(&Self) -> Observations| {
            let gateway = Arc::downgrade(self);
            let observe = move |observer: &dyn opentelemetry::metrics::AsyncInstrument<f64>| {
                gateway
                    .upgrade()
                    .iter()
                    .flat_map(|gateway| read(gateway))
                    .for_each(|(value, labels)| observer.observe(value, &labels));
            };
            meter()
                .f64_observable_gauge(name)
                .with_unit(unit)
                .with_description(meaning)
                .with_callback(observe)
                .build();
        };
        gauge("pemea.ready", "", "1 if an EDS can be taken", |gateway| {
            vec![(f64::from(gateway.readiness().is_ok()), vec![])]
        });
        gauge("pemea.streams", "", "Open streams of calls", |gateway| {
            let streams = |psap: &Psap| {
                (gateway.sightings.streams_of(&psap.name) as f64, vec![label("psap", &psap.name)])
            };
            gateway.setup().psaps.iter().map(streams).collect()
        });
        gauge(
            "pemea.calls.unacknowledged",
            "",
            "Live calls that nobody has acknowledged",
            |gateway| gateway.by_psap(|census| census.unacknowledged as f64),
        );
        gauge(
            "pemea.calls.unacknowledged.oldest",
            "s",
            "The age of the oldest of those",
            |gateway| {
                let time_of = |id: uuid::Uuid| {
                    Time::from_unix_timestamp(id.get_timestamp()?.to_unix().0.cast_signed()).ok()
                };
                gateway.by_psap(|census| census.oldest.and_then(time_of).map_or(0.0, seconds_since))
            },
        );
        gauge("pemea.query_keys", "", "The query keys of legacy PSAPs", Self::query_keys);
        gauge("pemea.forwards.queued", "", "Messages waiting for a next hop", |gateway| {
            vec![(gateway.queues.tasks.len() as f64, vec![])]
        });
        gauge(
            "pemea.purge.lag",
            "s",
            "How long the oldest expired call has awaited deletion",
            |gateway| {
                Vec::from_iter(
                    gateway
                        .census
                        .load()
                        .as_ref()
                        .map(|census| (census.overdue_since.map_or(0.0, seconds_since), vec![])),
                )
            },
        );
        gauge(
            "pemea.certificate.expiry.timestamp",
            "s",
            "When a certificate ends, in Unix time",
            Self::certificate_expiries,
        );
        gauge("db.client.connection.count", "", "Connections to the database", |gateway| {
            let counts =
                gateway.store.iter().map(Store::pool_status).flat_map(|pool| {
                    [("idle", pool.available), ("used", pool.size - pool.available)]
                });
            counts
                .map(|(state, count)| {
                    (count as f64, vec![pool_name(), label("db.client.connection.state", state)])
                })
                .collect()
        });
        gauge("db.client.connection.max", "", "The size of the pool", |gateway| {
            gateway.of_pool(|pool| pool.max_size)
        });
        gauge(
            "db.client.connection.pending_requests",
            "",
            "Statements waiting for a connection",
            |gateway| gateway.of_pool(|pool| pool.waiting),
        );
    }

    fn by_psap(&self, read: impl Fn(&PsapCensus) -> f64) -> Observations {
        let Some(census) = self.census.load_full() else { return Vec::new() };
        let empty = PsapCensus::default();
        self.setup()
            .psaps
            .iter()
            .map(|psap| {
                (read(row_of(&census, psap).unwrap_or(&empty)), vec![label("psap", &psap.name)])
            })
            .collect()
    }

    fn query_keys(&self) -> Observations {
        let Some(census) = self.census.load_full() else { return Vec::new() };
        let states = |psap: &Psap| {
            let (held, resting) =
                row_of(&census, psap).map_or((0, 0), |row| (row.keys_held, row.keys_resting));
            [
                ("held", held),
                ("resting", resting),
                ("free", (psap.query_keys.len() as i64 - held - resting).max(0)),
            ]
            .map(|(state, count)| {
                (count as f64, vec![label("psap", &psap.name), label("state", state)])
            })
        };
        self.setup()
            .psaps
            .iter()
            .filter(|psap| !psap.query_keys.is_empty())
            .flat_map(states)
            .collect()
    }

    fn certificate_expiries(&self) -> Observations {
        let setup = self.setup();
        let own = setup.own_certificates.iter().map(|(name, ends)| ("own", name.clone(), *ends));
        let is_configured = |name: &str| setup.peer(name).is_some() || setup.client(name).is_some();
        let seen = self.sightings.all().into_iter().filter(|seen| is_configured(&seen.name));
        let seen = seen.filter_map(|seen| {
            Some((if seen.is_peer { "peer" } else { "client" }, seen.name, seen.certificate_ends?))
        });
        own.chain(seen)
            .map(|(holder, name, ends)| {
                (ends.unix_timestamp() as f64, vec![label("holder", holder), label("name", &name)])
            })
            .collect()
    }

    fn of_pool(&self, read: fn(deadpool::Status) -> usize) -> Observations {
        self.store
            .iter()
            .map(|store| (read(store.pool_status()) as f64, vec![pool_name()]))
            .collect()
    }
}

fn row_of<'c>(census: &'c Census, psap: &Psap) -> Option<&'c PsapCensus> {
    census.psaps.iter().find(|row| row.psap == psap.name)
}

fn pool_name() -> KeyValue {
    KeyValue::new("db.client.connection.pool.name", "calls")
}
