//! Matches a voice call with the app's data, and says where it should go.

use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use tokio::time::{Instant, timeout_at};

use super::headers;
use super::look_up::{Located, Patience};
use crate::gateway::signals::metrics::label;
use crate::gateway::{Gateway, Reader, Setup, now};
use crate::model::voice::{Redirect, VoiceCall};
use crate::model::{CallId, Fix, Psap, Service, Sought};
use crate::outbound::Failure;
use crate::routing::Step;
use crate::rules::location::{self, Age};
use crate::rules::news::News;
use crate::rules::voice::{self, Attachment};
use crate::store::in_a_hurry;

// Each step must be over by this part of the longest wait.
const WAITING_FOR_DATA: f32 = 0.8;
/// Shorter, for when the ECRF must then be asked about a sub-service.
const WAITING_FOR_DATA_BEFORE_ECRF: f32 = 0.45;
/// Leaves time to use the local routes if the ECRF does not answer.
const WAITING_FOR_ECRF: f32 = 0.8;
const WAITING_FOR_OWN_LOCATION: f32 = 0.85;
const ALL_WORK: f32 = 0.95;
/// A statement that takes longer than this part is not waited for, and memory answers.
const WAITING_FOR_DATABASE: f32 = 0.4;

/// The location that a voice call brought with it.
#[derive(Clone)]
struct OwnLocation {
    fix: Fix,
    /// Where it leads. `None` if to no PSAP.
    route: Option<Redirect>,
    /// It matched nothing but the default route.
    is_default: bool,
}

impl Gateway {
    /// Returns within the longest wait, whatever fails. `None` if there is nowhere to send the call.
    pub async fn correlate(&self, reader: &Reader, voice: &VoiceCall) -> Option<Redirect> {
        let setup = self.setup();
        let patience = setup.voice.max_wait.mul_f32(WAITING_FOR_DATABASE);
        let mut redirect =
            in_a_hurry(patience, Box::pin(self.redirect(&setup, reader, voice))).await;

        let outcome = match &redirect {
            Some(Redirect { call_id: Some(_), .. }) => "app_data",
            Some(_) => "no_app_data",
            None => "no_route",
        };
        self.metrics.redirects.add(1, &[label("outcome", outcome)]);

        if let Some(redirect) = &mut redirect {
            redirect.headers.extend(headers::of_tracking(&setup, voice, redirect.call_id));
        }
        redirect
    }

    /// The headers for a later message of a chat that went to `psap`, with the data of the call `first`.
    /// It does not wait for data, and leaves the redirect's target for the calling code to fill in.
    pub(in crate::gateway) async fn redirect_again(
        &self,
        reader: &Reader,
        voice: &VoiceCall,
        psap: Option<&Psap>,
        first: Option<CallId>,
    ) -> Redirect {
        let setup = self.setup();
        let deadline = Instant::now() + setup.voice.max_wait;

        let with_data = async {
            let psap = psap?;
            let callers = sought(voice);
            let Ok(Ok(found)) =
                timeout_at(deadline, self.locate_caller(reader, &callers, Patience::default()))
                    .await
            else {
                return None;
            };

            // A stale call that the first message did not match is of another emergency.
            let belongs = found.key.is_none()
                && (Some(found.view.call.id) == first || found.age == Age::Fresh);
            if !belongs {
                return None;
            }

            let redirect = self.with_app_data(reader, voice, &found, psap, deadline).await?;
            Some(redirect).filter(|redirect| redirect.psap.as_ref() == Some(&psap.name))
        };

        let mut redirect = with_data.await.unwrap_or_else(|| Redirect::to_uri(String::new()));
        redirect.headers.extend(headers::of_tracking(&setup, voice, first));
        redirect
    }

    /// The location behind a request's location URIs, if it has none of its own.
    pub(in crate::gateway) async fn location_by_reference(&self, voice: &VoiceCall) -> Option<Fix> {
        let setup = self.setup();
        let uris = if voice.fix.is_none() { &voice.location_uris[..] } else { &[] };
        dereference_any(&setup, uris, Instant::now() + setup.voice.max_wait).await
    }

    async fn redirect(
        &self,
        setup: &Setup,
        reader: &Reader,
        voice: &VoiceCall,
    ) -> Option<Redirect> {
        let started = Instant::now();
        let by = |part: f32| started + setup.voice.max_wait.mul_f32(part);

        // The INVITE's own location is worked out during the wait for data, as no time is left after it.
        let own = own_location(setup, voice, by(WAITING_FOR_ECRF), by(ALL_WORK)).shared();
        let mut looking = Box::pin(self.app_data(setup, reader, voice, by(ALL_WORK)));
        let found = tokio::select! {
            biased;
            found = &mut looking => found,
            _ = own.clone() => looking.await,
        };

        if let Some(found) = found {
            let deadline = by(WAITING_FOR_OWN_LOCATION);
            let own = match found.age {
                Age::Fresh => None,
                _ => timeout_at(deadline, own.clone()).await.unwrap_or(None),
            };
            let asking = specialist_by_ecrf(setup, voice, &found);
            let specialist = timeout_at(deadline, asking).await.unwrap_or(None);

            if let Some(psap) = destination(setup, voice, &found, own.as_ref(), specialist)
                && let Some(redirect) =
                    self.with_app_data(reader, voice, &found, psap, by(ALL_WORK)).await
            {
                return Some(redirect);
            }
        }

        let default = setup.voice.default_psap.as_ref().and_then(|name| setup.psap(name));
        let without_location = || setup.map_cells(&voice.cells, &voice.service).or(default);
        own.await.and_then(|own| own.route).or_else(|| without_location().map(Redirect::to))
    }

    async fn app_data(
        &self,
        setup: &Setup,
        reader: &Reader,
        voice: &VoiceCall,
        deadline: Instant,
    ) -> Option<Located> {
        let callers = sought(voice);
        let must_ask_ecrf = setup.ecrf.is_some()
            && voice.service != Service::sos()
            && setup.routes.tables_for(&voice.service).all(|(routed, _)| *routed == Service::sos());
        let part = if must_ask_ecrf { WAITING_FOR_DATA_BEFORE_ECRF } else { WAITING_FOR_DATA };
        let patience =
            Patience { for_call: setup.voice.max_wait.mul_f32(part), ..Patience::default() };

        match timeout_at(deadline, self.locate_caller(reader, &callers, patience)).await {
            // A caller who claims a query key as a number must not get that key's call.
            Ok(Ok(found)) if found.key.is_none() => Some(found),
            // With no call, or no database, the voice still has to go somewhere.
            _ => None,
        }
    }

    /// `None` if no PSAP that this replica knows can read the call.
    async fn with_app_data(
        &self,
        reader: &Reader,
        voice: &VoiceCall,
        found: &Located,
        wanted: &Psap,
        deadline: Instant,
    ) -> Option<Redirect> {
        let setup = self.setup();
        let call = &found.view.call;

        // Whoever gets the voice must be able to fetch the data.
        let calls = [call, &found.locating().call];
        let news = if voice.is_text { News::ChatGoesTo } else { News::VoiceGoesTo };
        let psap = match timeout_at(deadline, self.open_to(reader, &calls, wanted, news)).await {
            Ok(Ok(())) => wanted,
            _ => setup.psap(&call.psap)?,
        };

        let mut redirect = Redirect { call_id: Some(call.id), ..Redirect::to(psap) };
        if !psap.query_keys.is_empty() && !voice.is_text {
            match self.take_key(reader, voice, found, psap, deadline).await {
                Ok(key) => redirect.query_key = Some(key),
                Err(why) => redirect.warning = Some(why),
            }
            if let Some(number) = redirect.query_key.as_deref().or(found.callback()) {
                redirect.headers.push(("P-Asserted-Identity", format!("<tel:{number}>")));
            }
        }

        redirect.headers.extend(headers::of_location(voice, found));
        redirect.headers.extend(headers::of_blocks(found));
        Some(redirect)
    }
}

pub(in crate::gateway) fn sought(voice: &VoiceCall) -> Vec<Sought> {
    voice.callers.iter().flat_map(|caller| Sought::numbers_in(caller)).collect()
}

/// When the app's data came, the ECRF was asked about `urn:service:sos` alone.
async fn specialist_by_ecrf<'s>(
    setup: &'s Setup,
    voice: &VoiceCall,
    found: &Located,
) -> Option<&'s Psap> {
    if voice.service == Service::sos() {
        return None;
    }

    let answer = setup.ask_ecrf(found.locating().fix(), &voice.service).await?;
    setup.psap_at(&answer.uri)
}

/// The PSAP for a voice call with app data. `None` if that data is not to go with it.
fn destination<'s>(
    setup: &'s Setup,
    voice: &VoiceCall,
    found: &Located,
    own: Option<&OwnLocation>,
    specialist: Option<&'s Psap>,
) -> Option<&'s Psap> {
    let locating = found.locating();
    let by_app_data = || {
        let mapping = setup.map_call(&locating.call, locating.fix(), &voice.service)?;
        let is_general = *mapping.service == Service::sos();
        let is_by_country = if is_general {
            locating.call.routing_step == Step::Country.name()
        } else {
            let decided = setup.decide(locating.fix(), &locating.call.access.cells, &voice.service);
            decided.is_some_and(|(_, decision)| decision.step == Step::Country)
        };
        let is_a_guess = found.age == Age::NoLocation && (mapping.is_default || is_by_country);

        let by_cell = is_a_guess.then(|| setup.map_cells(&voice.cells, &voice.service)).flatten();
        let by_ecrf = specialist.filter(|_| is_general);
        by_cell.or(by_ecrf).or(Some(mapping.psap))
    };

    let own_route = own.filter(|own| !own.is_default).and_then(|own| own.route.as_ref());
    match (voice::attachment(found.age, own.map(|own| &own.fix), now()), own_route) {
        // It may lead to a PSAP that only the ECRF knows, and that could not read the data.
        (Attachment::AllButLocation, Some(route)) => setup.psap(route.psap.as_ref()?),
        (Attachment::AllButLocation | Attachment::Everything, _) => by_app_data(),
        (Attachment::Nothing, _) => None,
    }
}

async fn own_location(
    setup: &Setup,
    voice: &VoiceCall,
    ecrf_deadline: Instant,
    deadline: Instant,
) -> Option<OwnLocation> {
    let fix = match voice.fix.as_ref().filter(|fix| !fix.locations.is_empty()) {
        Some(fix) => fix.clone(),
        None => dereference_any(setup, &voice.location_uris, deadline).await?,
    };

    if let Ok(Some(answer)) = timeout_at(ecrf_deadline, setup.ask_ecrf(&fix, &voice.service)).await
    {
        let route =
            setup.psap_at(&answer.uri).map_or_else(|| Redirect::to_uri(answer.uri), Redirect::to);
        return Some(OwnLocation { fix, route: Some(route), is_default: false });
    }

    let decision = setup.decide(&fix, &voice.cells, &voice.service).map(|(_, decision)| decision);
    let is_default = decision.is_some_and(|decision| decision.step == Step::Default);
    let route = decision.and_then(|decision| setup.psap(decision.to)).map(Redirect::to);
    Some(OwnLocation { fix, route, is_default })
}

/// The first fresh location that any of the URIs gives, or else the newest. All are asked at once, as one may hang.
async fn dereference_any(setup: &Setup, uris: &[String], deadline: Instant) -> Option<Fix> {
    let client = setup.voice.to_location_server.as_ref()?;
    let wait = deadline.saturating_duration_since(Instant::now());
    let ask = async |uri: &String| {
        let answer = timeout_at(deadline, client.dereference(uri, wait, now)).await;
        answer.unwrap_or(Err(Failure::TimedOut))
    };
    let mut answers: FuturesUnordered<_> = uris.iter().map(ask).collect();

    let mut stale = Vec::new();
    while let Some(answer) = answers.next().await {
        match answer {
            Ok(fix) if location::age_of_fix(&fix, now()) == Age::Stale => stale.push(fix),
            Ok(fix) => return Some(fix),
            Err(failure) => tracing::warn!("a location URI of a voice call failed: {failure}"),
        }
    }
    stale.into_iter().max_by_key(Fix::measured_at)
}
