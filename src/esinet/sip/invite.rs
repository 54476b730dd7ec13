//! One INVITE, from its arrival to the end of its retransmissions (RFC 3261 section 17.2.1).

use std::pin::pin;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::time::{Instant, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

use super::{Link, Server};
use crate::gateway::{Reader, Setup, now};
use crate::model::SipUri;
use crate::model::voice::Redirect;
use crate::wire::sip::{self, Message, Status, Subscribe};

/// An answer that takes longer is announced with a 100.
const TRYING_AFTER: Duration = Duration::from_millis(200);
const T1: Duration = Duration::from_millis(500);
const T2: Duration = Duration::from_secs(4);
/// How long a client may go on retransmitting.
pub(super) const LIFETIME: Duration = Duration::from_secs(32);

#[derive(Default)]
pub(super) struct Transaction {
    /// The final status, and the headers of a 302.
    answer: OnceLock<(Status, Vec<(&'static str, String)>)>,
    pub branch: String,
    pub answered: CancellationToken,
    pub cancelled: CancellationToken,
    pub acknowledged: CancellationToken,
}

impl Transaction {
    pub fn new(invite: &Message) -> Self {
        Self { branch: invite.branch().to_owned(), ..Self::default() }
    }

    /// Sends the answer so far.
    pub fn repeat(&self, invite: &Message, link: &Link) {
        match self.answer.get() {
            Some((status, headers)) => {
                let headers: Vec<_> =
                    headers.iter().map(|(name, value)| (*name, value.as_str())).collect();
                link.respond(invite, *status, &headers)
            }
            None => link.respond(invite, Status::TRYING, &[]),
        }
    }
}

impl Server {
    pub(super) async fn redirect(
        self: &Arc<Self>,
        transaction: &Transaction,
        reader: Reader,
        mut invite: Message,
        link: Link,
    ) {
        let forgotten_at = Instant::now() + LIFETIME;
        let outcome =
            transaction.cancelled.run_until_cancelled(self.decide(&reader, &invite, &link)).await;
        let status = outcome.as_ref().map_or(Status::CANCELLED, |redirect| {
            if redirect.is_some() { Status::MOVED } else { Status::NOT_FOUND }
        });
        let redirect = outcome.flatten();
        let _ = transaction.answer.set((status, redirect.iter().flat_map(headers_of).collect()));
        transaction.answered.cancel();
        transaction.repeat(&invite, &link);
        let (psap, call) = redirect
            .as_ref()
            .map_or((None, None), |redirect| (redirect.psap.as_deref(), redirect.call_id));
        tracing::info!(
            client = reader.name(),
            status = status.0,
            psap,
            call = call.map(tracing::field::display),
            "INVITE answered"
        );

        let tells_of_dialogs =
            self.gateway.setup().client(reader.name()).is_some_and(|client| client.dialog_events);
        if tells_of_dialogs && redirect.is_some_and(|redirect| redirect.query_key.is_some()) {
            tokio::spawn(self.clone().subscribe(reader, Subscribe::to(&invite), link.clone()));
        }
        invite.body = Vec::new();
        for pause in
            retransmissions().take_while(|_| !link.is_reliable() && Instant::now() < forgotten_at)
        {
            if timeout(pause, transaction.acknowledged.cancelled()).await.is_ok() {
                break;
            }
            transaction.repeat(&invite, &link);
        }
        drop((invite, link));
        sleep_until(forgotten_at).await;
    }

    async fn decide(&self, reader: &Reader, invite: &Message, link: &Link) -> Option<Redirect> {
        let setup = self.gateway.setup();
        let voice = sip::read_invite(invite, |uri| is_emergency(&setup, uri), now())?;
        let mut correlating = pin!(self.gateway.correlate(reader, &voice));
        if let Ok(redirect) = timeout(TRYING_AFTER, correlating.as_mut()).await {
            return redirect;
        }
        link.respond(invite, Status::TRYING, &[]);
        correlating.await
    }
}

fn headers_of(redirect: &Redirect) -> Vec<(&'static str, String)> {
    // 399 is for any text that a person may want to read (RFC 3261 section 20.43).
    let warning = redirect.warning.map(|text| ("Warning", format!("399 pemea-gateway \"{text}\"")));
    [("Contact", sip::contact(redirect))].into_iter().chain(warning).collect()
}

/// The pauses between the copies of a datagram.
pub(super) fn retransmissions() -> impl Iterator<Item = Duration> {
    std::iter::successors(Some(T1), |pause| Some(T2.min(*pause * 2)))
}

fn is_emergency(setup: &Setup, uri: &str) -> bool {
    let subscriber = match SipUri::parse(uri) {
        Some(uri) => uri.user.unwrap_or(uri.host),
        None => uri.split_once(':').map_or(uri, |(_scheme, rest)| rest),
    };
    let user = subscriber.split(';').next().unwrap_or_default();

    setup.voice.emergency_numbers.iter().any(|number| number.eq_ignore_ascii_case(user))
        || setup.psap_at(uri).is_some()
}
