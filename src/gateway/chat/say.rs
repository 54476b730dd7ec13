//! A call taker writes to the caller.

use crate::gateway::{Error, Gateway, Reader};
use crate::model::chat::Line;
use crate::model::{Action, CallId};
use crate::rules::chat::writing::{self, Draft};
use crate::rules::news::News;

pub const MAX_TEXT_CHARACTERS: usize = 1000;
const MAX_ID_BYTES: usize = 100;

impl Gateway {
    /// Returns once the message is stored. A repeat with the same `request_id` adds nothing, and gives its state.
    pub async fn say(
        &self,
        reader: &Reader,
        id: CallId,
        request_id: &str,
        text: &str,
    ) -> Result<Line, Error> {
        let draft = Draft {
            client: reader.name().to_owned(),
            person: reader.person().map(str::to_owned),
            request_id: checked_id(request_id)?,
            text: checked_text(text)?,
        };

        let news = News::Said(reader.as_client(), draft.clone());
        let take = |stored| self.take_news(stored, &reader.actor, news.into());
        let view =
            self.act(reader, id, Action::SendMessage, take).await?.view.ok_or(Error::NotFound)?;

        let line = view.call.annex.chat.as_ref().and_then(|chat| writing::line_of(chat, &draft));
        line.cloned().ok_or(Error::Internal)
    }
}

fn checked_id(id: &str) -> Result<String, Error> {
    if id.is_empty() || id.len() > MAX_ID_BYTES {
        return Err(Error::Invalid(
            "message_id must be a text of your own choice, of 1 to 100 bytes",
        ));
    }
    Ok(id.to_owned())
}

fn checked_text(text: &str) -> Result<String, Error> {
    let text = text.replace("\r\n", "\n").replace(|c: char| c.is_control() && c != '\n', " ");
    match text.trim().chars().count() {
        0 => Err(Error::Invalid("the message has no text")),
        1..=MAX_TEXT_CHARACTERS => Ok(text.trim().to_owned()),
        _ => Err(Error::Invalid("the message is longer than 1,000 characters")),
    }
}
