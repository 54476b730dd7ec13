//! Cases that the simulation does not reach, or excuses.

use std::time::Duration;

use super::following::{self, Next, Poll};
use super::orphans::{self, Plan};
use super::samples::*;
use super::which_call::{self, Decision, Facts, Message, WhyNew};
use super::{retention, showing};
use crate::model::*;

fn decide(eds: &Eds, call: &Call, roster: &Roster, now: i64) -> Decision {
    let facts = Facts {
        psaps: &[psap("madrid")],
        roster,
        match_window: Duration::from_secs(1800),
        now: at(now),
    };
    which_call::decide(&Message::new(eds, "ap"), &[call], &facts)
}

#[test]
fn a_repeat_with_no_time_from_its_origin_is_a_retry_only_for_a_short_while_after_the_end() {
    let dated = eds(fix(0, &[gps("gps", 0.0, 0)]));
    let mut undated = dated.clone();
    undated.route.hops[0].time = None;

    for (first, long_after) in [(dated, None), (undated, Some(WhyNew::EarlierCallEnded))] {
        let call = Call { ended: Some(Mark { by: String::new(), at: at(10) }), ..call_of(&first) };
        let duplicate = Decision::Duplicate(call.id);
        assert_eq!(decide(&first, &call, &Roster::default(), 60), duplicate);
        assert_eq!(
            decide(&first, &call, &Roster::default(), 600),
            long_after.map_or(duplicate, Decision::NewCall)
        );
    }
}

#[test]
fn an_update_for_an_unknown_psap_waits_while_any_replica_may_have_it() {
    let call = Call { psap: "valencia".into(), ..call_with([fix(0, &[])]) };
    let update = eds(fix(5, &[]));
    for (other, expected) in [
        (Some(vec!["valencia".to_owned()]), Decision::NotHere),
        (None, Decision::NotHere),
        (Some(vec!["madrid".to_owned()]), Decision::NewCall(WhyNew::EarlierPsapGone)),
    ] {
        assert_eq!(
            decide(&update, &call, &Roster { others: vec![other], ..Roster::default() }, 5),
            expected
        );
    }
}

#[test]
fn during_a_roll_out_a_renamed_psap_shares_its_calls_and_a_new_one_with_the_same_uri_does_not() {
    let psaps = [Psap { uri: "sip:sos@madrid".into(), ..psap("centro") }];
    let audience = ["madrid".to_owned()];
    let beside = |names: &[&str]| Roster {
        others: vec![Some(names.iter().map(|name| name.to_string()).collect())],
        uris: [("madrid".into(), "sip:sos@madrid".into())].into(),
        ..Roster::default()
    };

    assert!(matches!(
        orphans::plan(&audience, &psaps, &beside(&["madrid"])),
        Some(Plan::ShareWithRenamed { .. })
    ));
    assert!(matches!(
        orphans::plan(&audience, &psaps, &beside(&["centro"])),
        Some(Plan::Rename(_))
    ));
    assert!(orphans::plan(&audience, &psaps, &beside(&["madrid", "centro"])).is_none());

    let dropped = Roster { dropped: ["madrid".into()].into(), ..beside(&["madrid", "centro"]) };
    assert!(matches!(orphans::plan(&audience, &psaps, &dropped), Some(Plan::ShareByRoute)));
}

#[test]
fn an_overtaken_update_does_not_bring_back_an_old_uri() {
    let offering = |uri: &str, sent| {
        let offer = Capability {
            kind: "Location_Update".into(),
            protocol: "HELD_Deref".into(),
            uri: uri.into(),
        };
        Eds { capabilities: vec![offer], ..eds(fix(sent, &[])) }
    };
    let mut call = call_of(&offering("first", 0));

    assert!(take(&mut call, &offering("third", 9)).has_new_offers);
    assert!(!take(&mut call, &offering("second", 5)).has_new_offers);
    assert_eq!(call.capabilities, offering("third", 9).capabilities);
}

#[test]
fn following_ends_after_thirty_seconds_of_404_and_other_failures_only_warn() {
    let play = |polls: &[(i64, Poll)]| {
        let mut call = call_with([fix(0, &[])]);
        let mut last = (Next::AskAgain, false);
        for &(now, poll) in polls {
            let next =
                following::next(&call, poll, at(now + 5), Duration::from_secs(3600), at(now));
            following::record(&mut call, poll, next, at(now));
            last =
                (next, showing::show(&call, at(now)).warnings.contains(&Warning::UpdatesStopped));
        }
        last
    };

    assert_eq!(play(&[(0, Poll::Missing), (29, Poll::Missing)]), (Next::AskAgain, false));
    assert_eq!(play(&[(0, Poll::Missing), (30, Poll::Missing)]), (Next::Stop, true));
    assert_eq!(
        play(&[(0, Poll::Missing), (20, Poll::Answered), (30, Poll::Missing)]),
        (Next::AskAgain, false)
    );
    assert_eq!(play(&[(0, Poll::Failed), (30, Poll::Failed)]), (Next::AskAgain, true));
    assert_eq!(
        play(&[(0, Poll::Failed), (30, Poll::Failed), (35, Poll::Answered)]),
        (Next::AskAgain, false)
    );
    assert_eq!(play(&[(HOUR - 1, Poll::Answered)]), (Next::Stop, true));
}

#[test]
fn the_cap_and_a_stated_expiry_are_absolute_and_what_arrives_expired_gets_grace_or_is_refused() {
    let usual = psap("madrid").retention;
    let expiry = |policy: Retention, stated| {
        Some(retention::admit(&policy, until(stated, fix(0, &[])))?.expires_at)
    };

    assert_eq!(expiry(usual, 99 * HOUR), Some(at(24 * HOUR)));
    assert_eq!(expiry(usual, 60), Some(at(60)));
    assert_eq!(expiry(usual, 0), Some(at(900)));
    assert_eq!(expiry(Retention { cap: Duration::from_secs(60), ..usual }, 0), Some(at(60)));
    assert_eq!(expiry(Retention { arrived_expired: ArrivedExpired::Refuse, ..usual }, 0), None);
}

#[test]
fn only_a_fresh_fix_keeps_a_call_beyond_an_inferred_expiry() {
    let old = || fix(0, &[gps("old", 0.0, -23 * HOUR)]);
    let expiry = |first: Fix, measured| {
        call_with([first, fix(10, &[gps("later", 1.0, measured)])]).expires_at
    };

    assert_eq!(expiry(old(), 10), at(24 * HOUR));
    assert_eq!(expiry(old(), -600), at(HOUR));
    assert_eq!(expiry(until(HOUR, old()), 10), at(HOUR));
}

#[test]
fn an_acknowledgement_starts_the_quiet_time_again() {
    let psap = Psap { end_after_quiet: Some(Duration::from_secs(60)), ..psap("madrid") };
    let call = Call {
        acknowledged: Some(Mark { by: String::new(), at: at(50) }),
        ..call_with([fix(0, &[])])
    };
    assert_eq!([109, 110].map(|now| retention::is_abandoned(&call, &psap, at(now))), [false, true]);
}
