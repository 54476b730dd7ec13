//! Wires a configuration into a running gateway.

mod controls;
mod reload;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

pub use reload::Reloader;

use crate::config::{Config, Document};
use crate::gateway::{Gateway, now};
use crate::store::embedded::Embedded;
use crate::store::{Database, DatabaseSettings, Keyring, Store};
use crate::telemetry::{Telemetry, observed};
use crate::tls::Listener;
use crate::{border, console, esinet};
use controls::{Controls, EsinetTls};

/// How long requests in flight may take to finish at shutdown.
const DRAIN_DEADLINE: Duration = Duration::from_secs(5);

pub struct Node {
    gateway: Arc<Gateway>,
    shutdown: CancellationToken,
    listeners: JoinSet<()>,
    /// Outlives the others, so that probes see the drain.
    admin: JoinSet<()>,
    embedded: Option<Embedded>,
}

struct OpenedStore {
    store: Store,
    /// The Postgres that was started for it, if any.
    embedded: Option<Embedded>,
}

impl Node {
    pub async fn start(config: Config, telemetry: &Telemetry) -> Result<(Self, Controls)> {
        let Config { document, setup, border_tls, terminating, notices, flaws, .. } = config;
        for notice in &notices {
            tracing::warn!("{notice}");
        }

        raise_descriptor_limit();
        if let Some(country) = setup.psaps.first().map(|psap| psap.country) {
            tokio::task::spawn_blocking(move || country.warm_up());
        }

        // A node with no PSAPs has none of these.
        let (mut store, mut embedded, mut esinet_tls) = (None, None, None);
        if let Some(terminating) = terminating {
            let opened = open_store(&document, terminating.database, terminating.keyring).await?;
            store = Some(opened.store);
            embedded = opened.embedded;
            esinet_tls = Some(EsinetTls::new(terminating.esinet_tls, &setup));
        }

        let shutdown = CancellationToken::new();
        let gateway = Gateway::new(setup, store, shutdown.clone());
        gateway.connect().await?;

        let mut node = Self {
            gateway: gateway.clone(),
            shutdown: shutdown.clone(),
            listeners: JoinSet::new(),
            admin: JoinSet::new(),
            embedded,
        };

        let border_tls = watch::Sender::new(Arc::new(border_tls));
        let listener = Listener::bind("border", document.border.listen, shutdown.clone())?;
        let router = observed(border::router(gateway.clone()));
        node.listeners.spawn(listener.serve_https(border_tls.subscribe(), router));

        if let Some(tls) = &esinet_tls {
            node.open_esinet(&document, tls)?;
            node.open_sip(&document, tls).await?;
        }

        let listener = Listener::bind("admin", document.admin.listen, CancellationToken::new())?;
        node.admin.spawn(listener.serve_http(telemetry.admin_router(gateway)));

        tracing::info!(version = env!("CARGO_PKG_VERSION"), node = document.node.uri, "started");
        let gateway = node.gateway.clone();
        Ok((node, Controls { gateway, flaws, started: document, border_tls, esinet_tls }))
    }

    /// The HTTP listeners of the ESInet side, the console's among them.
    fn open_esinet(&mut self, document: &Document, tls: &EsinetTls) -> Result<()> {
        let listener = Listener::bind("esinet", document.esinet.listen, self.shutdown.clone())?;
        let router = observed(esinet::router(&self.gateway)?);
        self.listeners.spawn(listener.serve_https(tls.http.subscribe(), router));

        if let Some(address) = document.console.listen {
            let listener = Listener::bind("console", address, self.shutdown.clone())?;
            let router = observed(console::router(&self.gateway));
            if document.console.tls {
                self.listeners.spawn(listener.serve_https(tls.console.subscribe(), router));
            } else {
                self.listeners.spawn(listener.serve_http(router));
            }
        }
        Ok(())
    }

    async fn open_sip(&mut self, document: &Document, tls: &EsinetTls) -> Result<()> {
        let bind = |name, address| Listener::bind(name, address, self.shutdown.clone());

        let sip = esinet::sip::Server::new(self.gateway.clone(), self.shutdown.clone());
        self.listeners.spawn(sip.clone().send_chats());
        if document.sip.listen.or(document.sip.tls_listen).is_some() {
            self.listeners.spawn(sip.clone().keep_subscriptions());
        }

        if let Some(address) = document.sip.listen {
            let socket = esinet::sip::Datagrams::bind(address)
                .await
                .with_context(|| format!("the sip listener cannot use {address} for UDP"))?;
            self.listeners.spawn(sip.clone().serve_udp(socket, address));
            self.listeners.spawn(sip.clone().serve_tcp(bind("sip", address)?));
        }

        if let Some(address) = document.sip.tls_listen {
            self.listeners.spawn(sip.serve_tls(bind("sip-tls", address)?, tls.sip.subscribe()));
        }
        Ok(())
    }

    /// Serves until `stop` returns, then drains.
    pub async fn run_until(mut self, stop: impl Future<Output = Result<()>>) -> Result<()> {
        let gateway = self.gateway.clone();
        let mut upkeep = tokio::spawn(async move { gateway.run().await });
        let outcome = tokio::select! {
            outcome = stop => outcome,
            failure = &mut upkeep => failure?.map(|_| ()).map_err(Into::into),
        };

        tracing::info!("draining");
        self.shutdown.cancel();
        if tokio::time::timeout(DRAIN_DEADLINE, self.listeners.join_all()).await.is_err() {
            tracing::warn!(
                "some connections did not end within {DRAIN_DEADLINE:?}, and are being cut"
            );
        }

        self.gateway.drain_queues().await;
        upkeep.abort();
        self.gateway.leave().await;
        self.admin.abort_all();
        tokio::task::spawn_blocking(move || drop(self.embedded)).await?;

        tracing::info!("stopped");
        outcome
    }
}

async fn open_store(
    document: &Document,
    external: Option<DatabaseSettings>,
    keyring: Keyring,
) -> Result<OpenedStore> {
    let section = &document.database;
    let (settings, embedded) = match external {
        Some(settings) => (settings, None),
        None => {
            tracing::warn!(
                "starting the embedded Postgres, which is for trials: in production, set database.url"
            );
            let embedded = Embedded::start(&section.folder, section.binaries.as_deref()).await?;
            (embedded.settings(), Some(embedded))
        }
    };

    let database = Database::new(settings, section.max_connections)?;
    let store = Store::new(database, keyring, document.sibling_address(), section.max_format, now);
    Ok(OpenedStore { store, embedded })
}

/// The usual soft limit of 1024 is below the listeners' own bounds.
fn raise_descriptor_limit() {
    const WANTED: u64 = 65_536;
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, soft.max(hard.min(WANTED)), hard);
    }
}
