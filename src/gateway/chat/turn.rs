//! One turn at sending what a chat is due. The SIP server takes the turn, as it has the connections.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, mpsc};
use tokio::time::sleep;

use crate::gateway::calls::Changed;
use crate::gateway::signals::metrics::label;
use crate::gateway::{Error, Gateway, now};
use crate::model::chat::{Outgoing, Way};
use crate::model::{CallId, Time};
use crate::rules::chat::sending::{self, Due, HOLD, Step};
use crate::rules::news::News;
use crate::store::{Actor, Claim};

const MAX_WAITING_TURNS: usize = 4096;
/// A replica with no connection to the client leaves a message for this long to one that has.
const LEFT_TO_OTHERS: Duration = Duration::from_millis(1500);
const REDIAL_PAUSE: Duration = Duration::from_secs(1);
/// A message that no replica has found a way for fails when its transaction would have (RFC 3261 section 17.1.2.2).
const GIVE_UP_AFTER: Duration = Duration::from_secs(32);

pub(in crate::gateway) struct Turns {
    sender: mpsc::Sender<ChatTurn>,
    receiver: Mutex<mpsc::Receiver<ChatTurn>>,
}

pub struct ChatTurn {
    claim: Claim,
    /// `None` for a heartbeat.
    line: Option<u32>,
    since: Time,
    pub way: Way,
}

impl Default for Turns {
    fn default() -> Self {
        let (sender, receiver) = mpsc::channel(MAX_WAITING_TURNS);
        Self { sender, receiver: Mutex::new(receiver) }
    }
}

impl ChatTurn {
    pub fn call_id(&self) -> CallId {
        self.claim.call_id
    }

    /// Whether a new connection may be opened, as no replica seems to have one.
    pub fn may_dial(&self) -> bool {
        self.since + LEFT_TO_OTHERS <= now()
    }
}

impl Gateway {
    pub async fn next_chat_turn(&self) -> Option<ChatTurn> {
        self.chat_turns.receiver.lock().await.recv().await
    }

    /// The errand of a chat. After any failure, it falls due again when its lease ends.
    pub(in crate::gateway) async fn attend_to_chat(&self, claim: Claim) -> Result<(), Error> {
        let store = self.store()?;
        // The call is read again, as news of an outage may not be stored yet.
        let Some(stored) = self.load(claim.call_id).await? else { return Ok(()) };
        let session = stored.call.annex.chat.as_ref().and_then(|chat| chat.session());
        let way = session.map(|session| session.way.clone());

        let (line, since) = match sending::due(&stored.call, now()) {
            Due::Nothing => return Ok(store.settle(claim, None).await?),
            Due::NothingUntil(at) => return Ok(store.settle(claim, Some(at)).await?),
            Due::Alarm => return self.raise_alarm(claim).await,
            Due::Line { id, since } => (Some(id), since),
            Due::Heartbeat { since } => (None, since),
        };

        let turn = ChatTurn { claim, line, since, way: way.ok_or(Error::Internal)? };
        let queued = self.chat_turns.sender.try_send(turn);
        queued.map_err(|_| Error::Unavailable("too many chats are waiting"))
    }

    /// For a replica that has no way to the client.
    pub async fn pass_turn(&self, turn: ChatTurn) -> Result<(), Error> {
        if turn.since + GIVE_UP_AFTER <= now() {
            return match turn.line {
                Some(id) => self.finish(&turn, id, false).await,
                None => self.note(&turn.claim, Step::Beats { since: turn.since }).await.map(drop),
            };
        }

        let pause = if turn.may_dial() { REDIAL_PAUSE } else { Duration::ZERO };
        Ok(self.store()?.settle(turn.claim, Some(now() + pause)).await?)
    }

    /// `send` makes one SIP transaction, and says whether it got a 2xx.
    pub async fn take_turn_at_chat<Sending: Future<Output = bool>>(
        self: Arc<Self>,
        turn: ChatTurn,
        send: impl FnOnce(Outgoing) -> Sending,
    ) -> Result<(), Error> {
        let step = match turn.line {
            Some(id) => Step::Holds { id, is_renewal: false },
            None => Step::Beats { since: turn.since },
        };
        let Changed { stored, is_changed } = self.note(&turn.claim, step).await?;
        let chat = stored.call.annex.chat.as_ref().filter(|_| is_changed);
        let outgoing = chat.and_then(|chat| match turn.line {
            Some(id) => sending::line_to_send(chat, id),
            None => sending::heartbeat_to_send(chat),
        });
        drop(stored);

        // The next turn finds out when the chat is due again.
        self.store()?.settle(turn.claim, Some(now())).await?;
        let Some(outgoing) = outgoing else { return Ok(()) };

        let sending = send(outgoing);
        let Some(id) = turn.line else {
            sending.await;
            return Ok(());
        };

        let keeping_hold = async {
            loop {
                sleep(HOLD.unsigned_abs() / 3).await;
                // If this fails, the message may be sent twice, which is better than not at all.
                let _ = self.note(&turn.claim, Step::Holds { id, is_renewal: true }).await;
            }
        };

        let is_delivered = tokio::select! {
            is_delivered = sending => is_delivered,
            never = keeping_hold => never,
        };
        self.finish(&turn, id, is_delivered).await
    }

    async fn finish(&self, turn: &ChatTurn, id: u32, is_delivered: bool) -> Result<(), Error> {
        if !is_delivered {
            tracing::warn!(call = %turn.claim.call_id, client = turn.way.client, "a chat message did not reach the caller");
        }

        self.metrics.chat_message("out", if is_delivered { "delivered" } else { "failed" });
        self.note(&turn.claim, Step::Finished { id, is_delivered }).await?;
        Ok(())
    }

    async fn raise_alarm(&self, claim: Claim) -> Result<(), Error> {
        let Changed { stored, is_changed } = self.note(&claim, Step::Alarmed).await?;
        if is_changed {
            tracing::warn!(call = %claim.call_id, psap = stored.call.psap, "nobody has answered a chat for a minute");
            self.metrics.chats_unanswered.add(1, &[label("psap", &stored.call.psap)]);
        }

        Ok(self.store()?.settle(claim, Some(now())).await?)
    }

    async fn note(&self, claim: &Claim, step: Step) -> Result<Changed, Error> {
        let stored = self.load(claim.call_id).await?.ok_or(Error::NotFound)?;
        self.take_news(stored, &Actor::gateway(), News::Sending(step).into()).await
    }
}
