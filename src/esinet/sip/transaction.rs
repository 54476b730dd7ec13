//! What is remembered of a request, to answer its retransmissions (RFC 3261 section 17.2).

use std::sync::OnceLock;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use super::Link;
use crate::gateway::Setup;
use crate::model::SipUri;
use crate::model::voice::Redirect;
use crate::wire::sip::presence::Refusal;
use crate::wire::sip::{self, Message, Start, Status};

/// The first pause between retransmissions, and the longest (RFC 3261 section 17.1.1.1).
const T1: Duration = Duration::from_millis(500);
const T2: Duration = Duration::from_secs(4);
/// How long a client may go on retransmitting.
pub(super) const LIFETIME: Duration = Duration::from_secs(32);
/// In seconds. It is short, as some clients leave a server alone for as long as it says.
const RETRY_AFTER: &str = "2";

#[derive(Default)]
pub(super) struct Transaction {
    answer: OnceLock<Answer>,
    pub branch: String,
    pub answered: CancellationToken,
    pub cancelled: CancellationToken,
    pub acknowledged: CancellationToken,
}

/// A final response.
pub(super) struct Answer {
    pub status: Status,
    pub headers: Vec<(&'static str, String)>,
}

impl Transaction {
    pub fn new(request: &Message) -> Self {
        Self { branch: request.branch().to_owned(), ..Self::default() }
    }

    pub fn conclude(&self, answer: Answer, request: &Message, link: &Link) {
        let _ = self.answer.set(answer);
        self.answered.cancel();
        self.repeat(request, link);
    }

    /// Sends the answer so far. Only an INVITE gets an early 100 (RFC 4320 section 4.1).
    pub fn repeat(&self, request: &Message, link: &Link) {
        if let Some(Answer { status, headers }) = self.answer.get() {
            let headers =
                Vec::from_iter(headers.iter().map(|(name, value)| (*name, value.as_str())));
            link.respond(request, *status, &headers);
        } else if matches!(&request.start, Start::Request { method, .. } if method == "INVITE") {
            link.respond(request, Status::TRYING, &[]);
        }
    }
}

impl Answer {
    pub fn plain(status: Status) -> Self {
        Self { status, headers: Vec::new() }
    }

    pub fn try_again() -> Self {
        Self { status: Status::UNAVAILABLE, headers: vec![("Retry-After", RETRY_AFTER.into())] }
    }

    pub fn redirecting(redirect: &Redirect) -> Self {
        let warning = redirect.warning.map(sip::warning);
        let headers = [("Contact", sip::contact(redirect))].into_iter().chain(warning).collect();
        Self { status: Status::MOVED, headers }
    }
}

impl From<Refusal> for Answer {
    fn from(Refusal { status, header }: Refusal) -> Self {
        Self { status, headers: vec![header] }
    }
}

/// The pauses between the copies of a datagram.
pub(super) fn retransmissions() -> impl Iterator<Item = Duration> {
    std::iter::successors(Some(T1), |pause| Some(T2.min(*pause * 2)))
}

pub(super) fn is_emergency(setup: &Setup, uri: &str) -> bool {
    let subscriber = match SipUri::parse(uri) {
        Some(uri) => uri.user.unwrap_or(uri.host),
        None => uri.split_once(':').map_or(uri, |(_scheme, rest)| rest),
    };
    let user = subscriber.split(';').next().unwrap_or_default();

    setup.voice.emergency_numbers.iter().any(|number| number.eq_ignore_ascii_case(user))
        || setup.psap_at(uri).is_some()
}
