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
        let [sip, console, http] = Self::variants(tls, setup).map(watch::Sender::new);
        Self { http, sip, console }
    }

    /// For SIP, for the console and for HTTP.
    fn variants(tls: ServerTls, setup: &Setup) -> [Arc<ServerTls>; 3] {
        [
            tls.without_alpn(),
            setup.console.as_ref().map_or(&tls, |console| &console.trust).clone(),
            tls,
        ]
        .map(Arc::new)
    }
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
            for (sender, tls) in [&senders.sip, &senders.console, &senders.http]
                .into_iter()
                .zip(EsinetTls::variants(tls, &self.gateway.setup()))
            {
                sender.send_replace(tls);
            }
        }
        notices.iter().for_each(|notice| tracing::warn!("{notice}"));
        let started = &self.started;
        if started.listeners() != document.listeners()
            || started.database != document.database
            || started.outage.advertise != document.outage.advertise
            || started.log != document.log
            || started.console.tls != document.console.tls
        {
            tracing::warn!(
                "changes to listen addresses, console.tls, outage.advertise, [database] and [log] take effect only at a restart"
            );
        }
        Ok(())
    }
}
