//! The decisions in the life of a call, as pure functions. No I/O and no clock.
//!
//! Facts and the time go in, and a named decision comes out, which `gateway` carries out.
//! `docs/life-of-a-call.md` gives the same rules in words.
//!
//! | Question | Module |
//! |---|---|
//! | Which call is this message? | [`which_call`], then [`new_call`] or [`update`] |
//! | Which location is shown? | [`location`], [`following`], [`movement`] |
//! | Which PSAPs have the call? | [`custody`], [`orphans`] |
//! | Which call belongs to this voice call? | [`voice`] |
//! | What becomes of a chat's messages? | [`chat`] |
//! | When is a subscriber to a location told of it? | [`presence`] |
//! | How long is it kept? | [`retention`] |
//! | What holds while the database is away? | [`outage`], [`news`], [`clocks`] |

mod additions;
pub mod caller;
pub mod chat;
pub mod clocks;
pub mod custody;
pub mod following;
pub mod location;
pub mod movement;
pub mod new_call;
pub mod news;
pub mod orphans;
pub mod outage;
pub mod presence;
pub mod profile;
pub mod retention;
#[cfg(test)]
mod samples;
pub mod showing;
#[cfg(test)]
mod tests;
pub mod update;
pub mod voice;
pub mod which_call;

use time::Duration;

use crate::model::Time;

/// For this long after it was measured, a location still says where the caller is.
const FRESH_FOR: Duration = Duration::minutes(2);

fn is_fresh(measured_at: Time, now: Time) -> bool {
    now - measured_at < FRESH_FOR
}
