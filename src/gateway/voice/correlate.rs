//! Matches a voice call with the app's data, and says where it should go.

use std::pin::pin;

use futures_util::future::maybe_done;
use tokio::time::{Instant, timeout_at};

use crate::gateway::signals::metrics::label;
use crate::gateway::{Error, Gateway, Located, Patience, Psap, Reader, Setup, now};
use crate::model::Sought;
use crate::model::voice::{Redirect, Tag, VoiceCall, fingerprint};
use crate::routing::Query;
use crate::store::Lease;
use crate::wire::sip::subscription_id;

/// The parts of the longest wait that go to waiting for data, and to all work with the database.
const WAITING_SHARE: f32 = 0.8;
const WORKING_SHARE: f32 = 0.95;

impl Gateway {
    /// Returns within the longest wait, whatever fails. `None` if there is nowhere to send the call.
    pub async fn correlate(&self, reader: &Reader, voice: &VoiceCall) -> Option<Redirect> {
        let redirect = self.redirect(reader, voice).await;
        let outcome = redirect.as_ref().map_or("no_route", |redirect| {
            if redirect.call_id.is_some() { "app_data" } else { "no_app_data" }
        });
        self.metrics.redirects.add(1, &[label("outcome", outcome)]);
        redirect
    }

    async fn redirect(&self, reader: &Reader, voice: &VoiceCall) -> Option<Redirect> {
        let setup = self.setup();
        let deadline = Instant::now() + setup.voice.max_wait.mul_f32(WORKING_SHARE);
        let callers: Vec<_> =
            voice.callers.iter().map(|caller| Sought::Number(caller.clone())).collect();
        let patience = Patience {
            for_call: setup.voice.max_wait.mul_f32(WAITING_SHARE),
            ..Patience::default()
        };
        let app_data = async {
            self.store().ok().filter(|store| store.is_ready())?;
            // A caller who claims a query key as a number must not get that key's call.
            timeout_at(deadline, self.locate_caller(reader, &callers, patience))
                .await
                .ok()?
                .ok()
                .filter(|found| found.key.is_none())
        };
        // Worked out meanwhile, as there is no time left once the wait is over.
        let mut own_route = pin!(maybe_done(route_on_own_location(&setup, voice, deadline)));
        let found = tokio::select! {
            biased;
            found = app_data => found,
            never = async { own_route.as_mut().await; std::future::pending().await } => never,
        };
        let mut redirect = match found {
            Some(found) if let Some(in_charge) = setup.psap(&found.view.call.psap) => {
                let call = &found.view.call;
                let mut better = setup.specialist(call, &voice.service).map(|(_, psap)| psap);
                if call.current_fix().locations.is_empty() {
                    own_route.as_mut().await;
                    better = own_route
                        .take_output()
                        .flatten()
                        .and_then(|own| setup.psap(&own.psap?))
                        .or(better);
                }
                // Whoever gets the voice must be able to fetch the data.
                let psap = match better.filter(|psap| psap.name != call.psap) {
                    Some(psap)
                        if let Ok(Ok(_)) = timeout_at(
                            deadline,
                            self.transfer(reader, call.id, &psap.name, true),
                        )
                        .await =>
                    {
                        psap
                    }
                    _ => in_charge,
                };
                self.with_app_data(reader, voice, &found, psap, deadline).await
            }
            _ => {
                own_route.as_mut().await;
                own_route
                    .take_output()
                    .flatten()
                    .or_else(|| Some(plain(setup.psap(setup.voice.default_psap.as_ref()?)?)))?
            }
        };
        let (call, incident) =
            (fingerprint(&voice.sip_call_id), redirect.call_id.map(|id| id.simple().to_string()));
        redirect.headers.extend([
            tag(&setup, &voice.call_tag, "callid", &call, &setup.voice.call_id_purpose),
            tag(
                &setup,
                &voice.incident_tag,
                "incidentid",
                incident.as_ref().unwrap_or(&call),
                &setup.voice.incident_id_purpose,
            ),
        ]);
        Some(redirect)
    }

    /// Whether a query key is held for one of the reader's subscriptions. With `ended`, it is freed.
    pub async fn report_voice_call(
        &self,
        reader: &Reader,
        subscription: &str,
        ended: bool,
    ) -> Result<bool, Error> {
        let (store, subscription) = (self.store()?, format!("{} {subscription}", reader.name()));
        Ok(if ended {
            store.release_key(&subscription, now()).await
        } else {
            store.holds_key(&subscription, now()).await
        }?)
    }

    async fn with_app_data(
        &self,
        reader: &Reader,
        voice: &VoiceCall,
        found: &Located,
        psap: &Psap,
        deadline: Instant,
    ) -> Redirect {
        let (view, call) = (&found.view, &found.view.call);
        let mut redirect = Redirect { call_id: Some(call.id), ..plain(psap) };
        if !psap.query_keys.is_empty() {
            redirect.query_key = timeout_at(deadline, self.take_key(reader, voice, found, psap))
                .await
                .ok()
                .flatten();
            if redirect.query_key.is_none() {
                self.metrics.keys_exhausted.add(1, &[label("psap", &psap.name)]);
                tracing::warn!(psap = psap.name, call = %call.id, "no query key is free, so the caller's number is sent");
            }
            let identity = redirect.query_key.as_deref().or(found.callback());
            redirect
                .headers
                .extend(identity.map(|number| ("P-Asserted-Identity", format!("<tel:{number}>"))));
        }
        // A reference to nothing must not hide the INVITE's own location.
        if !call.current_fix().locations.is_empty()
            || (voice.fix.is_none() && voice.location_uri.is_none())
        {
            redirect.headers.push(("Geolocation", format!("<{}>", view.location_uri())));
            // RFC 6442 section 4.2.1: one that is there is neither changed nor doubled.
            redirect.headers.extend(
                (!voice.has_geolocation_routing).then(|| ("Geolocation-Routing", "yes".into())),
            );
        }
        redirect.headers.extend(
            view.block_references()
                .iter()
                .map(|block| ("Call-Info", format!("<{}>;purpose={}", block.uri, block.purpose))),
        );
        redirect
    }

    async fn take_key(
        &self,
        reader: &Reader,
        voice: &VoiceCall,
        found: &Located,
        psap: &Psap,
    ) -> Option<String> {
        let (setup, call) = (self.setup(), &found.view.call);
        let lease = Lease {
            call_id: call.id,
            calling: found.calling,
            psap: &psap.name,
            pool: &psap.query_keys,
            subscription: &format!("{} {}", reader.name(), subscription_id(&voice.sip_call_id)),
            until: call.expires_at.min(now() + setup.voice.key_guard),
            rest: setup.voice.key_rest,
        };
        self.store().ok()?.take_query_key(&lease, now()).await.map_err(Error::from).ok()?
    }
}

async fn route_on_own_location(
    setup: &Setup,
    voice: &VoiceCall,
    deadline: Instant,
) -> Option<Redirect> {
    let fix = match (&voice.fix, &voice.location_uri) {
        (None, Some(uri)) => {
            let wait = deadline.saturating_duration_since(Instant::now());
            setup.voice.to_location_server.as_ref()?.dereference(uri, wait, now).await.ok()?
        }
        (fix, _) => fix.clone()?,
    };
    if let Ok(Some(uri)) = timeout_at(deadline, setup.ask_ecrf(&fix, &voice.service)).await {
        return Some(setup.psap_at(&uri).map_or(
            Redirect {
                target: uri,
                headers: Vec::new(),
                psap: None,
                call_id: None,
                query_key: None,
            },
            plain,
        ));
    }
    let (_, decision) = setup.routes.decide(&voice.service, &Query::new(&fix, &[]))?;
    setup.psap(decision.to).map(plain)
}

fn plain(psap: &Psap) -> Redirect {
    Redirect {
        target: psap.voice_uri(),
        headers: Vec::new(),
        psap: Some(psap.name.clone()),
        call_id: None,
        query_key: None,
    }
}

/// The id that the INVITE has, or else a new one.
fn tag(
    setup: &Setup,
    given: &Option<Tag>,
    kind: &str,
    unique: &str,
    purpose: &str,
) -> (&'static str, String) {
    let is_plain = |text: &String| {
        text.len() <= 256
            && text.bytes().all(|byte| byte.is_ascii_graphic() && !b"<>\",;".contains(&byte))
    };
    let given = given.as_ref().filter(|tag| is_plain(&tag.urn));
    let urn = given.map_or_else(
        || format!("urn:emergency:uid:{kind}:{unique}:{}", setup.domain),
        |tag| tag.urn.clone(),
    );
    (
        "Call-Info",
        format!(
            "<{urn}>;purpose={}",
            given
                .and_then(|tag| tag.purpose.clone())
                .filter(is_plain)
                .as_deref()
                .unwrap_or(purpose)
        ),
    )
}
