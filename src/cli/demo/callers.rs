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
use crate::model::{Capability, Cell, Eds, Metres, Position, Shape};
use crate::wire::pemea::{Reply, names};
use crate::wire::xml::Source;
use crate::wire::{additional, pemea, pidf};

pub const RETENTION: Duration = Duration::from_secs(180);
const CALL_PAUSE: Duration = Duration::from_secs(2);
/// Between two rounds of all the callers.
const ROUND_PAUSE: Duration = Duration::from_secs(170);

pub struct Caller {
    number: &'static str,
    name: &'static str,
    language: &'static str,
    story: &'static str,
    mcc: &'static str,
    start: (f64, f64),
    /// Metres a second. A caller who stands still offers no location updates.
    speed: f64,
}

pub const CALLERS: [Caller; 3] = [
    Caller {
        number: "+34600111222",
        name: "Begoña Ejemplo",
        language: "es",
        story: "from a bus in Madrid",
        mcc: "214",
        start: (40.416_775, -3.703_79),
        speed: 7.0,
    },
    Caller {
        number: "+34600333444",
        name: "Jordi Exemple",
        language: "csc",
        story: "from Barcelona",
        mcc: "214",
        start: (41.387_015, 2.170_047),
        speed: 0.0,
    },
    Caller {
        number: "+34600555666",
        name: "Uxía Exemplo",
        language: "gl",
        story: "while roaming in Paris",
        mcc: "208",
        start: (48.8566, 2.3522),
        speed: 0.0,
    },
];

impl Caller {
    /// Where the caller is after so many seconds, along a gentle bend.
    pub fn after(&self, seconds: f64) -> Option<Shape> {
        let start = Position::new(self.start.0, self.start.1, None).ok()?;
        let centre = if seconds > 0.0 {
            start.moved(60.0 + 25.0 * (seconds / 20.0).sin(), self.speed * seconds)
        } else {
            start
        };
        Some(Shape::Circle { centre, radius: Metres::new(18.0)? })
    }

    fn eds(&self, index: usize, network: &str) -> Option<Eds> {
        let mut eds = send::compose(self.number, self.after(0.0)?, RETENTION);
        eds.blocks.push(additional::subscriber("demo@ap.example", self.name, self.language));
        eds.access.cells.push(Cell { mcc: self.mcc.into(), serving: true, ..Cell::default() });
        if self.speed > 0.0 {
            let uri = format!("{network}/location/{index}/{}", now().unix_timestamp());
            eds.capabilities.push(Capability {
                kind: names::LOCATION_UPDATE.into(),
                protocol: names::LOCATION_PROTOCOLS[0].0.into(),
                uri,
            });
            eds.on_cap_support_post = Some(format!("{network}/capabilities"));
        }
        Some(eds)
    }
}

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
