//! Voice calls and their redirects, as gRPC messages.

use tonic::Status;

use crate::api;
use crate::gateway::now;
use crate::model::Service;
use crate::model::voice::{Redirect, Tag, VoiceCall};
use crate::wire::xml::Source;
use crate::wire::{pidf, sip};

pub fn call(request: api::CorrelateCallRequest) -> Result<VoiceCall, Status> {
    let given = |text: String| Some(text).filter(|text| !text.is_empty());
    let tag = |urn| given(urn).map(|urn| Tag { urn, purpose: None });
    let service = given(request.service)
        .map_or(Some(Service::sos()), |urn| Service::parse(&urn))
        .filter(Service::is_emergency);
    let source = Source::decode(request.pidf_lo.as_bytes(), None).ok();

    Ok(VoiceCall {
        is_text: false,
        service: service.ok_or_else(|| {
            Status::invalid_argument("service is not urn:service:sos or one below it")
        })?,
        callers: vec![request.caller],
        fix: source.and_then(|source| Some(pidf::read(source.parse().ok()?.root_element(), now()))),
        location_uris: Vec::from_iter(given(request.location_uri)),
        cells: Vec::new(),
        has_geolocation_routing: false,
        sip_call_id: given(request.sip_call_id).unwrap_or_else(|| uuid::Uuid::new_v4().to_string()),
        call_tag: tag(request.emergency_call_id),
        incident_tag: tag(request.incident_id),
    })
}

pub fn redirect(redirect: Redirect) -> api::CorrelateCallResponse {
    api::CorrelateCallResponse {
        contact: sip::contact(&redirect),
        target: redirect.target,
        headers: redirect
            .headers
            .into_iter()
            .map(|(name, value)| api::SipHeader { name: name.into(), value })
            .collect(),
        psap: redirect.psap.unwrap_or_default(),
        call_id: redirect.call_id.map(|id| id.to_string()).unwrap_or_default(),
        query_key: redirect.query_key.unwrap_or_default(),
        warning: redirect.warning.unwrap_or_default().to_owned(),
    }
}
