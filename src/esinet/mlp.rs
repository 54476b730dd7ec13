//! `POST /mlp`

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::Response;
use futures_util::future::join_all;

use super::http::{Failure, Query, xml};
use crate::gateway::{Error, Gateway, Located, Patience, now};
use crate::model::Interface;
use crate::wire::mlp::{self, Outcome, Request, Wanted};

/// The part of the client's timer that a refresh may take.
const REFRESH_SHARE: f32 = 0.9;
const LONGEST_TIMER: Duration = Duration::from_secs(60);

pub async fn mlp(State(gateway): State<Arc<Gateway>>, query: Query) -> Result<Response, Failure> {
    let reader = gateway.reader(query.certificate(), Interface::Mlp)?;

    let request = match Request::read(&query.body, query.charset()) {
        Ok(request) => request,
        Err(refusal) => return Ok(xml(mlp::MEDIA_TYPE, refusal)),
    };

    let patience = match request.wanted {
        Wanted::Current(timer) => Patience {
            with_refresh: timer.min(LONGEST_TIMER).mul_f32(REFRESH_SHARE),
            ..Patience::default()
        },
        Wanted::Initial | Wanted::Last => Patience::default(),
    };

    let mut found = join_all(
        request.targets.iter().map(|target| gateway.locate_caller(&reader, &target.ids, patience)),
    )
    .await;
    if request.wanted == Wanted::Initial {
        for located in found.iter_mut().flatten() {
            located.rewind();
        }
    }

    let outcomes = Vec::from_iter(found.iter().map(outcome));
    Ok(xml(mlp::MEDIA_TYPE, request.answer(&outcomes, now())))
}

fn outcome(found: &Result<Located, Error>) -> Outcome<'_> {
    match found {
        Ok(found) => Outcome::Found {
            fix: found.locating().fix(),
            callback: found.callback(),
            key: found.key.as_deref(),
        },
        Err(Error::NotFound | Error::Invalid(_)) => Outcome::Unknown,
        Err(_) => Outcome::Failed,
    }
}
