//! The SIP headers that a redirect adds to a voice call.

use super::look_up::Located;
use crate::gateway::Setup;
use crate::model::CallId;
use crate::model::voice::{Tag, VoiceCall, fingerprint};

type Header = (&'static str, String);

/// The longest id or purpose that is copied from an INVITE.
const MAX_TAG_BYTES: usize = 256;

/// Where the PSAP finds the caller's location.
pub(super) fn of_location(voice: &VoiceCall, found: &Located) -> Vec<Header> {
    // While our URI has no location behind it, adding it would only draw the PSAP away from the INVITE's own.
    let locating = found.locating();
    let has_own_location = voice.fix.is_some() || !voice.location_uris.is_empty();
    if locating.fix().locations.is_empty() && has_own_location {
        return Vec::new();
    }

    let mut headers = vec![("Geolocation", format!("<{}>", locating.location_uri()))];

    // RFC 6442 section 4.2.1: if the INVITE has this header, it is neither changed nor added again.
    if !voice.has_geolocation_routing {
        headers.push(("Geolocation-Routing", "yes".into()));
    }
    headers
}

/// Where the PSAP finds each block of additional data (RFC 7852 section 6.1).
pub(super) fn of_blocks(found: &Located) -> Vec<Header> {
    let blocks = found.view.block_references().into_iter();
    blocks
        .map(|block| ("Call-Info", format!("<{}>;purpose={}", block.uri, block.purpose)))
        .collect()
}

/// The ids by which the ESInet tracks the call and its incident. Those on the INVITE are kept.
pub(super) fn of_tracking(
    setup: &Setup,
    voice: &VoiceCall,
    app_call: Option<CallId>,
) -> [Header; 2] {
    let call = fingerprint(&voice.sip_call_id);
    let incident = app_call.map_or_else(|| call.clone(), |id| id.simple().to_string());
    let urn =
        |kind: &str, unique: &str| format!("urn:emergency:uid:{kind}:{unique}:{}", setup.domain);

    let call_urn = urn("callid", &call);
    let incident_urn = urn("incidentid", &incident);

    [
        tag(voice.call_tag.as_ref(), &call_urn, &setup.voice.call_id_purpose),
        tag(voice.incident_tag.as_ref(), &incident_urn, &setup.voice.incident_id_purpose),
    ]
}

fn tag(given: Option<&Tag>, new_urn: &str, usual_purpose: &str) -> Header {
    let given = given.filter(|tag| fits_in_header(&tag.urn));
    let urn = given.map_or(new_urn, |tag| &tag.urn);
    let purpose =
        given.and_then(|tag| tag.purpose.as_deref()).filter(|purpose| fits_in_header(purpose));
    ("Call-Info", format!("<{urn}>;purpose={}", purpose.unwrap_or(usual_purpose)))
}

fn fits_in_header(text: &str) -> bool {
    text.len() <= MAX_TAG_BYTES
        && text.bytes().all(|byte| byte.is_ascii_graphic() && !b"<>\",;".contains(&byte))
}
