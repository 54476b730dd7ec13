//! A subscription to the state of one voice call (RFC 6665, RFC 4235).

use std::time::Duration;

use super::value::{parameter, uri};
use super::{Message, Start, message};
use crate::model::voice::{Progress, fingerprint};
use crate::wire::xml::{Element, Node, Source};

/// The subscriber's side of the dialog.
pub struct Subscribe {
    target: String,
    to: String,
    routes: Vec<String>,
    event: String,
    id: String,
    /// Sets this subscription apart from one to an earlier try at the same call.
    tag: String,
    sequence: u32,
}

/// The Call-ID of the subscription to a call. Any replica can work it out.
pub fn subscription_id(sip_call_id: &str) -> String {
    fingerprint(&format!("subscription to {sip_call_id}"))
}

impl Subscribe {
    /// To the dialogs that `invite` sets up (RFC 4235 section 3.2).
    pub fn to(invite: &Message) -> Self {
        let from = invite.header("from").unwrap_or_default();
        let call_id = invite.call_id().replace('\\', "\\\\").replace('"', "\\\"");
        let from_tag = parameter(from, "tag").unwrap_or_default();
        let event = format!("dialog;call-id=\"{call_id}\";to-tag={from_tag}");

        Self {
            target: uri(from).to_owned(),
            to: format!("<{}>", uri(from)),
            routes: Vec::new(),
            event,
            id: subscription_id(invite.call_id()),
            tag: fingerprint(&(invite.transaction() + invite.branch())),
            sequence: 0,
        }
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    /// The next request. `host` is where this replica listens for `transport`.
    pub fn request(&mut self, transport: &str, host: &str, lifetime: Duration) -> Vec<u8> {
        self.sequence += 1;

        // Our Contact must be `sips:` if the first route or the target is (RFC 3261 section 8.1.1.8).
        let first_route = self.routes.first().map(|route| uri(route));
        let needs_sips = first_route.is_some_and(is_sips) || is_sips(&self.target);
        let own = own_contact(needs_sips, transport, host);

        let branch = format!("z9hG4bK{}.{}", self.tag, self.sequence);
        let mut headers = vec![
            ("Via", format!("SIP/2.0/{transport} {host};branch={branch};rport")),
            ("Max-Forwards", "70".into()),
            ("From", format!("{own};tag={}", &self.tag[..16])),
            ("To", self.to.clone()),
            ("Call-ID", self.id.clone()),
            ("CSeq", format!("{} SUBSCRIBE", self.sequence)),
            ("Contact", own),
            ("Event", self.event.clone()),
            ("Accept", "application/dialog-info+xml".into()),
            ("Expires", lifetime.as_secs().max(1).to_string()),
        ];
        headers.extend(self.routes.iter().map(|route| ("Route", route.clone())));
        message::write(&format!("SUBSCRIBE {} SIP/2.0", self.target), &headers)
    }

    /// The routes of the first NOTIFY replace those of the 2xx (RFC 6665 section 4.4.1).
    pub fn take_routes(&mut self, routes: &[String]) {
        self.routes = routes.to_vec();
    }

    /// Takes in a 2xx, and returns how long the subscription was granted for.
    pub fn accepted(&mut self, response: &Message) -> Option<Duration> {
        if self.sequence == 1 {
            self.to = response.header("to")?.to_owned();
            self.routes = response.values("record-route").map(str::to_owned).collect();
            self.routes.reverse();
        }
        if let Some(contact) = response.header("contact") {
            self.target = uri(contact).to_owned();
        }

        response.header("expires")?.parse().ok().map(Duration::from_secs)
    }
}

/// The headers of the 200 to a SUBSCRIBE or a NOTIFY, which may set up a dialog (RFC 3261 section 12.1.1).
pub fn dialog_accepted(
    request: &Message,
    transport: &str,
    host: &str,
) -> Vec<(&'static str, String)> {
    let routes = request.values("record-route").map(|route| ("Record-Route", route.to_owned()));
    routes.chain([("Contact", own_contact(wants_sips(request), transport, host))]).collect()
}

/// Whether our Contact in the dialog of `request` must be a `sips:` URI.
pub(super) fn wants_sips(request: &Message) -> bool {
    let is_asked = matches!(&request.start, Start::Request { uri, .. } if is_sips(uri));
    let next = request.values("record-route").next().or(request.header("contact"));
    is_asked || next.map(uri).is_some_and(is_sips)
}

pub(super) fn own_contact(wants_sips: bool, transport: &str, host: &str) -> String {
    match transport {
        "TLS" if wants_sips => format!("<sips:pemea-gateway@{host}>"),
        _ => format!("<sip:pemea-gateway@{host};transport={}>", transport.to_ascii_lowercase()),
    }
}

fn is_sips(uri: &str) -> bool {
    uri.to_ascii_lowercase().starts_with("sips:")
}

/// What a NOTIFY says of the call. One with no readable body says nothing.
pub fn read_notify(notify: &Message) -> Progress {
    let Ok(source) = Source::decode(&notify.body, None) else { return Progress::default() };
    let Ok(document) = source.parse() else { return Progress::default() };

    let root = document.root_element();
    Progress {
        version: root.attr("version").and_then(|version| version.parse().ok()),
        has_ended: tells_of_the_end(notify, root),
    }
}

/// Whether the call itself is over. A dialog also ends by a redirect, a replacement or a lost fork,
/// while the call goes on.
fn tells_of_the_end(notify: &Message, root: Node) -> bool {
    // A notifier may report the caller's other calls too.
    let is_ours = |dialog: &Node| {
        dialog.attr("call-id").is_none_or(|id| subscription_id(&id) == notify.call_id())
    };
    let dialogs = root.elements().filter(|node| node.is("dialog")).filter(is_ours);
    let states: Vec<_> =
        dialogs.filter_map(|dialog| dialog.one(dialog.namespace(), "state")).collect();

    let is_partial = root.attr("state").as_deref() == Some("partial");
    let may_have_forks = is_partial && !ends_with_the_call(notify);
    let is_over = |state: &Node| state.content().eq_ignore_ascii_case("terminated");
    let goes_on = |state: &Node| match state.attr("event").as_deref() {
        _ if state.attr("code").is_some_and(|code| code.starts_with('3')) => true,
        Some("replaced") => true,
        Some("local-bye" | "remote-bye") => false,
        // A partial report leaves out the forks that go on (RFC 4235 section 4.3).
        _ => may_have_forks,
    };

    states.iter().all(is_over) && !states.iter().all(goes_on)
}

/// Whether the subscription has ended because the call has. With any reason but `noresource`, the
/// call may go on (RFC 6665 section 4.1.3).
fn ends_with_the_call(notify: &Message) -> bool {
    let Some(state) = notify.header("subscription-state") else { return false };

    state.to_ascii_lowercase().starts_with("terminated")
        && parameter(state, "reason").is_none_or(|why| why.eq_ignore_ascii_case("noresource"))
}
