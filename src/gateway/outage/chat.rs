//! Shows a chat message that the database cannot take, and notes it. Its sender still gets no 200.

use super::content::Content;
use crate::gateway::chat::{Arriving, Noted};
use crate::gateway::{Error, Gateway, now};
use crate::rules::chat::placing::{self, Placing};
use crate::store::{Actor, Tier};

impl Gateway {
    pub(in crate::gateway) async fn keep_chat_message(
        &self,
        actor: &Actor,
        mut arriving: Arriving,
    ) -> Result<(), Error> {
        let (store, setup, at) = (self.store()?, self.setup(), now());
        let earlier = self.open_earlier(store.recall_under(&arriving.keys(), at), at)?;

        let mut rivals = Vec::new();
        let facts = arriving.facts(&setup, at);
        let id = match placing::decide(&arriving.message, &earlier.calls(), &facts) {
            Placing::Settled(_) => return Ok(()),
            Placing::Joins(id) => {
                // If that call is erased before the note is stored, the note must not bring it back.
                arriving.may_begin = false;
                id
            }
            Placing::Begins => {
                let agreed = self.agree_on_name(&setup, &arriving.name_key(), &earlier.ids).await?;
                arriving.name = agreed.name;
                rivals = agreed.rivals;
                arriving.name.id
            }
        };

        let mut change = store.draft_note(id, at, &Content::<(), (), _>::Chat(&arriving))?;
        change.follows = earlier.ids;
        change.rivals = rivals;

        let tier = Tier::Memory { id: None, change: &change };
        let noted = Some(Noted { id: None, change: &change });
        self.place_message(tier, noted, actor, &arriving).await?;
        store.hand_over_notes().await;
        Ok(())
    }
}
