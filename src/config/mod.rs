//! Reads the configuration, and reports every fault in it at once.

mod chat;
mod console;
mod dialler;
mod document;
mod faults;
mod file_set;
mod flaws;
mod languages;
mod map;
mod outage;
mod parties;
mod reports;
mod routes;
mod schema;
mod sides;
mod tile_server;
mod voice;

use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use zeroize::Zeroizing;

pub use document::Document;
pub use faults::{Faults, Flaws};
pub use flaws::SAMPLE_CA;
pub use languages::language_template;
pub use schema::{Listener, Span};

use crate::gateway::{Client, Peer, Setup, now};
use crate::store::{DatabaseSettings, Keyring};
use crate::tls::ServerTls;
use crate::wire::text;
use dialler::Dialler;
use sides::Side;

/// A configuration with all its files read and checked.
pub struct Config {
    pub document: Document,
    pub setup: Setup,
    pub border_tls: ServerTls,
    /// `None` on a node with no PSAPs.
    pub terminating: Option<Terminating>,
    /// What is odd, and does not stop the gateway.
    pub notices: Vec<String>,
    /// How each file of a route was understood.
    pub readings: Vec<String>,
    pub flaws: Flaws,
}

/// What only a node with PSAPs needs.
pub struct Terminating {
    pub esinet_tls: ServerTls,
    pub keyring: Keyring,
    /// `None` for the embedded Postgres.
    pub database: Option<DatabaseSettings>,
}

/// What faces the PEMEA network. A part is `None` if it has a fault.
struct Border {
    tls: Option<ServerTls>,
    dialler: Option<Dialler>,
    peers: Vec<Arc<Peer>>,
}

/// What faces the PSAPs. A part is `None` if it has a fault.
#[derive(Default)]
struct Esinet {
    side: Option<Side>,
    terminating: Option<Terminating>,
}

impl Config {
    pub fn load(file: &Path) -> Result<Self, Box<Faults>> {
        let mut faults = Faults::new(file);
        let Some(document) = Document::read(file, &mut faults) else { return Err(faults.into()) };

        let Border { tls: border_tls, dialler, peers } = border(&document, &mut faults);

        let has_psaps = !document.psaps.is_empty();
        let clients = parties::clients(&document, &mut faults);
        let Esinet { side: esinet, terminating } =
            if has_psaps { esinet(&document, &clients, &mut faults) } else { Esinet::default() };

        let domain = voice::domain(&document, &mut faults);
        let voice = voice::voice(&document, &domain, esinet.as_ref(), &mut faults);
        let ecrf = voice::ecrf(&document, esinet.as_ref(), &mut faults);
        let console = match (&esinet, &terminating) {
            (Some(side), Some(terminating)) => {
                console::console(&document, side, &terminating.esinet_tls, &mut faults)
            }
            _ => None,
        };
        let map = if has_psaps { map::map(&document, &mut faults) } else { None };
        let service_number = voice::service_number(&document, &mut faults);

        check_addresses(&document, &mut faults);
        reports::check(&document, &mut faults);
        outage::check(&document, &mut faults);

        let psaps = parties::psaps(&document, &mut faults);
        let routes = routes::table(&document, &mut faults);

        let Some((border_tls, dialler)) = border_tls.zip(dialler).filter(|_| faults.is_empty())
        else {
            return Err(faults.into());
        };

        let setup = Setup {
            node: document.node.uri.clone(),
            public_url: document.esinet.public_url(),
            match_window: document.esinet.match_window.0,
            audit_retention: document.retention.audit.0,
            figures_retention: document.retention.figures.0,
            time_zone: document.reports.time_zone.clone(),
            forward_for: document.outbound.forward_for.0,
            follow_every: document.outbound.follow_every.0,
            follow_for: document.outbound.follow_for.0,
            outage: outage::outage(&document, dialler.to_node),
            to_provider: dialler.to_provider,
            loaded_at: now(),
            console,
            map,
            own_certificates: std::mem::take(&mut faults.certificates),
            voice,
            ecrf,
            domain,
            service_number,
            psaps,
            routes,
            peers,
            clients,
        };
        Ok(Self {
            document,
            setup,
            border_tls,
            terminating,
            notices: faults.notices,
            readings: faults.readings,
            flaws: faults.flaws,
        })
    }
}

/// Only the routes of a configuration, which needs none of its keys.
pub fn load_routes(file: &Path) -> Result<crate::routing::Routes, Box<Faults>> {
    let mut faults = Faults::new(file);
    let table =
        Document::read(file, &mut faults).map(|document| routes::table(&document, &mut faults));
    table.filter(|_| faults.is_empty()).ok_or(faults.into())
}

/// The text of a file, in whichever encoding it was saved.
pub fn read_text(file: &Path) -> anyhow::Result<String> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    let bytes = Zeroizing::new(bytes);
    Ok(text::decode(&bytes, &[]).text.into_owned())
}

pub fn read_keyring(file: &Path) -> anyhow::Result<Keyring> {
    anyhow::ensure!(
        file.try_exists().unwrap_or(true),
        "there is no {}. Copy it from another replica, or for a new database run `pemea-gateway keys create`",
        file.display()
    );

    let text = Zeroizing::new(read_text(file)?);
    Keyring::parse(&text).map_err(|cause| anyhow::anyhow!("{}: {cause}", file.display()))
}

fn border(document: &Document, faults: &mut Faults) -> Border {
    let side = Side::load("border", &document.border.listener(), faults);
    if let Some(side) = &side {
        flaws::check_border(document, side, faults);
    }

    let dialler = side.as_ref().and_then(|side| Dialler::new(document, side, faults));
    let peers = parties::peers(document, dialler.as_ref(), faults);
    let tls = side.and_then(|side| side.server(peers.iter().map(|peer| &peer.credentials), faults));

    Border { tls, dialler, peers }
}

fn esinet(document: &Document, clients: &[Client], faults: &mut Faults) -> Esinet {
    let side = Side::load("esinet", &document.esinet.listener(), faults);
    if let Some(side) = &side {
        flaws::check_esinet(document, side, faults);
    }

    let terminating = terminating(document, side.as_ref(), clients, faults);
    Esinet { side, terminating }
}

fn terminating(
    document: &Document,
    esinet: Option<&Side>,
    clients: &[Client],
    faults: &mut Faults,
) -> Option<Terminating> {
    let esinet_tls = esinet
        .and_then(|side| side.server(clients.iter().map(|client| &client.credentials), faults));
    let keyring = faults.check("database.keyring", read_keyring(&document.database.keyring));

    let database = document.database.url.as_deref().map(DatabaseSettings::from_url).transpose();
    let database = faults.check("database.url", database);
    if database.iter().flatten().any(DatabaseSettings::checks_issuer_alone) {
        let remark =
            "a certificate from any of the system's CAs would pass too. Use sslmode=verify-full";
        faults.notice("database.url", remark);
    }

    check_database(document, faults);
    check_public_url(document, faults);
    if document.esinet.ca == document.border.ca {
        faults.notice(
            "esinet.ca",
            "it is also border.ca, and the two sides should have separate trust roots",
        );
    }

    Some(Terminating { esinet_tls: esinet_tls?, keyring: keyring?, database: database? })
}

fn check_database(document: &Document, faults: &mut Faults) {
    let section = &document.database;
    if section.max_connections < 4 {
        faults.add("database.max_connections", "it must be at least 4");
    }
    if let Some(folder) = &section.binaries
        && !folder.join("initdb").is_file()
    {
        faults.add("database.binaries", format!("{} does not hold initdb", folder.display()));
    }
}

fn check_public_url(document: &Document, faults: &mut Faults) {
    const PLACE: &str = "esinet.public_url";
    let url = document.esinet.public_url();
    let faces_network = !document.esinet.listen.ip().is_loopback();

    if !is_https(&url) {
        faults.add(PLACE, "it must be an https URL");
    }
    if faces_network && document.esinet.public_url.is_none() {
        let cause = "it is needed when the listener is not on loopback, because reach-back URIs start with it";
        faults.add(PLACE, cause);
    }
    if faces_network && url.contains("//localhost") {
        faults.notice(PLACE, "it names localhost, so no other machine can use a reach-back URI");
    }
}

fn is_https(url: &str) -> bool {
    url::Url::parse(url).is_ok_and(|url| url.scheme() == "https")
}

fn check_addresses(document: &Document, faults: &mut Faults) {
    if url::Url::parse(&document.node.uri).is_err() {
        faults.add("node.uri", "it must be this node's URI, such as https://psp.example/pemea");
    }

    let listeners = document.listeners();
    for (index, (key, address)) in listeners.iter().enumerate() {
        if let Some((other, _)) = listeners[..index].iter().find(|(_, earlier)| earlier == address)
        {
            faults.add(key, format!("{address} is also {other}"));
        }
    }
}
