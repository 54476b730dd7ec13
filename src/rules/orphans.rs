//! What becomes of a live call when one of its PSAPs is renamed or removed.
//!
//! Replicas do not all get a new configuration at once. One that lacks a PSAP cannot tell by itself
//! whether the PSAP is old or new, so it takes over only when no running replica has it.

use super::custody;
use crate::model::{Call, Change, Likeness, Phrase, Psap, Roster, Time, Warning};

/// How a PSAP's name stands with this replica.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    Here,
    /// Only other replicas have it. It may be new.
    Elsewhere,
    /// A reload took it from this replica, and others still have it.
    Leaving,
    Gone,
}

/// The next step for a call. Another may follow it.
#[derive(Clone, Copy)]
pub enum Plan<'p> {
    /// The PSAP in charge goes by another name now.
    Rename(&'p Psap),
    /// A PSAP that sees the call has this other name, at least on this replica.
    ShareWithRenamed { former: &'p str, renamed: &'p Psap },
    /// The PSAP in charge is gone, so the call goes where the routes send it.
    Reroute,
    /// This replica's clients have lost sight of the call, which other replicas still serve.
    ShareByRoute,
    /// A PSAP that it was shared with is gone, and the caller may be in the area of its successor.
    FindSharer,
}

pub fn standing(name: &str, psaps: &[Psap], roster: &Roster) -> Standing {
    let may_have_it =
        |other: &Option<Vec<String>>| other.as_ref().is_none_or(|names| has(names, name));

    if Psap::named(psaps, name).is_some() {
        Standing::Here
    } else if !roster.others.iter().any(may_have_it) {
        Standing::Gone
    } else if roster.dropped.contains(name) {
        Standing::Leaving
    } else {
        Standing::Elsewhere
    }
}

/// `audience` are the PSAPs of a live call, with the one in charge first. `None` if all is well.
pub fn plan<'p>(audience: &'p [String], psaps: &'p [Psap], roster: &Roster) -> Option<Plan<'p>> {
    let in_charge = audience.first()?;
    let standing = standing(in_charge, psaps, roster);
    if standing == Standing::Gone {
        return Some(renamed(in_charge, psaps, roster).map_or(Plan::Reroute, Plan::Rename));
    }

    for former in audience {
        if let Some(renamed) =
            renamed(former, psaps, roster).filter(|psap| !has(audience, &psap.name))
        {
            return Some(Plan::ShareWithRenamed { former, renamed });
        }
    }

    let is_seen_here = psaps.iter().any(|psap| has(audience, &psap.name));
    if standing == Standing::Leaving && !is_seen_here {
        return Some(Plan::ShareByRoute);
    }

    let has_lost_sharer =
        audience.iter().any(|name| self::standing(name, psaps, roster) == Standing::Gone);
    (standing == Standing::Here && has_lost_sharer).then_some(Plan::FindSharer)
}

/// The PSAP that `name` has been renamed to: the one here with the same URI. If any replica has
/// both names at once, they are two PSAPs and not a renaming.
pub fn renamed<'p>(name: &str, psaps: &'p [Psap], roster: &Roster) -> Option<&'p Psap> {
    let uri = roster.uris.get(name).filter(|_| Psap::named(psaps, name).is_none())?;
    let is_another = |psap: &Psap| {
        roster.others.iter().flatten().any(|names| has(names, name) && has(names, &psap.name))
    };
    psaps
        .iter()
        .find(|psap| Likeness::between(&psap.uri, uri) == Likeness::Identical && !is_another(psap))
}

/// Where a call goes whose PSAP is gone: where the routes send it, or to a PSAP that has it
/// already, or else to the default for voice calls. A PSAP that may still keep it is preferred.
pub fn new_home<'p>(
    call: &Call,
    routed_to: Option<&str>,
    default: Option<&str>,
    psaps: &'p [Psap],
    now: Time,
) -> Option<&'p Psap> {
    let sharers = call.shared_with.iter().map(String::as_str);
    let names = routed_to.into_iter().chain(sharers).chain(default);
    let candidates = names.filter_map(|name| Psap::named(psaps, name));
    candidates.min_by_key(|psap| psap.retention.limit(call.received_at()) <= now)
}

/// Carries out the plan for a live call. `home` is its new home, for the plans that go by route.
pub fn adopt(
    call: &mut Call,
    home: &Psap,
    psaps: &[Psap],
    roster: &Roster,
    now: Time,
) -> Option<Change> {
    let audience = call.audience();
    let former = call.psap.clone();

    match plan(&audience, psaps, roster).filter(|_| call.is_live())? {
        Plan::Rename(psap) => {
            // `put_in_charge` clears the acknowledgement and the notices. Only the name has changed
            // and the same people still have the call, so both are put back.
            let (acknowledged, notices) = (call.acknowledged.take(), call.annex.notices.clone());
            let change = custody::put_in_charge(call, psap);
            (call.acknowledged, call.annex.notices) = (acknowledged, notices);
            Phrase::Renamed.add_to(&mut call.routing_reason, &[&former, &psap.name]);
            rename_area(call, &former, psap);
            Some(change)
        }
        Plan::ShareWithRenamed { former, renamed } => {
            let change =
                custody::share_because(call, renamed, &Phrase::NewName.with(&[&former]), now)
                    .ok()?;
            if standing(former, psaps, roster) == Standing::Gone {
                call.shared_with.retain(|name| name != former);
                rename_area(call, former, renamed);
            }
            change
        }
        Plan::Reroute => {
            let change = custody::put_in_charge(call, home);
            call.routing_reason = Phrase::Removed.with(&[&former]);
            call.annex.notices.insert(Warning::Rerouted);
            call.annex.area = None;
            // Should that PSAP come back, as when its replica was only away, it still sees the call.
            call.shared_with.push(former);
            Some(change)
        }
        Plan::FindSharer => {
            let serving = call.annex.area.as_ref()?.psap.as_ref()?;
            if standing(serving, psaps, roster) != Standing::Gone {
                return None;
            }
            call.annex.area = None;
            let shared = custody::share_because(call, home, &Phrase::ServesArea.with(&[]), now);
            Some(shared.ok().flatten().unwrap_or_default())
        }
        Plan::ShareByRoute => {
            custody::share_because(call, home, &Phrase::BeingRemoved.with(&[&former]), now).ok()?
        }
    }
}

fn rename_area(call: &mut Call, former: &str, psap: &Psap) {
    if let Some(area) = call.annex.area.as_mut().filter(|area| area.psap.as_deref() == Some(former))
    {
        area.psap = Some(psap.name.clone());
    }
}

fn has(names: &[String], name: &str) -> bool {
    names.iter().any(|other| other == name)
}
