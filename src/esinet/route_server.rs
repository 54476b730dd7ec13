//! `POST /lost`

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::Response;

use super::http::{Failure, Query, xml};
use crate::gateway::{Gateway, Setup, now};
use crate::model::Interface;
use crate::wire::lost::{self, Error, Mapping, Question, Region, Request, Responder};

/// How long a client may keep a mapping, and so how long a changed route takes to reach it.
const MAPPING_LIFETIME: Duration = Duration::from_secs(300);

pub async fn lost(State(gateway): State<Arc<Gateway>>, query: Query) -> Result<Response, Failure> {
    gateway.reader(query.certificate(), Interface::Lost)?;
    let setup = gateway.setup();

    let answer =
        Request::read(&query.body, query.charset()).and_then(|request| answer(&setup, &request));
    let document = answer.unwrap_or_else(|error| {
        Responder { source: &setup.domain, path: &[], spelling: "" }.error(&error)
    });
    Ok(xml(lost::MEDIA_TYPE, document))
}

fn answer(setup: &Setup, request: &Request) -> Result<String, Error> {
    if request.path.iter().any(|via| via.eq_ignore_ascii_case(&setup.domain)) {
        return Err(Error::new("loop", "the request has been here before"));
    }

    let responder =
        Responder { source: &setup.domain, path: &request.path, spelling: &request.spelling };
    Ok(match &request.question {
        Question::FindService { service, .. } if !setup.offers(service) => {
            return Err(Error::new("serviceNotImplemented", "no route is for that service"));
        }
        Question::FindService { location, service, boundary_by_value, validate } => {
            let found = setup
                .map(&location.place, service)
                .ok_or_else(|| Error::new("notFound", "no PSAP here serves the location"))?;
            let mapping = Mapping {
                id: &format!("{}/{}", found.psap.name, found.service),
                display_name: &found.psap.display_name,
                uri: &found.psap.voice_uri(),
                service: found.service,
                number: &setup.service_number,
                region: found.region.map(|(key, polygon)| {
                    if *boundary_by_value { Region::Value(polygon) } else { Region::Reference(key) }
                }),
                updated_at: setup.loaded_at,
                expires_at: now() + MAPPING_LIFETIME,
                is_substitute: found.service != service,
                is_default: found.is_default,
            };
            responder.mapping(&mapping, location, *validate)
        }
        Question::GetServiceBoundary { key } => {
            let region = setup
                .region(key)
                .ok_or_else(|| Error::new("notFound", "no boundary has that key"))?;
            responder.boundary(region)
        }
        Question::ListServices { location, parent } => {
            let place = location.as_ref().map(|location| &location.place);
            let services = setup.services(parent.as_ref(), place);
            responder.services(&services, location.as_ref())
        }
    })
}
