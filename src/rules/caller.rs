//! Who a message is from, and whether two messages are from the same caller.

use crate::model::{CallerId, Country, Identity, Warning, Warnings};

/// The ids that can be looked up, in the order given and each once.
pub fn identities(ids: &[CallerId], country: Country) -> Vec<Identity> {
    let mut identities = Vec::new();
    for identity in ids.iter().filter_map(|id| id.identity(Some(country))) {
        if !identities.contains(&identity) {
            identities.push(identity);
        }
    }
    identities
}

/// What a call taker should know about how `ids` were read.
pub(super) fn warnings(ids: &[CallerId], country: Country) -> Warnings {
    let readings = ids.iter().filter_map(|id| Some((id, id.identity(Some(country))?)));
    let numbers: Vec<_> = readings.filter(|(_, identity)| identity.as_number().is_some()).collect();

    let mut warnings = Warnings::new();
    if numbers.is_empty() {
        warnings.insert(Warning::NoCallerNumber);
    }
    if numbers.iter().any(|(id, identity)| id.identity(None).as_ref() != Some(identity)) {
        warnings.insert(Warning::NumberWithoutCountry);
    }
    warnings
}

/// Whether both lists could be one caller's: they share an identity, and nothing sets them apart.
pub fn agree(these: &[Identity], those: &[Identity]) -> bool {
    these.iter().any(|identity| those.contains(identity))
        && !are_different_people(these, those)
        && !Identity::contradict(these, those)
}

/// Whether each list has a number that the other lacks. For example, two colleagues both give the
/// office's number, and each gives their own mobile.
pub(super) fn are_different_people(these: &[Identity], those: &[Identity]) -> bool {
    has_number_beyond(these, those) && has_number_beyond(those, these)
}

pub(super) fn have_same_numbers(these: &[Identity], those: &[Identity]) -> bool {
    !has_number_beyond(these, those) && !has_number_beyond(those, these)
}

fn has_number_beyond(these: &[Identity], those: &[Identity]) -> bool {
    these.iter().any(|identity| identity.as_number().is_some() && !those.contains(identity))
}
