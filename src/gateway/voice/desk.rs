//! Finds calls for a person at a desk, who can see how old a call is.

use std::time::Duration;

use super::search::Search;
use crate::gateway::{CallView, Error, Gateway, Reader, now};
use crate::model::{Action, Identity, Sought, Time};

/// Who wants a search.
#[derive(Clone, Copy)]
pub enum Asker {
    CallTaker,
    /// The page repeats an open search as calls come. That is audited, but is no further look-up
    /// in the figures.
    Page,
}

impl Gateway {
    /// As [`Gateway::find`], and also the caller's live calls that have left the match window.
    ///
    /// Equipment would attach such a call to a new voice call unseen, so only the console asks this.
    pub async fn find_at_desk(
        &self,
        reader: &Reader,
        number: &str,
        asker: Asker,
    ) -> Result<Vec<CallView>, Error> {
        let setup = self.setup();
        let identities = self.identities(reader, &Sought::numbers_in(number))?;

        let mut numbers = identities.iter().filter_map(Identity::as_number);
        if numbers.any(|number| setup.is_query_key(number)) {
            return self.find(reader, number, Duration::ZERO).await;
        }

        let mut search = Search::new(self, reader, &identities, Duration::ZERO)?;

        let found = search.calls(Time::UNIX_EPOCH).await?;
        let window_start = now() - setup.match_window;
        let mut calls = Vec::from_iter(found.into_iter().map(|stored| stored.call));
        calls.retain(|call| call.is_live() || call.active_at >= window_start);

        match asker {
            Asker::CallTaker => self.audit_look_up(reader, &identities, &calls).await?,
            Asker::Page => self.audit(reader, Action::Find, &calls).await?,
        }

        calls.into_iter().filter_map(|call| self.view(reader, call).transpose()).collect()
    }
}
