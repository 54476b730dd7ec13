//! Requests to the URIs that an application provider gave in an EDS.

use std::time::Duration;

use reqwest::StatusCode;

use super::{Answer, Client, Failure};
use crate::model::{Block, BlockReference, Call, Capability, Fix, Time, Warnings};
use crate::wire::pemea::{self, names};
use crate::wire::xml::Source;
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
        let spoken = names::LOCATION_PROTOCOLS
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(&offer.protocol));
        spoken
            .filter(|_| offer.is(names::LOCATION_UPDATE))
            .map(|(_, mlp_version)| Self { uri: &offer.uri, mlp_version: *mlp_version })
    }
}

impl Client {
    /// Posts a PEMEA message that needs no answer.
    pub async fn notify(&self, uri: &str, message: String) -> Result<(), Failure> {
        self.post(uri, pemea::MEDIA_TYPE, message, DEADLINE).await?.successful().map(drop)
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
        // The provider should answer with what it has before the deadline, and not after it.
        let allowed = wait.mul_f32(0.7);
        let fix = if let Some(version) = locator.mlp_version {
            let request = mlp::write_request(version, &call.identities, allowed);
            let source = decode(
                &self.post(locator.uri, mlp::MEDIA_TYPE, request, wait).await?.successful()?,
            )?;
            mlp::read_answer(parse(&source)?.root_element(), &call.identities, now())
        } else {
            let mut answer = self
                .post(locator.uri, held::MEDIA_TYPE, held::write_request(allowed), wait)
                .await?;
            if answer.status == StatusCode::METHOD_NOT_ALLOWED {
                answer = self
                    .get(locator.uri, &format!("{}, {}", held::MEDIA_TYPE, pidf::MEDIA_TYPE), wait)
                    .await?;
            }
            pidf::read(parse(&decode(&answer.successful()?)?)?.root_element(), now())
        };
        if fix.locations.is_empty() { Err(Failure::Unusable("holds no location")) } else { Ok(fix) }
    }

    /// The additional data behind a reference.
    pub async fn fetch_blocks(&self, reference: &BlockReference) -> Result<Vec<Block>, Failure> {
        let source = decode(&self.get(&reference.uri, "*/*", DEADLINE).await?.successful()?)?;
        let blocks = additional::blocks(parse(&source)?.root_element(), &mut Warnings::new());
        if blocks.is_empty() {
            Err(Failure::Unusable("holds no additional data"))
        } else {
            Ok(blocks)
        }
    }
}

fn decode(answer: &Answer) -> Result<Source, Failure> {
    Source::decode(&answer.body, answer.charset())
        .map_err(|_| Failure::Unusable("is not XML within the limits"))
}

fn parse(source: &Source) -> Result<roxmltree::Document<'_>, Failure> {
    source.parse().map_err(|_| Failure::Unusable("is not well-formed XML"))
}
