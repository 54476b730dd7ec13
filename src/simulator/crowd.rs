//! Any number of made-up callers, for measuring a gateway.

use std::time::Duration;

use url::Url;

use super::now;
use crate::model::{Position, Time, rfc3339};

/// No country has this code, so no made-up number is a real caller's.
pub const CROWD_PREFIX: &str = "+9991";

pub struct Crowd {
    pub position: Position,
    pub first_caller: u64,
    pub retention: Duration,
    /// In place of `retention`, the one time at which all the calls expire.
    pub expire_at: Option<Time>,
    /// The HELD URI that each message offers for location updates.
    pub follow: Option<Url>,
}

impl Crowd {
    /// Makes the EDS with a given number.
    pub fn messages(&self) -> impl Fn(u64) -> String + use<> {
        let offers = self.follow.as_ref().map_or(String::new(), |uri| {
            let uri = quick_xml::escape::escape(uri.as_str());
            format!("<apMoreInformation><information typeOfInfo='Location_Update' protocol='HELD_Deref'>{uri}</information></apMoreInformation>")
        });

        let template = include_str!("crowd.xml")
            .replace("{run}", &uuid::Uuid::new_v4().simple().to_string()[..8])
            .replace("{prefix}", CROWD_PREFIX)
            .replace("{position}", &format!("{} {}", self.position.lat(), self.position.lon()))
            .replace("{offers}", &offers);
        let parts: Vec<_> = template.split(['{', '}']).map(str::to_owned).collect();

        let &Self { first_caller, retention, expire_at, .. } = self;
        move |index| {
            let caller = format!("{:08}", first_caller + index);
            let index = format!("{index:x}");
            let at = now();
            let sent = rfc3339(at);
            let expiry = rfc3339(expire_at.unwrap_or(at + retention));

            let filled = parts.iter().map(|part| match part.as_str() {
                "caller" => &caller,
                "index" => &index,
                "now" => &sent,
                "expiry" => &expiry,
                text => text,
            });
            filled.collect::<Vec<_>>().concat()
        }
    }
}
