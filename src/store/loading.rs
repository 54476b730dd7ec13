//! Fills memory with the calls that were there before the replica began to follow the log.

use std::time::Duration;

use tokio::time::sleep;

use super::calls::PAGE_BYTES;
use super::memory::Loading;
use super::{SealedCall, Store, StoreError};

const PAGE_ROWS: i32 = 64;
const RETRY_PAUSE: Duration = Duration::from_millis(500);

impl Store {
    /// Never returns, because memory must be loaded again after the database has been restored, or
    /// when the replica has fallen far behind the log.
    pub(super) async fn load_calls(&self) {
        loop {
            let loading = self.memory.wait_for(|state| state.live.loading).await;
            self.database.health.wait_until_up().await;

            let read_at = self.memory.followed();
            match self.next_to_load(loading).await {
                Ok(calls) => self.memory.change(|state| state.load(loading, read_at, calls)),
                Err(_) => sleep(RETRY_PAUSE).await,
            }
        }
    }

    async fn next_to_load(&self, loading: Loading) -> Result<Vec<SealedCall>, StoreError> {
        let now = (self.feed.now)();
        let query = || {
            sqlx::query(
                "SELECT * FROM (
                     SELECT *, sum(octet_length(sealed)) OVER (ORDER BY id DESC) - octet_length(sealed) AS bytes_before
                     FROM readable_calls($1) WHERE id = ANY ((SELECT calls_before($2, $3, $1, $4))::uuid[])
                 ) page WHERE bytes_before < $5 ORDER BY id DESC",
            )
            .bind(now)
            .bind(loading.before)
            .bind(loading.live_calls)
            .bind(PAGE_ROWS)
            .bind(PAGE_BYTES)
        };
        let rows = self.database.background_rows(query).await?;
        rows.iter().map(SealedCall::from_row).collect()
    }
}
