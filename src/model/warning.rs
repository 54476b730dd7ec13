//! What was odd about a message that was delivered all the same, or about how a call has gone since.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

pub type Warnings = BTreeSet<Warning>;

macro_rules! warnings {
    ($($variant:ident $code:literal $message:literal,)*) => {
        /// Carries no data, so it can be shown and logged anywhere.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Warning {
            $(#[serde(rename = $code)] $variant,)*
            /// Stored by a later version, as in a rolling upgrade.
            #[serde(other, rename = "other")]
            Other,
        }

        impl Warning {
            #[cfg(test)]
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn code(self) -> &'static str {
                match self { $(Self::$variant => $code,)* Self::Other => "other" }
            }

            pub fn message(self) -> &'static str {
                match self { $(Self::$variant => $message,)* Self::Other => "A later version of the gateway found something odd." }
            }
        }
    };
}

warnings! {
    NoLocation "no_location" "The message holds no usable location.",
    PositionIsZero "position_is_zero" "A position of 0, 0 was dropped: the phone had no fix.",
    PositionOutOfRange "position_out_of_range" "A position that is not on Earth was dropped.",
    PositionUnreadable "position_unreadable" "Coordinates that are not numbers, or are ambiguous, were dropped.",
    UnknownCrs "unknown_crs" "A shape in a coordinate system other than WGS 84 was dropped.",
    ShapeUnreadable "shape_unreadable" "An incomplete shape was dropped.",
    TooManyVertices "too_many_vertices" "A polygon with too many vertices was dropped.",
    AddressIncomplete "address_incomplete" "An address that names no place was dropped.",
    LocationIgnored "location_ignored" "A location of an unsupported kind, such as a relative offset, was ignored.",
    UncertaintyUnreadable "uncertainty_unreadable" "The size of a shape was unreadable, so only its centre is given.",
    AltitudeMissing "altitude_missing" "A solid came without its altitude or height, so it is given flat.",
    CrsMissing "crs_missing" "A shape named no coordinate system, and was read as WGS 84.",
    CoordinatesIrregular "coordinates_irregular" "Coordinates were written in an irregular but unambiguous way.",
    ValueUnreadable "value_unreadable" "A confidence, speed, heading or usage rule was unreadable and was left out.",
    TimestampUnreadable "timestamp_unreadable" "The time of the location was unreadable.",
    TimestampWithoutZone "timestamp_without_zone" "A time had no zone, and was read as UTC.",
    TimestampInFuture "timestamp_in_future" "The time of the location is in the future: the phone's clock may be wrong.",
    RetentionUnreadable "retention_unreadable" "The retention time was unreadable, so the default applies.",
    ArrivedExpired "arrived_expired" "The location's retention time had passed on arrival. It may be old, and is kept only briefly.",
    NoCallerNumber "no_caller_number" "The message holds no usable caller number.",
    NumberWithoutCountry "number_without_country" "A caller number had no country code, and was read as a number of the PSAP's country.",
    RouteIncomplete "route_incomplete" "The route, its msgSeq or the ttl was missing or unreadable.",
    UnknownNamespace "unknown_namespace" "The message is not in the PEMEA namespace.",
    EncodingGuessed "encoding_guessed" "The text was not in its stated encoding. Accented letters may be wrong.",
    ControlCharacters "control_characters" "Characters that XML forbids were replaced with spaces.",
    MarkupRepaired "markup_repaired" "The XML had badly escaped characters, which were mended.",
    Truncated "truncated" "A list or a text was over its limit and was cut. The original XML is whole.",
    // The first release does not know the rest. They are worked out when a call is shown, or kept in its annex.
    ClockWrong "clock_wrong" "The phone's clock is wrong. Its locations arrive in step with it, so they are taken as live.",
    LocationExpired "location_expired" "The latest location has expired, so the call has fallen back to an earlier one, if it has any.",
    UpdatesStopped "updates_stopped" "The provider has stopped giving location updates. The caller may have moved.",
    OutsideAreas "outside_areas" "The caller's position is outside the areas of all the local call centres.",
    InOtherArea "in_other_area" "The caller is in the area of a call centre other than the one in charge.",
    MovedByPosition "moved_by_position" "The call was routed without a position, and has moved to the call centre that serves the caller.",
    Rerouted "rerouted" "The call's first call centre was renamed or removed, so the call was routed again.",
    CardMissing "card_missing" "The caller's card is not at hand, so all text that could be the withheld name is masked.",
    DatabaseAway "database_away" "The call was read from memory, as the database was away. Its latest news may not be stored yet, and changes made elsewhere may be missing.",
    // This one is stored with its fix, where an edit by the first release turns it into `other`.
    AngleUnreadable "angle_unreadable" "The start or opening angle of an arc band was unreadable, so its whole ring is given.",
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warning_of_a_later_version_does_not_make_a_call_unreadable() {
        let read: Warnings = serde_json::from_str(r#"["truncated", "not_invented_yet"]"#).unwrap();
        assert_eq!(read, [Warning::Truncated, Warning::Other].into());
    }

    #[test]
    fn the_manual_lists_every_warning() {
        let manual = include_str!("../../docs/pemea.md");
        for warning in Warning::ALL {
            assert!(manual.contains(&format!("`{}`", warning.code())), "{warning:?}");
        }
    }
}
