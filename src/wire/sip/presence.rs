//! The notifier's side of a subscription to a location (RFC 6665, RFC 3856, RFC 6446).

use std::net::{IpAddr, SocketAddr};

use super::dialog::{dialog_accepted, own_contact, wants_sips};
use super::value::{parameter, split, uri};
use super::{Message, Start, Status, is_target, message};
use crate::model::SipUri;
use crate::model::presence::{Dialog, Ending, Notice, Rates, State, SubscriptionId, Wish};
use crate::model::voice::fingerprint;
use crate::wire::{filter, pidf, text};

pub const ALLOW_EVENTS: (&str, &str) = ("Allow-Events", "presence");

/// Why a SUBSCRIBE is turned down, with a header that says more.
#[derive(Debug, PartialEq)]
pub struct Refusal {
    pub status: Status,
    pub header: (&'static str, String),
}

/// Whom a SUBSCRIBE is about.
pub enum Subject<'m> {
    /// It begins a subscription to the call with this token.
    Call(&'m str),
    /// It refreshes or ends a subscription.
    Subscription,
}

impl Refusal {
    pub fn of_filter(cause: &str) -> Self {
        Self::explained(Status::NOT_ACCEPTABLE_HERE, cause)
    }

    pub fn explained(status: Status, cause: &str) -> Self {
        Self { status, header: message::warning(cause) }
    }
}

pub fn subject(request: &Message) -> Result<Subject<'_>, Refusal> {
    if !request.is_of_event("presence") {
        let header = (ALLOW_EVENTS.0, ALLOW_EVENTS.1.into());
        return Err(Refusal { status: Status::BAD_EVENT, header });
    }
    if request.header("to").and_then(|to| parameter(to, "tag")).is_some() {
        return Ok(Subject::Subscription);
    }
    Ok(Subject::Call(addressed_uri(request).and_then(|uri| uri.user).unwrap_or_default()))
}

/// A client cannot name another's subscription, as its own name is a part of the id.
pub fn subscription_of(request: &Message, client: &str) -> SubscriptionId {
    let from_tag = request.header("from").and_then(|from| parameter(from, "tag"));
    let parts = (client, request.call_id(), from_tag, request.own_tag(), event(request));
    fingerprint(&format!("{parts:?}")).parse().unwrap_or_default()
}

/// `token` and `domain` are what a filter may be addressed to.
pub fn read_wish(request: &Message, token: &str, domain: &str) -> Result<Wish, Refusal> {
    let is_pidf = |range: &str| {
        let range = split(range, ';').next().unwrap_or_default();
        [pidf::MEDIA_TYPE, "application/*", "*/*"].iter().any(|it| it.eq_ignore_ascii_case(range))
    };
    if request.header("accept").is_some() && !request.values("accept").any(is_pidf) {
        let header = ("Accept", pidf::MEDIA_TYPE.into());
        return Err(Refusal { status: Status::NOT_ACCEPTABLE, header });
    }

    let mut wish =
        Wish { lifetime: lifetime(request)?, rates: rates(request)?, filters: Vec::new() };
    if request.body.trim_ascii().is_empty() {
        return Ok(wish);
    }

    let content_type = request.header("content-type").unwrap_or_default();
    if !split(content_type, ';')
        .next()
        .is_some_and(|it| it.eq_ignore_ascii_case(filter::MEDIA_TYPE))
    {
        let header = ("Accept", filter::MEDIA_TYPE.into());
        return Err(Refusal { status: Status::UNSUPPORTED_MEDIA, header });
    }
    let host = addressed_uri(request).and_then(|uri| uri.host.split(':').next()).unwrap_or(domain);
    let resource = filter::Resource { user: token, domains: &[domain, host] };
    wish.filters = filter::read(&request.body, text::charset(content_type), &resource)
        .map_err(Refusal::of_filter)?;
    Ok(wish)
}

/// The rates that a 2xx to a NOTIFY asks for from now on (RFC 6446 section 9.3).
pub fn rates_in_response(response: &Message) -> Option<Rates> {
    rates(response).ok().filter(|_| response.is_of_event("presence"))
}

/// The dialog that `request` begins (RFC 3261 section 12.1.1).
pub fn begin_dialog(request: &Message) -> Result<Dialog, Refusal> {
    let target = contact(request)
        .ok_or_else(|| Refusal::explained(Status::MALFORMED, "a SUBSCRIBE needs a Contact"))?;
    Ok(Dialog {
        call_id: request.call_id().to_owned(),
        local: format!("{};tag={}", request.header("to").unwrap_or_default(), request.own_tag()),
        remote: request.header("from").unwrap_or_default().to_owned(),
        target: target.to_owned(),
        routes: request.values("record-route").map(str::to_owned).collect(),
        event: event(request),
        wants_sips: wants_sips(request),
        remote_sequence: request.sequence().unwrap_or_default(),
    })
}

/// The dialog after a later `request` in it (RFC 3261 section 12.2.2).
pub fn continue_dialog(dialog: &Dialog, request: &Message) -> Result<Dialog, Refusal> {
    let remote_sequence = request.sequence().filter(|number| *number >= dialog.remote_sequence);
    let remote_sequence = remote_sequence.ok_or_else(|| {
        Refusal::explained(Status::OUT_OF_ORDER, "a later request has come first")
    })?;

    let target = contact(request).unwrap_or(&dialog.target).to_owned();
    Ok(Dialog { target, remote_sequence, ..dialog.clone() })
}

/// The port of the dialog's next hop, if that is at `address`. No other host is ever believed.
pub fn port_of_next_hop(dialog: &Dialog, address: IpAddr, default_port: u16) -> Option<u16> {
    let next = dialog.routes.first().map_or(&*dialog.target, |route| uri(route));
    let host = SipUri::parse(next)?.host;

    let without_port =
        || Some(SocketAddr::new(host.trim_matches(['[', ']']).parse().ok()?, default_port));
    let stated = host.parse::<SocketAddr>().ok().or_else(without_port)?;
    (stated.ip() == address.to_canonical()).then_some(stated.port())
}

/// The headers of the 200 to a SUBSCRIBE.
pub fn subscribe_accepted(
    request: &Message,
    seconds: u32,
    transport: &str,
    host: &str,
) -> Vec<(&'static str, String)> {
    let mut headers = dialog_accepted(request, transport, host);
    headers.push(("Expires", seconds.to_string()));
    headers
}

/// `branch` tells this request's responses from all others.
pub fn write_notify(
    dialog: &Dialog,
    notice: &Notice,
    branch: &str,
    transport: &str,
    host: &str,
) -> Vec<u8> {
    let mut headers = vec![
        ("Via", format!("SIP/2.0/{transport} {host};branch={branch};rport")),
        ("Max-Forwards", "70".into()),
        ("From", dialog.local.clone()),
        ("To", dialog.remote.clone()),
        ("Call-ID", dialog.call_id.clone()),
        ("CSeq", format!("{} NOTIFY", notice.sequence)),
        ("Contact", own_contact(dialog.wants_sips, transport, host)),
        ("Event", dialog.event.clone()),
        ("Subscription-State", subscription_state(notice.state)),
    ];
    let (target, routes) = target_and_routes(dialog);
    headers.extend(routes.into_iter().map(|route| ("Route", route)));
    headers.extend(notice.document.as_ref().map(|_| ("Content-Type", pidf::MEDIA_TYPE.into())));

    let body = notice.document.as_deref().unwrap_or_default().as_bytes();
    message::write_with_body(&format!("NOTIFY {target} SIP/2.0"), &headers, body)
}

/// A proxy that does not say `lr` must find itself in the Request-URI (RFC 3261 section 12.2.1.1).
fn target_and_routes(dialog: &Dialog) -> (&str, Vec<String>) {
    let is_strict = |route: &str| is_target(uri(route)) && parameter(uri(route), "lr").is_none();
    match dialog.routes.split_first() {
        Some((first, rest)) if is_strict(first) => {
            let last = format!("<{}>", dialog.target);
            (uri(first), rest.iter().cloned().chain([last]).collect())
        }
        _ => (&dialog.target, dialog.routes.clone()),
    }
}

fn subscription_state(state: State) -> String {
    let (seconds_left, rates) = match state {
        State::Active { seconds_left, rates } => (seconds_left, rates),
        State::Ended(Ending::Timeout) => return "terminated;reason=timeout".into(),
        State::Ended(Ending::CallIsOver) => return "terminated;reason=noresource".into(),
        State::Ended(Ending::AccessLost) => return "terminated;reason=rejected".into(),
        State::Ended(Ending::Draining) => return "terminated;reason=deactivated".into(),
        State::Ended(Ending::Unavailable) => {
            return "terminated;reason=probation;retry-after=5".into();
        }
    };

    let mut text = format!("active;expires={seconds_left}");
    let named = [
        ("max-rate", rates.most),
        ("min-rate", rates.least),
        ("adaptive-min-rate", rates.adaptive),
    ];
    for (name, rate) in named {
        let Some(rate) = rate else { continue };
        text += &format!(
            ";{name}={}",
            format!("{rate:.10}").trim_end_matches('0').trim_end_matches('.')
        );
    }
    text
}

fn addressed_uri(request: &Message) -> Option<SipUri<'_>> {
    let Start::Request { uri, .. } = &request.start else { return None };
    SipUri::parse(uri)
}

fn contact(request: &Message) -> Option<&str> {
    request.values("contact").next().map(uri).filter(|target| is_target(target))
}

/// The Event header of our notifications, which must repeat the request's id (RFC 6665 section 8.2.1).
fn event(request: &Message) -> String {
    match request.header("event").and_then(|event| parameter(event, "id")) {
        Some(id) => format!("presence;id={id}"),
        None => "presence".into(),
    }
}

fn lifetime(request: &Message) -> Result<Option<u32>, Refusal> {
    let Some(text) = request.header("expires") else { return Ok(None) };
    if !has_digits(text, usize::MAX) {
        return Err(Refusal::explained(Status::MALFORMED, "Expires takes a number of seconds"));
    }
    Ok(Some(text.parse().unwrap_or(u32::MAX)))
}

fn rates(message: &Message) -> Result<Rates, Refusal> {
    let event = message.header("event").unwrap_or_default();
    let refusal = || Refusal::explained(Status::MALFORMED, "a rate must be above 0 and below 100");
    let named =
        |name| parameter(event, name).map(|text| rate(text).ok_or_else(refusal)).transpose();
    Ok(Rates {
        most: named("max-rate")?,
        least: named("min-rate")?,
        adaptive: named("adaptive-min-rate")?,
    })
}

/// By the grammar of RFC 6446 section 9.2.
fn rate(text: &str) -> Option<f64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let is_well_formed = has_digits(whole, 2) && has_digits(fraction, 10);
    text.parse().ok().filter(|rate| is_well_formed && *rate > 0.0)
}

fn has_digits(text: &str, most: usize) -> bool {
    (1..=most).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
}
