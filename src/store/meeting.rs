//! Learns from the database where the other replicas are, what they can read, and how the hosts' clocks compare.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::{ArcSwap, ArcSwapOption};
use sqlx::{FromRow, Row};
use tokio::time::{Instant, timeout};

use super::{Format, Store, StoreError};
use crate::model::Time;

/// A reading of the database's clock that took longer is too vague to use.
const CLOCK_READING: Duration = Duration::from_millis(250);
const NAME_LOOKUP: Duration = Duration::from_secs(1);

/// What this replica knows of its own host.
pub(super) struct Host {
    /// As it is configured, where the IP address may be unspecified.
    listens_at: SocketAddr,
    address: ArcSwapOption<SocketAddr>,
    clocks: ArcSwapOption<Clocks>,
    started: Instant,
    /// The latest format that the operator allows.
    max_format: Format,
    /// The format in use: the latest that is allowed and that every replica can read.
    format: ArcSwap<Format>,
}

/// How far the clocks of this replica's host and of the others' are ahead of the database's.
pub struct Clocks {
    pub own_lead: time::Duration,
    pub other_leads: Vec<time::Duration>,
}

#[derive(FromRow)]
struct Other {
    address: Option<String>,
    clock_lead_ms: Option<i64>,
    is_running: bool,
}

impl Host {
    pub fn new(listens_at: SocketAddr, max_format: Format) -> Self {
        let address = Some(listens_at).filter(|address| !address.ip().is_unspecified());
        Self {
            listens_at,
            address: ArcSwapOption::from_pointee(address),
            clocks: ArcSwapOption::empty(),
            started: Instant::now(),
            max_format,
            format: ArcSwap::from_pointee(Format::One),
        }
    }

    /// The format to store payloads in.
    pub fn format(&self) -> Format {
        **self.format.load()
    }

    /// Where other replicas reach this one, if that is known.
    pub fn address(&self) -> Option<SocketAddr> {
        self.address.load().as_deref().copied()
    }
}

impl Store {
    /// The clocks as they were when last compared with the database's.
    pub fn clocks(&self) -> Option<Arc<Clocks>> {
        self.host.clocks.load_full()
    }

    /// A replica that listens on all of its addresses is reached at the one that it uses for the database.
    pub(super) async fn learn_own_address(&self) {
        let listens_at = self.host.listens_at;
        if listens_at.ip().is_unspecified()
            && let Ok(Some(ip)) =
                timeout(NAME_LOOKUP, self.database.settings().local_address()).await
        {
            self.host.address.store(Some(SocketAddr::new(ip, listens_at.port()).into()));
        }
    }

    pub(super) async fn meet_replicas(&self) -> Result<(), StoreError> {
        self.agree_on_format().await?;

        let others = self.other_replicas().await?;
        let (running, stopped): (Vec<_>, Vec<_>) =
            others.iter().partition(|other| other.is_running);

        let address = |other: &&Other| other.address.as_ref()?.parse().ok();
        self.siblings.set_roll(
            running.iter().map(address).collect(),
            stopped.iter().filter_map(address).collect(),
        );

        if let Some(own_lead) = self.own_lead().await? {
            let leads = running.iter().filter_map(|other| other.clock_lead_ms);
            let other_leads = leads.map(time::Duration::milliseconds).collect();
            self.host.clocks.store(Some(Clocks { own_lead, other_leads }.into()));
        }
        Ok(())
    }

    async fn agree_on_format(&self) -> Result<(), StoreError> {
        // Replicas that stopped recently count too, because they may be restarting.
        let statement =
            "SELECT min(reads_format) FROM replicas WHERE seen_at > now() - interval '10 minutes'";
        let common: Option<i64> =
            self.database.background_row(|| sqlx::query(statement)).await?.try_get(0)?;

        let common =
            common.and_then(|number| Format::try_from(number).ok()).unwrap_or(Format::LATEST);
        let format = common.min(self.host.max_format);
        if *self.host.format.swap(format.into()) != format {
            tracing::info!(format = format as u8, "calls are stored in this format from now on");
        }
        Ok(())
    }

    /// The last to have run at each address, apart from earlier runs of this replica.
    async fn other_replicas(&self) -> Result<Vec<Other>, StoreError> {
        let statement = "SELECT DISTINCT ON (coalesce(address, id::text))
                                address, clock_lead_ms, id IN (SELECT id FROM running_replicas) AS is_running
                         FROM replicas
                         WHERE id <> $1 AND ((address = $2) IS NOT TRUE OR seen_at > now() - make_interval(secs => $3))
                         ORDER BY coalesce(address, id::text), seen_at DESC";
        let query = || {
            sqlx::query(statement)
                .bind(self.replica.id)
                .bind(self.host.address().map(|address| address.to_string()))
                .bind(self.host.started.elapsed().as_secs_f64())
        };
        let rows = self.database.background_rows(query).await?;
        Ok(rows.iter().map(Other::from_row).collect::<Result<_, _>>()?)
    }

    /// How far this host's clock is ahead of the database's. `None` if the reading was too slow to
    /// trust.
    async fn own_lead(&self) -> Result<Option<time::Duration>, StoreError> {
        let (asked_at, asked) = (Time::now_utc(), Instant::now());
        let row = self.database.background_row(|| sqlx::query("SELECT clock_timestamp()")).await?;

        let took = asked.elapsed();
        let database_time: Time = row.try_get(0)?;

        // The database is taken to have read its clock half way through the round trip.
        Ok((took < CLOCK_READING).then(|| asked_at + took / 2 - database_time))
    }
}
