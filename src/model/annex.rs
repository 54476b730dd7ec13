//! What a call has beyond storage format 1.
//!
//! A replica of the first release rewrites the whole sealed call on an edit, and would drop any
//! field that it does not know. So these are sealed apart, where it never writes.

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;

use super::chat::Chat;
use super::{People, Tally, Time, Warnings};

/// A call that the first release stored has the default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Annex {
    /// The first message and the latest ones, in order of arrival. Duplicates are recognised by them.
    pub messages: Vec<MessageSeen>,
    /// The first message stated no expiry, so a fresh fix may keep the call for longer.
    #[serde(skip_serializing_if = "is_default")]
    pub expiry_is_inferred: bool,
    /// The blocks and references that came under an expiry of their own.
    #[serde(skip_serializing_if = "is_default")]
    pub lifetimes: Vec<Lifetime>,
    /// When an update gave a card by reference.
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_default")]
    pub card_referred_at: Option<Time>,
    /// A card has expired before the call, so the name in it is no longer known.
    #[serde(skip_serializing_if = "is_default")]
    pub has_lost_card: bool,
    /// The number of the latest fix that has been on show.
    #[serde(skip_serializing_if = "is_default")]
    pub shown_fix: i32,
    /// What the routes last said of the shown location.
    pub area: Option<Area>,
    #[serde(skip_serializing_if = "is_default")]
    pub following: Following,
    /// Why the call has changed hands without anybody asking.
    #[serde(skip_serializing_if = "is_default")]
    pub notices: Warnings,
    /// The notes of an outage that it has taken, so that it takes none twice.
    #[serde(skip_serializing_if = "is_default")]
    pub notes: Tally,
    /// The call takers behind its acknowledgement and its end.
    #[serde(skip_serializing_if = "is_default")]
    pub people: People,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chat: Option<Chat>,
    /// The fields of later versions, which an edit by this one must keep.
    #[serde(flatten)]
    pub later_fields: serde_json::Map<String, serde_json::Value>,
}

/// Stands for some content: half of its SHA-256, in hex.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(String);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MessageSeen {
    pub digest: Digest,
    #[serde(with = "rfc3339")]
    pub received_at: Time,
    /// The time on the application provider's own hop.
    #[serde(with = "rfc3339::option")]
    pub sent_at: Option<Time>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lifetime {
    pub of: Digest,
    #[serde(with = "rfc3339")]
    pub expires_at: Time,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Area {
    /// The local PSAP that serves the location, unless only the default route does.
    pub psap: Option<String>,
    /// The ESInet's own route server (ECRF) named that PSAP.
    pub by_ecrf: bool,
    /// The location is a position, and no local area holds it.
    pub is_outside: bool,
}

/// How asking the provider for the caller's location is going.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Following {
    /// When an update last made it start again.
    #[serde(with = "rfc3339::option")]
    pub restarted_at: Option<Time>,
    /// Since when no request has brought a location.
    #[serde(with = "rfc3339::option")]
    pub failing_since: Option<Time>,
    /// Since when every request has got a 404.
    #[serde(with = "rfc3339::option")]
    pub missing_since: Option<Time>,
    #[serde(with = "rfc3339::option")]
    pub stopped_at: Option<Time>,
}

impl Digest {
    pub fn of(content: &impl Serialize) -> Self {
        use aws_lc_rs::digest::{SHA256, digest};

        // Only a time outside the years 0 to 9999 fails to serialise, and no reader lets one in.
        let json = serde_json::to_vec(content).unwrap_or_default();
        Self(hex::encode(&digest(&SHA256, &json).as_ref()[..16]))
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_of_a_later_version_survives_an_edit() {
        let mut annex: Annex = serde_json::from_str(r#"{"video": {"open": true}}"#).unwrap();
        annex.shown_fix = 2;
        assert_eq!(serde_json::to_value(annex).unwrap()["video"]["open"], true);
    }
}
