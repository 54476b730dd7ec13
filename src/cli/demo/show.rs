//! Plays the callers, a PSAP's equipment and a routing proxy, over the real listeners.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::sync::mpsc;
use tokio::time::sleep;
use tonic::transport::Channel;

use crate::api::call_service_client::CallServiceClient;
use crate::api::{
    Call, CorrelateCallRequest, EndCallRequest, EventKind, GetCallRequest, SendMessageRequest,
    WatchCallsRequest,
};
use crate::cli::connect::{Connection, Side, Target};
use crate::cli::output::say;
use crate::cli::{send, watch};
use crate::gateway::now;
use crate::model::Eds;
use crate::simulator::{CALLERS, Caller, Sequel, Writer};
use crate::wire::pemea::Reply;
use crate::wire::xml::Source;
use crate::wire::{pemea, pidf};

const CALL_PAUSE: Duration = Duration::from_secs(2);
/// Between two rounds of all the callers.
const ROUND_PAUSE: Duration = Duration::from_secs(165);

/// The parties around the gateway.
struct Stage {
    border: Target,
    sip_port: u16,
    provider: reqwest::Client,
    proxy: reqwest::Client,
    equipment: CallServiceClient<Channel>,
    /// The simulated calls, as the subscriber gets them.
    arrivals: mpsc::Receiver<Call>,
}

pub async fn simulate(
    file: &Path,
    network: &str,
    sip_port: u16,
    cast: &[Caller],
    calls: usize,
) -> Result<()> {
    let connection = Connection::to_sample(file);
    let border = connection.target(Side::Border)?;
    let esinet = connection.target(Side::Esinet)?;

    let (new_calls, arrivals) = mpsc::channel(16);
    let mut stage = Stage {
        provider: border.http()?,
        proxy: esinet.http()?,
        equipment: esinet.grpc().await?,
        border,
        sip_port,
        arrivals,
    };

    let callers = async {
        for (turn, (index, caller)) in cast.iter().enumerate().cycle().take(calls).enumerate() {
            if index == 0 && turn > 0 {
                say!("")?;
                say!("The callers dial again in {} s.", ROUND_PAUSE.as_secs())?;
                sleep(ROUND_PAUSE).await;
            }

            let eds = caller.eds(index, network).context("a sample position is wrong")?;
            stage.play(caller, eds).await?;
            sleep(CALL_PAUSE).await;
        }
        Ok(())
    };

    tokio::select! {
        outcome = subscribe(&esinet, new_calls) => outcome,
        outcome = callers => outcome,
    }
}

async fn subscribe(esinet: &Target, new_calls: mpsc::Sender<Call>) -> Result<()> {
    let mut fixes_by_call = HashMap::<String, u32>::new();
    watch::follow(esinet, WatchCallsRequest::default(), |update| {
        // Only some fixes are shown, or they would soon push the instructions off the screen.
        let mut is_shown = !update.call_id.is_empty();
        if update.kind() == EventKind::Fix {
            let fixes = fixes_by_call.entry(update.call_id.clone()).or_default();
            *fixes += 1;
            is_shown = *fixes <= 3 || fixes.is_multiple_of(15);
        } else if update.kind() == EventKind::Expired {
            fixes_by_call.remove(&update.call_id);
        }

        if is_shown {
            say!("gRPC  {}", watch::describe(&update))?;
        }

        let is_new = matches!(update.kind(), EventKind::Created | EventKind::Live);
        if let Some(call) = update.call.filter(|call| is_new && is_simulated(call)) {
            let _ = new_calls.try_send(call);
        }
        Ok(true)
    })
    .await
}

fn is_simulated(call: &Call) -> bool {
    let mut numbers = call.caller.iter().flat_map(|caller| &caller.numbers);
    numbers.any(|number| CALLERS.iter().any(|caller| caller.number == number))
}

impl Stage {
    async fn play(&mut self, caller: &Caller, eds: Eds) -> Result<()> {
        say!("")?;
        say!(
            "AP    {} dials 112 {}, and the app's provider posts an EDS over mutual TLS",
            caller.name,
            caller.story
        )?;

        let reply = self.post(&eds).await?;
        let is_delivered =
            matches!(reply, Reply::Received { dest_type, .. } if dest_type == "PSAP");
        if !is_delivered {
            return Ok(());
        }

        let call = self.next_call().await?;
        self.dereference(&call).await?;

        let Some(sequel) = caller.sequel else { return Ok(()) };
        sleep(CALL_PAUSE).await;
        let next = sequel.eds(&eds).context("a sample position is wrong")?;
        say!("")?;
        match sequel {
            Sequel::Redials => self.redial(caller, call, &next).await,
            Sequel::Writes => self.chat(caller, call).await,
            Sequel::CrossesTo(..) => self.cross(caller, &next).await,
        }
    }

    async fn redial(&mut self, caller: &Caller, first: Call, eds: &Eds) -> Result<()> {
        say!("PSAP  the call taker ends {}'s call", caller.name)?;
        self.equipment.end_call(EndCallRequest { call_id: first.id }).await?;
        sleep(CALL_PAUSE / 2).await;

        say!("AP    {} dials again, with the same msgSeq and the phone's cached fix", caller.name)?;
        self.post(eds).await?;

        let second = self.next_call().await?;
        let earlier =
            second.related_call_ids.last().context("the redial points to no earlier call")?;
        say!("PSAP  the redial is a new call, and points to {earlier}")
    }

    async fn chat(&mut self, caller: &Caller, call: Call) -> Result<()> {
        say!("SIP   {} cannot speak, and starts a chat", caller.name)?;
        tokio::spawn(Writer::start(caller.number, self.sip_port).await?.converse());
        sleep(CALL_PAUSE).await;

        // The caller answers this, and then whatever is written in the console.
        let question = SendMessageRequest {
            call_id: call.id,
            text: "Is he breathing?".into(),
            message_id: "1".into(),
        };
        if let Err(refusal) = self.equipment.send_message(question).await {
            say!("PSAP  cannot write to the caller: {}", refusal.message())?;
        }
        Ok(())
    }

    async fn cross(&mut self, caller: &Caller, eds: &Eds) -> Result<()> {
        say!(
            "AP    {} has crossed into the other PSAP's area (the demo skips the journey)",
            caller.name
        )?;
        self.post(eds).await?;
        sleep(CALL_PAUSE / 2).await;

        let request = CorrelateCallRequest { caller: caller.number.into(), ..Default::default() };
        let redirect = self.equipment.correlate_call(request).await?.into_inner();
        let request = GetCallRequest { call_id: redirect.call_id, ..Default::default() };
        let call = self.equipment.get_call(request).await?.into_inner().call.unwrap_or_default();

        say!("PSAP  {} is in charge, because {}", call.psap, call.routing_reason)?;
        say!("SIP   a voice call from that number now goes to {}", redirect.target)
    }

    async fn post(&self, eds: &Eds) -> Result<Reply> {
        let reply = send::post(&self.border, &self.provider, pemea::write_eds(eds)).await?;
        say!("EDR   {}", send::describe(&reply))?;
        Ok(reply)
    }

    async fn next_call(&mut self) -> Result<Call> {
        self.arrivals.recv().await.context("the subscriber has gone")
    }

    async fn dereference(&self, call: &Call) -> Result<()> {
        let uri = &call.reach_back.as_ref().context("the call has no location URI")?.location_uri;
        let answer = self.proxy.get(uri).send().await?.error_for_status()?.bytes().await?;

        let fix = pidf::read(Source::decode(&answer, None)?.parse()?.root_element(), now());
        let at = fix.shape().context("the HELD answer holds no position")?.centroid();
        say!("HELD  the call's location URI gives {:.6}, {:.6}", at.lat(), at.lon())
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
