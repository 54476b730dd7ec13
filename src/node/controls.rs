//! Applies a new configuration to a running node.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use tokio::sync::watch;

use crate::config::{Config, Document, Flaws};
use crate::gateway::{Gateway, Setup};
use crate::tls::ServerTls;

/// What a reload acts on.
pub struct Controls {
    pub(super) gateway: Arc<Gateway>,
    /// The configuration that the gateway started with.
    pub(super) started: Document,
    /// What is wrong with the certificates in use.
    pub(super) flaws: Flaws,
    pub(super) border_tls: watch::Sender<Arc<ServerTls>>,
    pub(super) esinet_tls: Option<EsinetTls>,
}

pub(super) struct EsinetTls {
    pub(super) http: watch::Sender<Arc<ServerTls>>,
    pub(super) sip: watch::Sender<Arc<ServerTls>>,
    pub(super) console: watch::Sender<Arc<ServerTls>>,
}

impl EsinetTls {
    pub(super) fn new(tls: ServerTls, setup: &Setup) -> Self {
        Self {
            sip: watch::Sender::new(Arc::new(tls.without_alpn())),
            console: watch::Sender::new(for_console(&tls, setup)),
            http: watch::Sender::new(Arc::new(tls)),
        }
    }

    fn replace(&self, tls: ServerTls, setup: &Setup) {
        self.sip.send_replace(Arc::new(tls.without_alpn()));
        self.console.send_replace(for_console(&tls, setup));
        self.http.send_replace(Arc::new(tls));
    }
}

fn for_console(esinet: &ServerTls, setup: &Setup) -> Arc<ServerTls> {
    let tls = setup.console.as_ref().map_or(esinet, |console| &console.trust);
    Arc::new(tls.clone())
}

impl Controls {
    /// Changes nothing unless all of `config` can be used.
    pub async fn apply(&mut self, config: Config) -> Result<()> {
        let Config { document, setup, border_tls, terminating, notices, flaws, .. } = config;

        if let Some(flaw) = flaws.first_new(&self.flaws) {
            bail!("peers would refuse {flaw}. If that is meant, restart");
        }
        ensure!(
            terminating.is_some() == self.esinet_tls.is_some(),
            "adding the first PSAP, or removing the last, needs a restart"
        );

        let (esinet_tls, keyring) =
            terminating.map(|terminating| (terminating.esinet_tls, terminating.keyring)).unzip();
        self.gateway.reload(setup, keyring).await?;

        self.flaws = flaws;
        self.border_tls.send_replace(Arc::new(border_tls));
        if let Some((senders, tls)) = self.esinet_tls.as_ref().zip(esinet_tls) {
            senders.replace(tls, &self.gateway.setup());
        }

        for notice in &notices {
            tracing::warn!("{notice}");
        }
        if needs_restart(&self.started, &document) {
            tracing::warn!(
                "changes to listen addresses, console.tls, outage.advertise, [database] and [log] take effect only at a restart"
            );
        }
        Ok(())
    }
}

fn needs_restart(started: &Document, changed: &Document) -> bool {
    started.listeners() != changed.listeners()
        || started.database != changed.database
        || started.outage.advertise != changed.outage.advertise
        || started.log != changed.log
        || started.console.tls != changed.console.tls
}
