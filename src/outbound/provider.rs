//! Requests to the URIs that an application provider gave in an EDS.

use std::time::Duration;

use reqwest::StatusCode;

use super::{Answer, Client, Failure};
use crate::model::{Block, BlockReference, Call, Capability, Fix, Time, Warnings};
use crate::wire::pemea::{self, names};
use crate::wire::{additional, held, mlp, pidf};

const DEADLINE: Duration = Duration::from_secs(3);

/// How to ask for a caller's location.
pub struct Locator<'c> {
    uri: &'c str,
    /// `None` for HELD.
    mlp_version: Option<&'static str>,
}

impl<'c> Locator<'c> {
    /// `None` if `offer` is something else, or in a protocol that the gateway does not speak.
    pub fn new(offer: &'c Capability) -> Option<Self> {
        if !offer.is(names::LOCATION_UPDATE) {
            return None;
        }

        let (_, mlp_version) = names::LOCATION_PROTOCOLS
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(&offer.protocol))?;
        Some(Self { uri: &offer.uri, mlp_version: *mlp_version })
    }
}

impl Client {
    /// Posts a PEMEA message that needs no answer.
    pub async fn notify(&self, uri: &str, message: String) -> Result<(), Failure> {
        self.post(uri, pemea::MEDIA_TYPE, message, DEADLINE).await?.successful()?;
        Ok(())
    }

    /// A fix with at least one location.
    pub async fn locate(
        &self,
        locator: &Locator<'_>,
        call: &Call,
        wait: Duration,
        now: fn() -> Time,
    ) -> Result<Fix, Failure> {
        let wait = wait.min(DEADLINE);

        let fix = match locator.mlp_version {
            Some(version) => {
                let request = mlp::write_request(version, &call.identities, allowed_of(wait));
                let answer = self.post(locator.uri, mlp::MEDIA_TYPE, request, wait).await?;
                answer.read(|root| mlp::read_answer(root, &call.identities, now()))?
            }
            None => {
                let mut answer = self.post_held(locator.uri, wait).await?;
                if answer.status == StatusCode::METHOD_NOT_ALLOWED {
                    answer = self.get_held(locator.uri, wait).await?;
                }
                answer.read(|root| pidf::read(root, now()))?
            }
        };
        with_location(fix)
    }

    /// Gets a location URI (RFC 6753 section 3.2).
    pub async fn dereference(
        &self,
        uri: &str,
        wait: Duration,
        now: fn() -> Time,
    ) -> Result<Fix, Failure> {
        let mut answer = self.get_held(uri, wait).await?;
        // A server need only take POST, and may hide from anything else (RFC 5985 section 8).
        if [400, 404, 405, 501].contains(&answer.status.as_u16()) {
            answer = self.post_held(uri, wait).await?;
        }

        with_location(answer.read(|root| pidf::read(root, now()))?)
    }

    async fn get_held(&self, uri: &str, wait: Duration) -> Result<Answer, Failure> {
        self.get(uri, &format!("{}, {}", held::MEDIA_TYPE, pidf::MEDIA_TYPE), wait).await
    }

    async fn post_held(&self, uri: &str, wait: Duration) -> Result<Answer, Failure> {
        self.query(uri, held::MEDIA_TYPE, held::write_request(allowed_of(wait)), wait).await
    }

    /// The additional data behind a reference.
    pub async fn fetch_blocks(&self, reference: &BlockReference) -> Result<Vec<Block>, Failure> {
        let answer = self.get(&reference.uri, "*/*", DEADLINE).await?;
        let blocks = answer.read(|root| additional::blocks(root, &mut Warnings::new()))?;

        if blocks.is_empty() {
            Err(Failure::Unusable("holds no additional data"))
        } else {
            Ok(blocks)
        }
    }
}

/// A server should answer with what it has before our deadline, and not after it.
fn allowed_of(wait: Duration) -> Duration {
    wait.mul_f32(0.7)
}

fn with_location(fix: Fix) -> Result<Fix, Failure> {
    if fix.locations.is_empty() { Err(Failure::Unusable("holds no location")) } else { Ok(fix) }
}
