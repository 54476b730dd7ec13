//! What the gateway knows about an emergency. No I/O and no XML.
//!
//! The serde forms of [`Call`], [`Annex`] and [`Fix`] are the sealed storage format: no field is
//! renamed, and a new one needs a default. What is new about a call goes into its annex.

pub mod additional;
mod annex;
mod audit;
mod call;
mod change;
pub mod chat;
mod civic;
mod day;
mod event;
mod figures;
mod fix;
mod footprint;
mod geometry;
mod grid_reference;
mod identity;
mod message;
mod name;
mod nearby;
mod note;
mod origin;
mod person;
mod phrase;
pub mod presence;
mod psap;
mod report;
mod retention;
mod service;
mod shape;
mod sip_uri;
mod street;
mod token;
pub mod voice;
mod warning;

pub use additional::{Block, BlockKind, BlockReference};
pub use annex::{Annex, Area, Digest, Following, Lifetime, MessageSeen};
pub use audit::{Action, Interface};
pub use call::{Call, CallId, LaterFix, Mark, Relative};
pub use change::{Audited, Change};
pub use civic::{CIVIC_FIELDS, Civic, CivicExtension};
pub use day::{TimeZone, parse_day};
pub use event::EventKind;
pub use figures::{Breakdown, Figures, Profile};
pub use fix::{CLOCK_TOLERANCE, Confidence, Fix, Holder, Location, Motion, Pdf, Place, UsageRules};
pub use grid_reference::GridReference;
pub use identity::{CallerId, Country, Identity, Sought};
pub use message::{AccessData, Capability, Cell, Delivery, Eds, Hop, NodeKind, Reason, Route};
pub use name::{CallerName, MissingCard, TextKind, fold, mask_ranges};
pub use nearby::{Movement, Nearby, Reference};
pub use note::{NoteId, Tally};
pub use origin::{Envelope, Origin};
pub use person::{People, Person, Signature};
pub use phrase::{Clause, Filling, Phrase};
pub use psap::{Psap, Roster};
pub use report::{BadQuery, Grouping, Report, ReportQuery, ReportRow};
pub use retention::{ArrivedExpired, Retention};
pub use service::Service;
pub use shape::{Degrees, Measure, Metres, Position, Ring, Shape};
pub use sip_uri::{Likeness, SipUri};
pub use token::Token;
pub use warning::{Warning, Warnings};

/// An instant, always held in UTC.
pub type Time = time::OffsetDateTime;

/// `time` as RFC 3339, which is also an XML Schema `dateTime`.
pub fn rfc3339(time: Time) -> String {
    // Formatting fails only outside the years 0 to 9999, which no reader lets in.
    time.format(&time::format_description::well_known::Rfc3339).unwrap_or_default()
}
