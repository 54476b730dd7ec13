//! The errands to run while the database, which has the real list, is away.

use std::collections::HashMap;

use super::State;
use crate::model::{CallId, Time};
use crate::store::errands::Ledger;
use crate::store::{Claim, Errand, Planned, SealedCall};

/// The open errands of each call. A call with no entry has not been looked at yet, whereas one with
/// an empty list has nothing left to do.
#[derive(Default)]
pub struct ErrandBook(HashMap<CallId, Vec<Line>>);

struct Line {
    errand: Errand,
    due_at: Time,
    attempts: i32,
    ledger: Ledger,
}

impl ErrandBook {
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    pub fn forget(&mut self, call: CallId) {
        self.0.remove(&call);
    }

    /// For a new call, which has no other errands.
    pub fn begin(&mut self, call: CallId, planned: &[Planned]) {
        self.0.insert(call, planned.iter().map(Line::planned).collect());
    }

    /// Starts errands, or starts them again.
    pub fn plan(&mut self, call: CallId, planned: &[Planned], now: Time) {
        let page = self.page(call, now);
        for new in planned {
            match page.iter_mut().find(|line| line.errand == new.errand) {
                // Raising the count makes `settle` ignore a turn that is already under way, which
                // could otherwise end the errand that has just been planned.
                Some(line) => {
                    *line = Line { due_at: now, attempts: line.attempts + 1, ..Line::planned(new) }
                }
                None => page.push(Line::planned(new)),
            }
        }
    }

    /// Sets when an errand is next due, or ends it.
    pub fn settle(&mut self, claim: Claim, due: Option<Time>) {
        let Some(page) = self.0.get_mut(&claim.call_id) else { return };

        page.retain_mut(|line| {
            if line.errand != claim.errand || line.attempts != claim.attempt {
                return true;
            }

            let Some(due) = due else { return false };
            line.due_at = due;
            true
        });
    }

    /// The errands of `call`. If they are not known, all that may still be open are assumed due.
    fn page(&mut self, call: CallId, now: Time) -> &mut Vec<Line> {
        let guess = |errand| Line { errand, due_at: now, attempts: 0, ledger: Ledger::Guess };
        self.0.entry(call).or_insert_with(|| {
            vec![guess(Errand::Locate), guess(Errand::Fetch), guess(Errand::Chat)]
        })
    }
}

impl Line {
    fn planned(planned: &Planned) -> Self {
        Self { errand: planned.errand, due_at: planned.due_at, attempts: 0, ledger: Ledger::Memory }
    }
}

impl State {
    /// Takes up to `limit` errands that are due, of the calls that `is_mine`.
    pub fn claim_errands(
        &mut self,
        is_mine: impl Fn(&SealedCall) -> bool,
        limit: usize,
        now: Time,
        until: Time,
    ) -> Vec<(Claim, SealedCall)> {
        let pending = self.pending.calls();
        let unchanged = self.live.calls().range(..).filter(|call| pending.get(call.id).is_none());
        let calls = pending.range(..).chain(unchanged).filter(|call| is_mine(call));

        let mut claims = Vec::new();
        for call in calls {
            let is_due = |line: &&mut Line| {
                line.due_at <= now && (!call.is_ended || line.errand == Errand::Chat)
            };
            let due = self.errands.page(call.id, now).iter_mut().filter(is_due);
            for line in due.take(limit - claims.len()) {
                line.due_at = until;
                line.attempts += 1;
                let Line { errand, attempts, ledger, .. } = *line;
                claims.push(Claim { call_id: call.id, errand, attempt: attempts, ledger });
            }
        }

        claims
            .into_iter()
            .filter_map(|claim| Some((claim, self.call(claim.call_id, now)?)))
            .collect()
    }
}
