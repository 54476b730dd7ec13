//! Subscribers that resume as real ones do, and clients that look calls up.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::time::sleep;

use crate::ledger::LookUp;
use crate::support::*;
use crate::traffic::Shared;

const PAUSE: Duration = Duration::from_millis(100);
/// A call that is looked up is at least this many before the newest, so that it has reached both replicas.
const SETTLED: usize = 10;

impl Shared {
    pub async fn subscribe(
        self: Arc<Self>,
        client: &str,
        mut stalled: Option<watch::Receiver<bool>>,
        announce: impl Fn(Call),
    ) {
        let mut cursor = String::new();
        loop {
            let endpoint = self
                .balancer
                .endpoint(client)
                .initial_stream_window_size(stalled.as_ref().map(|_| 16 * 1024));
            let request = WatchCallsRequest { cursor: cursor.clone(), ..Default::default() };
            if let Ok(response) = Grpc::new(endpoint.connect_lazy()).watch_calls(request).await {
                let mut stream = response.into_inner();
                while let Ok(Some(update)) = stream.message().await {
                    if update.call.is_some() {
                        self.ledger().note_read(client, &update.call_id);
                    }
                    if let (EventKind::Live | EventKind::Created, Some(call)) =
                        (update.kind(), update.call)
                    {
                        announce(call);
                    }

                    cursor = update.cursor;
                    if let Some(stalled) = &mut stalled {
                        stalled.wait_for(|stalled| !stalled).await.unwrap();
                    }
                }
                self.ledger().resumptions += 1;
            }
            sleep(PAUSE).await;
        }
    }

    pub async fn read_after_expiry(self: Arc<Self>, call: Call) {
        let expiry = std::time::SystemTime::try_from(call.expires_at.unwrap()).unwrap();
        sleep(expiry.duration_since(std::time::SystemTime::now()).unwrap_or_default()).await;

        for mut reader in self.readers.clone() {
            let by_id = reader
                .get_call(GetCallRequest { call_id: call.id.clone(), ..Default::default() })
                .await;
            let by_number = reader
                .find_calls(FindCallsRequest { number: number(&call), ..Default::default() })
                .await;
            let by_number = outcome(by_number)
                .and_then(|found| found.calls.first().map(drop).ok_or(Code::NotFound));
            for read in [outcome(by_id).map(drop), by_number] {
                let mut ledger = self.ledger();
                ledger.read_after_expiry += usize::from(read.is_ok());
                ledger.refused_after_expiry += usize::from(read == Err(Code::NotFound));
            }
        }
    }

    /// Asks one replica for calls from before the outage and from during it, by each way in turn.
    pub async fn look_up_during_outages(self: Arc<Self>, replica: usize) {
        let at = &self.replicas[replica];
        let mut clients = (at.http("esrp"), at.grpc("esrp").await);
        for turn in 0.. {
            sleep(PAUSE).await;
            let is_down = || self.is_down[replica].load(Ordering::Relaxed);
            let Some(fault) = self.ledger().outage.clone().filter(|_| !is_down()) else { continue };
            let call = {
                let recent = self.recent.lock().unwrap();
                let index = recent.len().saturating_sub(SETTLED + turn % 2 * 1000);
                recent[index].clone()
            };

            let started = Instant::now();
            let failure = look_up(at, &mut clients, &call, turn % 3).await.err();
            let mut ledger = self.ledger();
            if failure.is_none() {
                ledger.note_read("esrp", &call.id);
            }
            if !is_down() {
                ledger.look_ups.push(LookUp { fault, took: started.elapsed(), failure });
            }
        }
    }
}

async fn look_up(
    at: &Address,
    (http, grpc): &mut (reqwest::Client, Grpc),
    call: &Call,
    way: usize,
) -> Result<(), String> {
    let token = location_uri(call).rsplit('/').next().unwrap().to_owned();
    let by_number = format!(
        "<locationRequest xmlns='urn:ietf:params:xml:ns:geopriv:held'>\
         <device xmlns='urn:ietf:params:xml:ns:geopriv:held:id'><uri>tel:{}</uri></device></locationRequest>",
        number(call)
    );

    let request = match way {
        0 => http.get(at.esinet(&format!("/location/{token}"))),
        1 => http.post(at.esinet("/held")).body(by_number),
        _ => {
            let request = GetCallRequest { call_id: call.id.clone(), ..Default::default() };
            return grpc.get_call(request).await.map(drop).map_err(|status| status.to_string());
        }
    };

    let answer =
        async { request.send().await?.text().await }.await.map_err(|error| format!("{error:?}"))?;
    if answer.contains(&token) && answer.contains("<gml:pos>") { Ok(()) } else { Err(answer) }
}
