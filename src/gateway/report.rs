//! Gives operators the figures. They hold no caller data, so reading them is not audited.

use std::time::Duration;

use tokio::time::timeout;

use super::{Error, Gateway, Reader, now};
use crate::model::{Report, ReportQuery};
use crate::store::ReportError;

/// The longest that a report may take, with its wait for a turn.
const DEADLINE: Duration = Duration::from_secs(20);

impl Gateway {
    /// Covers every PSAP of the gateway, as the rest of the operator's view does.
    pub async fn report(&self, reader: &Reader, query: ReportQuery) -> Result<Report, Error> {
        self.ensure_operator(reader)?;
        if query.psaps.iter().chain(&query.providers).any(|name| name.contains(char::is_control)) {
            return Err(Error::Invalid("the name of a PSAP or a provider has a control character"));
        }

        let store = self.store()?;
        if !store.is_ready() {
            return Err(Error::Unavailable(
                "there are no figures while the database is unavailable",
            ));
        }

        let reporting = async {
            let _turn = self.reporting.lock().await;
            store.make_report(&query, DEADLINE, now()).await
        };
        match timeout(DEADLINE, reporting).await {
            Ok(Ok(report)) => Ok(report),
            Ok(Err(ReportError::Query(fault))) => Err(Error::Invalid(fault.text())),
            Ok(Err(ReportError::Store(error))) => Err(error.into()),
            Err(_) => Err(Error::Unavailable("the report took too long: ask for fewer days")),
        }
    }
}
