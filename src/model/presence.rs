//! A subscription to a call's location over SIP (RFC 6665), with its filters and rates.
//!
//! The serde form of [`Subscription`] is sealed in the database: no field is renamed.

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;

use super::chat::Way;
use super::{Shape, Time};

/// The same on every replica, for every request of one subscription.
pub type SubscriptionId = uuid::Uuid;

/// All that a replica needs to go on with a subscription. It has no `Debug`, as it holds a token.
#[derive(Clone, Serialize, Deserialize)]
pub struct Subscription {
    pub id: SubscriptionId,
    /// That of the call's reach-back URIs.
    pub token: String,
    pub way: Way,
    pub dialog: Dialog,
    pub terms: Terms,
}

/// The values that each notification repeats (RFC 3261 section 12).
#[derive(Clone, Serialize, Deserialize)]
pub struct Dialog {
    pub call_id: String,
    /// Our address and the subscriber's, each with its tag.
    pub local: String,
    pub remote: String,
    /// The subscriber's Contact, and the proxies on the way there.
    pub target: String,
    pub routes: Vec<String>,
    pub event: String,
    pub wants_sips: bool,
    /// The number of the subscriber's latest request.
    pub remote_sequence: u32,
}

/// What has been agreed with the subscriber.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    #[serde(with = "rfc3339")]
    pub expires_at: Time,
    pub rates: Rates,
    pub filters: Vec<Filter>,
}

/// What one SUBSCRIBE asks for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wish {
    /// In seconds. Zero asks for one last notification.
    pub lifetime: Option<u32>,
    pub rates: Rates,
    pub filters: Vec<FilterChange>,
}

/// Notifications a second (RFC 6446). Each is above zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rates {
    pub most: Option<f64>,
    pub least: Option<f64>,
    /// The least on average: after a burst, the pause may be longer.
    pub adaptive: Option<f64>,
}

/// RFC 4661 section 3.4.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Filter {
    pub id: String,
    /// It names our whole domain, and gives way to one that names the call.
    pub is_for_domain: bool,
    pub is_disabled: bool,
    /// The forms of location to give, in this order. Empty means any.
    pub forms: Vec<Form>,
    /// With none of `forms` at hand, nothing is given.
    pub is_exact: bool,
    /// Any trigger will do, if all its conditions hold. With none, any change does.
    pub triggers: Vec<Vec<Condition>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FilterChange {
    Set(Filter),
    Switch { id: String, is_disabled: bool },
    Remove { id: String },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Form {
    Geodetic,
    Civic,
}

/// RFC 6447 section 3.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Condition {
    /// By at least so many metres.
    Moved(f64),
    EntersOrLeaves(Shape),
    Changed {
        field: Field,
        from: Option<String>,
        to: Option<String>,
        by: Option<f64>,
    },
    Added(Field),
    Removed(Field),
}

/// An element of the location document that a filter can watch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Field {
    /// One of the fields of RFC 5139.
    Civic(String),
    Speed,
    Heading,
    Method,
}

/// Why a subscription is over (RFC 6665 section 4.1.3).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// Its time is up, or the subscriber has asked.
    Timeout,
    /// The call has ended, expired or been erased.
    CallIsOver,
    AccessLost,
    /// This replica is stopping. The subscriber should subscribe again at once.
    Draining,
    /// The call cannot be read just now. The subscriber should try again later.
    Unavailable,
}

/// What one NOTIFY says.
pub struct Notice {
    pub sequence: u32,
    pub state: State,
    /// A PIDF-LO.
    pub document: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Active { seconds_left: u32, rates: Rates },
    Ended(Ending),
}

impl Terms {
    /// The filter in force (RFC 4660 section 3.3.2).
    pub fn filter(&self) -> Option<&Filter> {
        let enabled = self.filters.iter().filter(|filter| !filter.is_disabled);
        enabled.min_by_key(|filter| filter.is_for_domain)
    }
}
