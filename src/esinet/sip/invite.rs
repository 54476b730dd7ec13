//! One INVITE, from its arrival to the end of its retransmissions (RFC 3261 section 17.2.1).

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep_until, timeout};

use super::transaction::{Answer, LIFETIME, Transaction, is_emergency, retransmissions};
use super::{Link, Server};
use crate::gateway::{Reader, now};
use crate::model::voice::Redirect;
use crate::wire::sip::{self, Message, Status, Subscribe};

/// An answer that takes longer is announced with a 100.
const TRYING_AFTER: Duration = Duration::from_millis(200);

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

        let answer = match &outcome {
            Some(Some(redirect)) => Answer::redirecting(redirect),
            Some(None) => Answer::plain(Status::NOT_FOUND),
            None => Answer::plain(Status::CANCELLED),
        };
        let status = answer.status;
        transaction.conclude(answer, &invite, &link);

        let redirect = outcome.flatten();
        let psap = redirect.as_ref().and_then(|redirect| redirect.psap.as_deref());
        let call = redirect.as_ref().and_then(|redirect| redirect.call_id);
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

        // Over UDP, the answer is repeated until its ACK comes. That needs only the headers.
        invite.body = Vec::new();
        for pause in
            retransmissions().take_while(|_| !link.is_reliable() && Instant::now() < forgotten_at)
        {
            if timeout(pause, transaction.acknowledged.cancelled()).await.is_ok() {
                break;
            }
            transaction.repeat(&invite, &link);
        }

        // The transaction is remembered until this returns, to answer late copies of the INVITE.
        drop((invite, link));
        sleep_until(forgotten_at).await;
    }

    async fn decide(&self, reader: &Reader, invite: &Message, link: &Link) -> Option<Redirect> {
        let setup = self.gateway.setup();
        let voice = sip::read_request(invite, |uri| is_emergency(&setup, uri), now())?;

        let mut correlating = pin!(self.gateway.correlate(reader, &voice));
        if let Ok(redirect) = timeout(TRYING_AFTER, correlating.as_mut()).await {
            return redirect;
        }

        link.respond(invite, Status::TRYING, &[]);
        correlating.await
    }
}
