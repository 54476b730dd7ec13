//! Plays the callers, a PSAP's equipment and a routing proxy, over the real listeners.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::sync::mpsc;

use crate::api::{EventKind, WatchCallsRequest};
use crate::cli::connect::{Connection, Side};
use crate::cli::output::say;
use crate::cli::{send, watch};
use crate::gateway::now;
use crate::model::Eds;
use crate::simulator::CALLERS;
use crate::wire::pemea::Reply;
use crate::wire::xml::Source;
use crate::wire::{pemea, pidf};

const CALL_PAUSE: Duration = Duration::from_secs(2);
/// Between two rounds of all the callers.
const ROUND_PAUSE: Duration = Duration::from_secs(170);

pub async fn simulate(file: &Path, network: &str, calls: usize) -> Result<()> {
    let connection = Connection::to_sample(file);
    let (border, esinet) = (connection.target(Side::Border)?, connection.target(Side::Esinet)?);
    let (provider, proxy) = (border.http()?, esinet.http()?);
    let (location_uris, mut arrivals) = mpsc::channel(16);
    let mut fixes = 0;
    let subscriber = watch::follow(&esinet, WatchCallsRequest::default(), |update| {
        fixes += u32::from(update.kind() == EventKind::Fix);
        // Every fix would soon push the instructions off the screen.
        if !update.call_id.is_empty()
            && (update.kind() != EventKind::Fix || fixes <= 3 || fixes % 15 == 0)
        {
            say!("gRPC  {}", watch::describe(&update))?;
        }
        let is_new = matches!(update.kind(), EventKind::Created | EventKind::Live);
        let is_simulated = |call: &crate::api::Call| {
            call.caller
                .iter()
                .flat_map(|caller| &caller.numbers)
                .any(|number| CALLERS.iter().any(|caller| caller.number == number))
        };
        if let Some(call) = update.call.filter(|call| is_new && is_simulated(call)) {
            let _ = location_uris.try_send(call.reach_back.unwrap_or_default().location_uri);
        }
        Ok(true)
    });
    let callers = async {
        for (turn, (index, caller)) in CALLERS.iter().enumerate().cycle().take(calls).enumerate() {
            tokio::time::sleep(if index == 0 && turn > 0 { ROUND_PAUSE } else { Duration::ZERO })
                .await;
            say!("")?;
            say!(
                "AP    {} dials 112 {}, and the app's provider posts an EDS over mutual TLS",
                caller.name,
                caller.story
            )?;
            let eds = caller.eds(index, network).context("a sample position is wrong")?;
            let reply = send::post(&border, &provider, pemea::write_eds(&eds)).await?;
            say!("EDR   {}", send::describe(&reply))?;
            if matches!(reply, Reply::Received { dest_type, .. } if dest_type == "PSAP") {
                let uri = arrivals.recv().await.context("the subscriber has gone")?;
                let answer = proxy.get(uri).send().await?.error_for_status()?.bytes().await?;
                let fix = pidf::read(Source::decode(&answer, None)?.parse()?.root_element(), now());
                let at = fix.shape().context("the HELD answer holds no position")?.centroid();
                say!("HELD  the call's location URI gives {:.6}, {:.6}", at.lat(), at.lon())?;
            }
            tokio::time::sleep(CALL_PAUSE).await;
        }
        Ok(())
    };
    tokio::select! {
        outcome = subscriber => outcome,
        outcome = callers => outcome,
    }
}

pub fn tell_of_relay(eds: &Eds) {
    let hops: Vec<_> = eds.route.hops.iter().map(|hop| hop.node.as_str()).collect();
    let _ = say!(
        "ASP   the aggregator gets the relayed EDS, with ttl {} and the route {}",
        eds.ttl.unwrap_or_default(),
        hops.join(" > ")
    );
}
