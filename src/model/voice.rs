//! The voice call, which reaches the ESInet apart from the app's data.

use super::{CallId, Cell, Fix, Psap, Service};

/// What an INVITE says.
pub struct VoiceCall {
    /// It is a MESSAGE, which is routed in the same way and needs no query key.
    pub is_text: bool,
    pub service: Service,
    /// The asserted identities, or else the one that the caller claims, as they were spelt.
    pub callers: Vec<String>,
    /// Its own location, by value or by reference.
    pub fix: Option<Fix>,
    pub location_uris: Vec<String>,
    /// The serving cell, for a call with no location.
    pub cells: Vec<Cell>,
    pub has_geolocation_routing: bool,
    /// The SIP Call-ID. Everything that must be the same on every replica is derived from it.
    pub sip_call_id: String,
    pub call_tag: Option<Tag>,
    pub incident_tag: Option<Tag>,
}

/// What a NOTIFY says of a voice call.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Progress {
    /// Later notifications have higher ones.
    pub version: Option<u32>,
    pub has_ended: bool,
}

/// An id by which ESInet elements track a call or an incident.
#[derive(Clone, Debug, PartialEq)]
pub struct Tag {
    pub urn: String,
    /// `None` for the configured spelling.
    pub purpose: Option<String>,
}

/// Where a voice call should go, and the headers to add to it.
#[derive(Clone)]
pub struct Redirect {
    pub target: String,
    pub headers: Vec<(&'static str, String)>,
    /// `None` for a target that only the ECRF knows.
    pub psap: Option<String>,
    /// The app's call, if one matched.
    pub call_id: Option<CallId>,
    pub query_key: Option<String>,
    /// Why a PSAP that has query keys gets none.
    pub warning: Option<&'static str>,
}

impl Redirect {
    pub fn to(psap: &Psap) -> Self {
        Self { psap: Some(psap.name.clone()), ..Self::to_uri(psap.voice_uri()) }
    }

    pub fn to_uri(target: String) -> Self {
        let headers = Vec::new();
        Self { target, headers, psap: None, call_id: None, query_key: None, warning: None }
    }
}

/// 32 hex digits that stand for a SIP call.
pub fn fingerprint(sip_call_id: &str) -> String {
    use aws_lc_rs::digest::{SHA256, digest};

    hex::encode(&digest(&SHA256, sip_call_id.as_bytes()).as_ref()[..16])
}
