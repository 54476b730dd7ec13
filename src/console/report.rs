//! The figures, for an operator's page.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde::Deserialize;
use serde_json::{Value, json};

use super::guard::Failure;
use super::session::SignedIn;
use crate::gateway::{Error, Gateway};
use crate::model::{Grouping, ReportQuery, parse_day};
use crate::wire::csv::{self, Separator};

/// As the page's form has it: an empty text chooses nothing.
#[derive(Deserialize)]
pub struct Choice {
    from: String,
    to: String,
    psap: String,
    provider: String,
}

/// The same figures three times: by day, by PSAP and by provider.
pub async fn figures(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
    Json(choice): Json<Choice>,
) -> Result<Json<Value>, Failure> {
    let none = Grouping::default();
    let by_day = gateway.report(&reader, choice.query(Grouping { day: true, ..none })?).await?;
    let by_psap = gateway.report(&reader, choice.query(Grouping { psap: true, ..none })?).await?;
    let by_provider =
        gateway.report(&reader, choice.query(Grouping { provider: true, ..none })?).await?;

    Ok(Json(json!({ "days": by_day, "psaps": by_psap.rows, "providers": by_provider.rows })))
}

/// The text of a CSV file, with a row for each day, PSAP and provider.
pub async fn export(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
    Json((choice, separator)): Json<(Choice, String)>,
) -> Result<Json<String>, Failure> {
    let separator: Separator = separator.parse().map_err(Error::Invalid)?;
    let query = choice.query(Grouping { day: true, psap: true, provider: true })?;

    let report = gateway.report(&reader, query).await?;
    Ok(Json(csv::report(&report, separator)))
}

impl Choice {
    fn query(&self, by: Grouping) -> Result<ReportQuery, Error> {
        let chosen = |text: &str| (!text.is_empty()).then(|| text.to_owned());
        let day = |text: &str| {
            let day = chosen(text).map(|text| parse_day(&text)).transpose();
            day.map_err(|_| Error::Invalid("a day is written as 2026-03-31"))
        };

        Ok(ReportQuery {
            from: day(&self.from)?,
            to: day(&self.to)?,
            psaps: Vec::from_iter(chosen(&self.psap)),
            providers: Vec::from_iter(chosen(&self.provider)),
            by,
        })
    }
}
