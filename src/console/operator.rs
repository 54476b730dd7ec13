//! What the console shows of the set-up. None of it is caller data.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde_json::{Value, json};

use super::geometry;
use super::guard::Failure;
use super::present::instant;
use super::session::SignedIn;
use crate::gateway::{Error, Gateway};

pub async fn overview(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
) -> Result<Json<Value>, Failure> {
    let setup = gateway.setup();
    let sightings = gateway.sightings(&reader).await?;

    let party = |is_peer, name: &str, role: String| {
        let seen = sightings.iter().find(|seen| seen.is_peer == is_peer && seen.name == name);
        json!({
            "name": name,
            "role": role,
            "lastHeard": seen.map(|seen| instant(seen.last_heard)),
            "certificateEnds": seen.and_then(|seen| seen.certificate_ends).map(instant),
            "streams": seen.map_or(0, |seen| seen.streams),
        })
    };

    let peers = setup.peers.iter().map(|peer| party(true, &peer.name, peer.role.to_string()));
    let clients =
        setup.clients.iter().map(|client| party(false, &client.name, client.psaps.join(", ")));
    let certificates = setup
        .own_certificates
        .iter()
        .map(|(name, ends)| json!({ "name": name, "ends": instant(*ends) }));

    Ok(Json(json!({
        "peers": Vec::from_iter(peers),
        "clients": Vec::from_iter(clients),
        "certificates": Vec::from_iter(certificates),
    })))
}

/// The areas of the reader's PSAPs, or all of them for an operator.
pub async fn areas(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
) -> Result<Json<Value>, Failure> {
    let setup = gateway.setup();
    let is_operator = gateway.is_operator(&reader);

    let drawing = tokio::task::spawn_blocking(move || {
        let areas: Vec<_> = setup
            .areas()
            .filter(|(to, ..)| is_operator || reader.psaps().iter().any(|psap| psap == to))
            .collect();
        let rings =
            geometry::rings(&Vec::from_iter(areas.iter().map(|(_, _, geometry)| *geometry)));

        areas
            .iter()
            .zip(rings)
            .map(|((to, label, _), rings)| json!({ "to": to, "label": label, "rings": rings }))
            .collect()
    });
    Ok(Json(drawing.await.map_err(|_| Error::Internal)?))
}
