//! Cases that the simulation does not reach, or excuses.

use std::time::Duration;

use super::custody::Routed;
use super::following::{self, Next, Poll};
use super::orphans::{self, Plan};
use super::samples::*;
use super::update::{self, Surroundings};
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
fn a_repeat_with_no_time_from_its_origin_is_never_buried_in_a_call_that_is_over() {
    let dated = eds(fix(0, &[gps("gps", 0.0, 0)]));
    let mut undated = dated.clone();
    undated.route.hops[0].time = None;

    for first in [&dated, &undated] {
        let live = call_of(first);
        let ended = Call {
            ended: Some(Mark { by: String::new(), person: None, at: at(10) }),
            ..live.clone()
        };
        let decisions = [(&live, 600), (&live, HOUR), (&ended, 20)]
            .map(|(call, now)| decide(first, call, &Roster::default(), now));

        let duplicate = Decision::Duplicate(live.id);
        let doubtful = [
            duplicate,
            Decision::NewCall(WhyNew::EarlierCallQuiet),
            Decision::NewCall(WhyNew::EarlierCallEnded),
        ];
        assert_eq!(
            decisions,
            if first.route.sent_at().is_some() { [duplicate; 3] } else { doubtful }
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
    assert_eq!(
        play(&[(0, Poll::Missing), (5, Poll::Failed), (40, Poll::Missing)]),
        (Next::AskAgain, true)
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
        acknowledged: Some(Mark { by: String::new(), person: None, at: at(50) }),
        ..call_with([fix(0, &[])])
    };
    assert_eq!([109, 110].map(|now| retention::is_abandoned(&call, &psap, at(now))), [false, true]);
}

fn saying(text: &str, sent: i64, received: i64) -> Eds {
    let mut eds = Eds {
        blocks: vec![Block { kind: BlockKind::Comment, xml: text.into() }],
        ..eds(fix(received, &[]))
    };
    eds.route.hops[0].time = Some(at(sent));
    eds
}

fn comments(call: &Call) -> Vec<&str> {
    call.blocks.iter().map(|block| &*block.xml).collect()
}

#[test]
fn a_comment_that_comes_late_is_not_the_last_word_and_one_fast_clock_makes_none_late() {
    let mut call = call_of(&saying("fell", 0, 0));
    take(&mut call, &saying("unconscious", 20, 20));
    take(&mut call, &saying("conscious", 10, 25));
    assert_eq!(comments(&call), ["fell", "conscious", "unconscious"]);

    let mut call = call_of(&saying("fell", HOUR, 0));
    take(&mut call, &saying("unconscious", 20, 20));
    assert_eq!(comments(&call), ["fell", "unconscious"]);
}

#[test]
fn text_is_held_back_for_a_card_that_an_update_refers_to_and_stays_guarded_once_the_card_has_expired()
 {
    let reference =
        BlockReference { purpose: "EmergencyCallData.SubscriberInfo".into(), uri: "card".into() };
    let referring =
        |now| Eds { references: vec![reference.clone()], ..eds(until(now + 600, fix(now, &[]))) };
    let mut call = call_with([until(HOUR, fix(0, &[]))]);

    take(&mut call, &referring(30));
    assert_eq!(
        [39, 40].map(|now| showing::missing_card(&call, at(now))),
        [Some(MissingCard::Awaited), Some(MissingCard::Overdue)]
    );

    update::take_fetched(
        &mut call,
        &reference,
        &[Block { kind: BlockKind::SubscriberInfo, xml: String::new() }],
    );
    assert_eq!(showing::missing_card(&call, at(41)), None);

    retention::enforce(&mut call, &[], at(630));
    assert_eq!(
        (call.blocks.len(), showing::missing_card(&call, at(630))),
        (0, Some(MissingCard::Overdue))
    );
    assert!(take(&mut call, &referring(640)).has_new_references);
}

#[test]
fn a_position_shares_no_call_with_a_psap_whose_cap_would_end_it_at_once() {
    let mut brief = psap("barcelona");
    brief.retention.cap = Duration::from_secs(1800);
    let psaps = [psap("madrid"), brief];
    let route = |_: &Place| Routed {
        area: Area { psap: Some("barcelona".into()), ..Area::default() },
        ..Routed::default()
    };

    for (now, expires_at) in [(60, 1800), (1798, 24 * HOUR)] {
        let mut call = call_with([fix(0, &[gps("gps", 0.0, 0)])]);
        update::follow_shown(
            &mut call,
            &Surroundings { psaps: &psaps, route: &route, now: at(now) },
        );
        assert_eq!((call.expires_at, call.is_seen_by("barcelona")), (at(expires_at), now == 60));
    }
}
