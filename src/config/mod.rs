//! Reads the configuration, and reports every fault in it at once.

mod document;
mod faults;
mod parties;
mod routes;
mod schema;

use std::path::Path;

use anyhow::Context;
use zeroize::Zeroizing;

pub use document::Document;
pub use faults::Faults;
pub use schema::{Listener, Span};

use crate::gateway::{Setup, now};
use crate::store::{DatabaseSettings, Keyring};
use crate::tls::{Credentials, KeyPair, ServerTls, Trust};
use crate::wire::text;

/// A certificate that ends within this time gets a notice.
const EXPIRY_NOTICE: time::Duration = time::Duration::days(30);

/// A configuration with all its files read and checked.
pub struct Config {
    pub document: Document,
    pub setup: Setup,
    pub border_tls: ServerTls,
    /// `None` on a node with no PSAPs.
    pub terminating: Option<Terminating>,
    /// What is odd, and does not stop the gateway.
    pub notices: Vec<String>,
}

/// What only a node with PSAPs needs.
pub struct Terminating {
    pub esinet_tls: ServerTls,
    pub keyring: Keyring,
    /// `None` for the embedded Postgres.
    pub database: Option<DatabaseSettings>,
}

impl Config {
    pub fn load(file: &Path) -> Result<Self, Faults> {
        let mut faults = Faults::new(file);
        let Some(document) = Document::read(file, &mut faults) else { return Err(faults) };
        let (peers, clients) =
            (parties::peers(&document, &mut faults), parties::clients(&document, &mut faults));
        let peer_credentials = peers.iter().map(|peer| peer.credentials.clone()).collect();
        let border_tls =
            server_tls("border", &document.border.listener(), peer_credentials, &mut faults);
        let client_credentials = clients.iter().map(|client| client.credentials.clone()).collect();
        let terminating = (!document.psaps.is_empty())
            .then(|| terminating(&document, client_credentials, &mut faults))
            .flatten();
        check_addresses(&document, &mut faults);
        let setup = Setup {
            node: document.node.uri.clone(),
            public_url: document.esinet.public_url(),
            match_window: document.esinet.match_window.0,
            audit_retention: document.retention.audit.0,
            psaps: parties::psaps(&document, &mut faults),
            routes: routes::table(&document, &mut faults),
            peers,
            clients,
        };
        match border_tls {
            Some(border_tls) if faults.is_empty() => {
                Ok(Self { document, setup, border_tls, terminating, notices: faults.notices })
            }
            _ => Err(faults),
        }
    }
}

/// The text of a file, in whichever encoding it was saved.
pub fn read_text(file: &Path) -> anyhow::Result<String> {
    let bytes = Zeroizing::new(
        std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?,
    );
    Ok(text::decode(&bytes, &[]).text.into_owned())
}

pub fn read_keyring(file: &Path) -> anyhow::Result<Keyring> {
    Keyring::parse(&Zeroizing::new(read_text(file)?))
        .map_err(|cause| anyhow::anyhow!("{}: {cause}", file.display()))
}

fn terminating(
    document: &Document,
    clients: Vec<Credentials>,
    faults: &mut Faults,
) -> Option<Terminating> {
    let esinet_tls = server_tls("esinet", &document.esinet.listener(), clients, faults);
    let keyring = faults.check("database.keyring", read_keyring(&document.database.keyring));
    let database = document.database.url.as_deref().map(DatabaseSettings::from_url).transpose();
    let database = faults.check("database.url", database);
    if document.database.max_connections < 4 {
        faults.add("database.max_connections", "it must be at least 4");
    }
    if let Some(folder) =
        document.database.binaries.as_ref().filter(|folder| !folder.join("initdb").is_file())
    {
        faults.add("database.binaries", format!("{} does not hold initdb", folder.display()));
    }
    if !url::Url::parse(&document.esinet.public_url()).is_ok_and(|url| url.scheme() == "https") {
        faults.add("esinet.public_url", "it must be an https URL");
    }
    if document.esinet.public_url.is_none() && !document.esinet.listen.ip().is_loopback() {
        faults.add("esinet.public_url", "it is needed when the listener is not on loopback, because reach-back URIs start with it");
    }
    if document.esinet.ca == document.border.ca {
        faults.notice(
            "esinet.ca",
            "it is also border.ca, and the two sides should have separate trust roots",
        );
    }
    Some(Terminating { esinet_tls: esinet_tls?, keyring: keyring?, database: database? })
}

fn server_tls(
    section: &str,
    listener: &Listener,
    parties: Vec<Credentials>,
    faults: &mut Faults,
) -> Option<ServerTls> {
    let own = key_pair(section, listener.certificate, listener.key, faults);
    let trust = faults.check(section, Trust::load(listener.ca, listener.crls));
    faults.check(section, ServerTls::new(&own?, &trust?, parties))
}

fn key_pair(place: &str, certificate: &Path, key: &Path, faults: &mut Faults) -> Option<KeyPair> {
    let pair = faults.check(place, KeyPair::load(certificate, key))?;
    let (ends, file) = (pair.certificate.not_after, certificate.display());
    if ends < now() {
        faults.add(place, format!("{file} expired on {}", ends.date()));
    } else if ends < now() + EXPIRY_NOTICE {
        faults.notice(place, format!("{file} expires on {}", ends.date()));
    }
    Some(pair)
}

fn check_addresses(document: &Document, faults: &mut Faults) {
    if url::Url::parse(&document.node.uri).is_err() {
        faults.add("node.uri", "it must be this node's URI, such as https://psp.example/pemea");
    }
    let listeners = document.listeners();
    for (index, (section, address)) in listeners.iter().enumerate() {
        if let Some((other, _)) = listeners[..index].iter().find(|(_, earlier)| earlier == address)
        {
            faults.add(&format!("{section}.listen"), format!("{address} is also {other}.listen"));
        }
    }
}
