//! `POST /held` and `POST /data`: a caller's location and additional data, by identity.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::Response;

use super::http::{Failure, Query, xml};
use crate::gateway::{
    Disclosure, Error, Gateway, MAX_REFRESH_WAIT, Mapping, Patience, Purpose, Reader,
};
use crate::model::{Interface, Location, Sought};
use crate::wire::held::{self, Request, ResponseTime};
use crate::wire::pidf::Presence;
use crate::wire::xml::Source;
use crate::wire::{additional, text};

/// Kamailio gives up after four seconds.
const DEADLINE: Duration = Duration::from_millis(3700);
/// Left over from a stated response time, for the answer to be made and to travel.
const MARGIN: Duration = Duration::from_millis(50);

pub async fn held(State(gateway): State<Arc<Gateway>>, query: Query) -> Result<Response, Failure> {
    let reader = gateway.reader(query.certificate(), Interface::Held)?;

    // Errors go out with status 200 too, as a proxy reads a HELD error from no other.
    let document = answer(&gateway, &reader, &query).await.unwrap_or_else(|error| error.document());
    Ok(xml(held::MEDIA_TYPE, document))
}

/// The body is a number, or a document with a HELD `device` in it. It is a POST so that no caller
/// data is in the URL.
pub async fn list_data(
    State(gateway): State<Arc<Gateway>>,
    query: Query,
) -> Result<Response, Failure> {
    let reader = gateway.reader(query.certificate(), Interface::Data)?;

    let device = Source::decode(&query.body, query.charset())
        .ok()
        .and_then(|source| Some(held::device_ids(source.parse().ok()?.root_element())));
    let ids = device
        .unwrap_or_else(|| Sought::numbers_in(&text::decode(&query.body, &[query.charset()]).text));

    let found = gateway.locate_caller(&reader, &ids, Patience::default()).await?;
    Ok(xml("application/xml", additional::listing(&found.view.block_references())))
}

async fn answer(gateway: &Gateway, reader: &Reader, query: &Query) -> Result<String, held::Error> {
    let setup = gateway.setup();
    let request = Request::read(&query.body, query.charset())?;
    if request.device.is_empty() {
        return Err(held::Error::no_identifier());
    }

    let patience = patience(&request, setup.voice.routing_wait);

    let found =
        tokio::time::timeout(DEADLINE, gateway.locate_caller(reader, &request.device, patience))
            .await;
    let mut found = found
        .map_err(|_| held::Error::new("timeout", "the database did not answer in time"))?
        .map_err(held_error)?;

    // To a legacy PSAP, the location for routing is the one that the call came with.
    if found.key.is_some() && request.response_time == Some(ResponseTime::EmergencyRouting) {
        found.rewind();
    }

    let locating = found.locating();
    let locations = request.select(locating.fix(), request.wants_uri())?;
    gateway.open_found(reader, &found, &disclosure(&request, &locations)).await;

    let references = found.view.block_references();
    let presence = Presence {
        callback: found.key.as_ref().and(found.callback()),
        references: &references,
        ..Presence::new(&locations, locating.fix().expires_at)
    };

    let routing = request.routing.as_ref().and_then(|service| {
        let Mapping { psap, service, is_default, .. } =
            setup.map_call(&locating.call, locating.fix(), service)?;
        Some(held::Routing { service: service.clone(), destination: psap.voice_uri(), is_default })
    });

    let uris = [locating.location_uri()].into_iter().chain(locating.presence_uri()).collect();
    let uris = request.wants_uri().then_some((uris, locating.call.expires_at));
    let presence = (!locations.is_empty()).then_some(presence);
    Ok(held::Response { uris, presence, routing }.document())
}

/// How long the look-up may wait, by the request's `responseTime` (RFC 5985 section 6.1).
fn patience(request: &Request, routing_wait: Duration) -> Patience {
    let without_refresh =
        |wait: Duration| Patience { for_call: wait.min(MAX_REFRESH_WAIT), ..Patience::default() };

    match request.response_time {
        Some(ResponseTime::EmergencyRouting) => without_refresh(routing_wait),
        Some(ResponseTime::EmergencyDispatch) => {
            Patience { for_call: MAX_REFRESH_WAIT, with_refresh: MAX_REFRESH_WAIT }
        }
        Some(ResponseTime::Within(time)) => without_refresh(time.saturating_sub(MARGIN)),
        None => Patience::default(),
    }
}

/// What the answer to `request` tells a client that may route by it.
pub fn disclosure<'d>(request: &'d Request, locations: &'d [Location]) -> Disclosure<'d> {
    let purpose = match request.response_time {
        _ if request.routing.is_some() => Purpose::Routing,
        Some(ResponseTime::EmergencyRouting) => Purpose::Routing,
        Some(ResponseTime::EmergencyDispatch) => Purpose::Dispatch,
        Some(ResponseTime::Within(_)) | None => Purpose::Unstated,
    };
    Disclosure {
        place: locations.first().map(|first| &first.place),
        purpose,
        service: request.routing.as_ref(),
    }
}

fn held_error(error: Error) -> held::Error {
    match error {
        Error::NotFound => held::Error::new("locationUnknown", "no recent call has that identity"),
        Error::Invalid(_) => held::Error::new("requestError", error),
        _ => held::Error::new("generalLisError", error),
    }
}
