//! A subscriber's place in its stream.

use std::fmt;

use aws_lc_rs::digest::{SHA256, digest};
use uuid::Uuid;

use crate::model::CallId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::gateway) struct Cursor {
    /// A cursor resumes only the log, and the set of PSAPs, that it came from.
    pub scope: u64,
    /// Every event up to this one has been dealt with.
    pub seq: i64,
    /// While the live calls are being listed, the last one sent.
    pub listing_after: Option<CallId>,
}

impl Cursor {
    pub fn scope(log: Uuid, psaps: &[String]) -> u64 {
        let mut psaps = psaps.to_vec();
        psaps.sort();
        let hash = digest(&SHA256, format!("{log} {}", psaps.join(" ")).as_bytes());
        hash.as_ref().first_chunk().map_or(0, |bytes| u64::from_be_bytes(*bytes))
    }

    pub fn parse(text: &str) -> Option<Self> {
        let mut parts = text.splitn(3, '.');
        Some(Self {
            scope: u64::from_str_radix(parts.next()?, 16).ok()?,
            seq: parts.next()?.parse().ok()?,
            listing_after: parts.next().map(Uuid::try_parse).transpose().ok()?,
        })
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x}.{}", self.scope, self.seq)?;
        self.listing_after.map_or(Ok(()), |call| write!(f, ".{}", call.simple()))
    }
}
