//! The rest of the PEMEA network, simulated: an aggregator, and an application provider's URIs.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use axum::Router;
use axum::extract::{Path as Segments, State};
use axum::routing::post;
use bytes::Bytes;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::callers::{Caller, RETENTION};
use super::message::measured_now;
use super::now;
use crate::model::{Delivery, Eds, NodeKind};
use crate::tls::{Credentials, KeyFiles, KeyPair, Listener, ServerTls, Trust};
use crate::wire::{held, pemea, pidf};

/// Serves under mutual TLS until the program ends, and returns its URL.
/// `on_relay` is shown each EDS that the aggregator gets.
pub fn start_network(
    folder: &Path,
    port: u16,
    callers: Arc<[Caller]>,
    on_relay: fn(&Eds),
) -> Result<String> {
    let file = |name| folder.join("certs").join(name);
    let gateway = Credentials { names: vec!["psp.example".into()], fingerprints: Vec::new() };
    let own = KeyPair::load(&KeyFiles::plain(&file("asp.pem"), &file("asp.key")))?;
    let trust = Trust::load(&file("border-ca.pem"), &[])?;
    let (_, tls) = watch::channel(Arc::new(ServerTls::new(&own, &trust, vec![gateway])?));

    let router = Router::new()
        .route("/pemea", post(async move |body: Bytes| aggregate(&body, on_relay)))
        .route("/capabilities", post(async || ()))
        .route("/location/{caller}/{since}", post(locate))
        .with_state(callers);

    let listener = Listener::bind(
        "simulated network",
        ([127, 0, 0, 1], port).into(),
        CancellationToken::new(),
    )?;
    tokio::spawn(listener.serve_https(tls, router));
    Ok(format!("https://localhost:{port}"))
}

fn aggregate(body: &[u8], on_relay: fn(&Eds)) -> String {
    let Ok(pemea::Received { eds, dialect, .. }) = pemea::read_eds(body, None, now()) else {
        return String::new();
    };
    on_relay(&eds);

    let delivery = Delivery { kind: NodeKind::Psp, uri: "https://psp.fr.example/pemea".into() };
    let route = eds.route.through("https://asp.example/pemea", now());
    pemea::write_edr(&dialect, &route, &delivery, now())
}

/// Answers a HELD request with where the caller has got to since the Unix time `since`.
async fn locate(
    State(callers): State<Arc<[Caller]>>,
    Segments((caller, since)): Segments<(usize, i64)>,
) -> String {
    let seconds = now().unix_timestamp().saturating_sub(since) as f64;
    let shape = callers.get(caller).and_then(|caller| caller.after(seconds));
    let locations = Vec::from_iter(shape.map(measured_now));

    let presence = pidf::Presence::new(&locations, now() + RETENTION);
    held::Response { presence: Some(presence), ..Default::default() }.document()
}
