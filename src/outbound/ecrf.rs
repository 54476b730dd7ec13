//! Asks the ESInet's own route server (ECRF) over LoST.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use aws_lc_rs::hmac;

use super::{Client, Failure, Finding, probe};
use crate::model::{Place, Service, Time};
use crate::wire::lost::{self, Found};

const MAX_CACHED: usize = 10_000;
const LONGEST_CACHING: Duration = Duration::from_secs(3600);
/// After a failure the server is left alone, so that a dead one delays few calls.
const REST: Duration = Duration::from_secs(5);

pub struct Ecrf {
    client: Client,
    url: String,
    deadline: Duration,
    /// The cache holds no location, only its hash under this key.
    salt: hmac::Key,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    answers: HashMap<Vec<u8>, Found>,
    rests_until: Option<Time>,
}

impl Ecrf {
    pub fn new(client: Client, url: String, deadline: Duration) -> Self {
        let salt = hmac::Key::new(hmac::HMAC_SHA256, uuid::Uuid::new_v4().as_bytes());
        Self { client, url, deadline, salt, memory: Mutex::default() }
    }

    /// The URIs that serve `place`. `None` if the server does not know, or does not answer.
    pub async fn find(&self, place: &Place, service: &Service, now: Time) -> Option<Vec<String>> {
        let request = lost::write_find_service(place, service);
        let key = hmac::sign(&self.salt, request.as_bytes()).as_ref().to_vec();

        if let Some(uris) = self.recall(&key, now) {
            return Some(uris);
        }
        if self.memory().rests_until > Some(now) {
            return None;
        }

        match self.ask(request, now).await {
            Ok(Some(found)) => {
                self.remember(key, &found, now);
                Some(found.uris)
            }
            Ok(None) => None,
            Err(failure) => {
                tracing::warn!(
                    "the ECRF failed, so the local routes are used for {REST:?}: {failure}"
                );
                self.memory().rests_until = Some(now + REST);
                None
            }
        }
    }

    /// Asks which services the server knows, which says nothing of any caller.
    pub async fn probe(&self) -> Finding {
        if let Err(cause) = self.client.shake_hands(&self.url).await {
            return Finding::Broken(cause);
        }

        // Calls mostly find a connection open, so the second request is the one to time.
        let _ = self.list_services().await;
        let started = Instant::now();
        let answer = self.list_services().await;
        let took = started.elapsed();

        let fault = match answer {
            Err(failure) => failure.to_string(),
            Ok(Some(refusal)) => format!("its answer {refusal}"),
            Ok(None) if took > self.deadline => {
                format!("it took {took:.0?}, and ecrf.timeout is {:?}", self.deadline)
            }
            Ok(None) => return Finding::Sound("it shook hands, and answers in LoST".into()),
        };
        Finding::Broken(format!("it shook hands, but {fault}"))
    }

    async fn list_services(&self) -> Result<Option<&'static str>, Failure> {
        let request = lost::write_list_services();
        let answer = self.client.query(&self.url, lost::MEDIA_TYPE, request, probe::DEADLINE).await;
        answer?.read(lost::read_refusal)
    }

    async fn ask(&self, request: String, now: Time) -> Result<Option<Found>, Failure> {
        let answer = self.client.query(&self.url, lost::MEDIA_TYPE, request, self.deadline).await?;
        let (refusal, found) =
            answer.read(|root| (lost::read_refusal(root), lost::read_mapping(root, now)))?;

        // A refusal may be about this location alone, so it does not count as a failure.
        if let Some(refusal) = refusal.filter(|_| found.is_none()) {
            tracing::warn!("the local routes are used, as the ECRF's answer {refusal}");
        }
        Ok(found)
    }

    fn recall(&self, key: &[u8], now: Time) -> Option<Vec<String>> {
        let memory = self.memory();
        let found = memory.answers.get(key)?;
        (found.expires_at > now).then(|| found.uris.clone())
    }

    fn remember(&self, key: Vec<u8>, found: &Found, now: Time) {
        let answers = &mut self.memory().answers;
        if answers.len() >= MAX_CACHED {
            answers.clear();
        }

        let expires_at = found.expires_at.min(now + LONGEST_CACHING);
        answers.insert(key, Found { uris: found.uris.clone(), expires_at });
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
