use std::slice::from_ref;

use super::*;
use crate::model::{Civic, Holder, Location, Place, Shape};
use crate::rules::samples::*;

/// The names of the shown locations, most trusted first.
fn names(call: &Call, now: i64) -> String {
    let fix = shown(call, at(now)).fix;
    Vec::from_iter(fix.ranked().iter().filter_map(|location| location.method.as_deref())).join(" ")
}

/// What is shown on the arrival of the last of some fixes, each with its time of arrival.
fn after(fixes: &[(i64, &[Location])]) -> String {
    let call = call_with(fixes.iter().map(|(received, locations)| fix(*received, locations)));
    names(&call, fixes[fixes.len() - 1].0)
}

fn held_by(holder: Holder, location: Location) -> Location {
    Location { holder, ..location }
}

fn address(name: &str, fields: &[&str]) -> Location {
    let fields = fields.iter().map(|field| (field.to_string(), "x".into())).collect();
    Location {
        method: Some(name.into()),
        ..Location::bare(Place::Civic(Civic { fields, ..Civic::default() }))
    }
}

#[test]
fn an_older_location_never_replaces_a_newer_one_even_beside_a_fresh_one() {
    assert_eq!(after(&[(0, &[gps("new", 0.0, 0)]), (5, &[gps("old", 1.0, -20)])]), "new");

    let beside = [held_by(Holder::Device, gps("old", 1.0, -HOUR)), cell("circle", 0.0, 5)];
    assert_eq!(after(&[(0, &[gps("new", 0.0, 0)]), (5, &beside)]), "new");
    assert_eq!(after(&[(0, &[gps("new", 20.0, 0)]), (5, &beside)]), "circle");
    assert_eq!(after(&[(5, &beside)]), "circle");
}

#[test]
fn a_coarse_location_gives_way_to_a_fresh_fine_one_inside_it_in_whichever_order_they_come() {
    let (fine, coarse) = (gps("fine", 1.0, 0), cell("coarse", 0.0, 2));
    assert_eq!(after(&[(0, from_ref(&fine)), (2, from_ref(&coarse))]), "fine");
    assert_eq!(after(&[(2, from_ref(&coarse)), (3, from_ref(&fine))]), "fine");
    assert_eq!(after(&[(2, &[coarse.clone(), fine.clone()])]), "fine");

    let point = Location {
        place: Place::Geodetic(Shape::Point(fine.shape().unwrap().centroid())),
        ..fine.clone()
    };
    let mast =
        Location { method: Some("Cell".into()), measured_at: coarse.measured_at, ..point.clone() };
    assert_eq!(after(&[(0, &[point]), (2, &[coarse])]), "fine");
    assert_eq!(after(&[(0, from_ref(&fine)), (2, &[mast])]), "fine");
    assert_eq!(after(&[(0, &[fine]), (2, &[circle("weak gps", 1.0, 60.0, Some(2))])]), "weak gps");
}

#[test]
fn a_fine_one_that_is_stale_or_outside_stays_at_hand() {
    for fine in [gps("fine", 1.0, -600), gps("fine", 9.0, 0)] {
        let mut call = call_with([fix(0, &[]), fix(0, from_ref(&fine))]);
        for second in 1..20 {
            take(&mut call, &eds(fix(second, &[cell("coarse", 0.0, second)])));
        }
        assert_eq!(names(&call, 20), "coarse");
        assert_eq!(shown(&call, at(20)).last_fine.unwrap().locations, [fine]);
        assert_eq!(call.later_fixes.len(), 2, "the other circles can never matter again");
    }
}

#[test]
fn a_fine_one_gives_way_as_it_goes_stale_unless_the_coarse_one_is_no_newer() {
    let call = call_with([fix(0, &[gps("fine", 1.0, 0)]), fix(60, &[cell("coarse", 0.0, 60)])]);
    assert_eq!([names(&call, 119), names(&call, 120)], ["fine", "coarse"]);
    assert_eq!(choose(&call, at(60)).changes_at, Some(at(120)));

    let call = call_with([fix(0, &[gps("fine", 1.0, 0)]), fix(1, &[cell("coarse", 0.0, 1)])]);
    assert_eq!(names(&call, HOUR), "fine");
}

#[test]
fn once_the_caller_has_been_seen_elsewhere_an_old_fine_position_does_not_come_back() {
    let fixes: [(i64, &[Location]); 3] =
        [(0, &[gps("fine", 1.0, 0)]), (5, &[cell("away", 9.0, 5)]), (9, &[cell("back", 0.0, 9)])];
    assert_eq!(after(&fixes), "back");
}

#[test]
fn an_address_is_shown_beside_a_position_and_a_vague_one_hides_no_street() {
    let street = held_by(Holder::Device, address("street", &["country", "RD"]));
    assert_eq!(after(&[(0, &[gps("gps", 0.0, -HOUR)]), (5, from_ref(&street))]), "gps street");
    assert_eq!(after(&[(0, from_ref(&street)), (5, &[gps("gps", 0.0, 5)])]), "gps street");
    assert_eq!(after(&[(0, &[street]), (5, &[address("country", &["country"])])]), "street");

    let indoors = [gps("gps", 0.0, 0), address("floor", &["FLR"])];
    assert_eq!(after(&[(0, &indoors), (5, &[cell("coarse", 0.0, 5)])]), "gps floor");
    assert_eq!(after(&[(0, &indoors), (5, &[gps("moved", 1.0, 5)])]), "moved");
}

#[test]
fn the_holder_ranks_locations_of_one_moment_and_a_home_does_not_replace_the_phone() {
    let home = held_by(Holder::Person, circle("home", 9.0, 10.0, None));
    let device = held_by(Holder::Device, gps("device", 0.0, 0));
    assert_eq!(after(&[(2, &[gps("tuple", 1.0, 2), device.clone()])]), "device tuple");
    assert_eq!(after(&[(0, from_ref(&device)), (2, &[gps("tuple", 1.0, 2)])]), "tuple");
    assert_eq!(after(&[(0, from_ref(&device)), (2, from_ref(&home))]), "device");
    assert_eq!(after(&[(HOUR, &[home, device])]), "device home");
}

#[test]
fn fixes_in_step_with_their_arrival_are_live_from_the_second_on_whatever_the_clock() {
    for error in [-HOUR, -90, -25 * HOUR] {
        let mut call =
            call_with([fix(0, &[gps("right", 0.0, 0)]), fix(5, &[gps("first", 1.0, 5 + error)])]);
        assert_eq!(names(&call, 5), "right");

        take(&mut call, &eds(fix(10, &[gps("second", 2.0, 9 + error)])));
        assert_eq!((&*names(&call, 10), age(&call, at(10))), ("second", Age::Fresh));
        assert!(shown(&call, at(10)).fix.warnings.contains(&Warning::ClockWrong));

        take(&mut call, &eds(fix(15, &[gps("late", 3.0, 7 + error)])));
        assert_eq!((&*names(&call, 15), age(&call, at(200))), ("second", Age::Stale));
    }
}

#[test]
fn a_backlog_or_a_cached_fix_is_not_live() {
    let right: &[Location] = &[gps("right", 0.0, 0)];
    assert_eq!(
        after(&[(0, right), (5, &[gps("a", 1.0, -HOUR)]), (6, &[gps("b", 2.0, 30 - HOUR)])]),
        "right"
    );
    assert_eq!(
        after(&[(0, right), (5, &[gps("a", 1.0, -HOUR)]), (10, &[gps("b", 2.0, -HOUR)])]),
        "right"
    );
}

#[test]
fn a_time_in_the_future_blocks_no_later_fix_and_keeps_its_order() {
    let ahead: &[Location] = &[gps("ahead", 0.0, 24 * HOUR)];
    assert_eq!(after(&[(0, ahead), (5, &[gps("right", 1.0, 5)])]), "right");
    assert_eq!(after(&[(0, ahead), (5, &[gps("before", 1.0, 24 * HOUR - 400)])]), "ahead");
}

#[test]
fn a_fast_clock_is_remembered_after_its_fix_has_gone_off_show() {
    let mut call = call_with([fix(0, &[])]);
    for later in [
        fix(1, &[gps("live", 0.0, HOUR)]),
        fix(2, &[circle("undated", 1.0, 10.0, None)]),
        fix(3, &[gps("yesterday", 2.0, -23 * HOUR)]),
        fix(4, &[gps("cached", 3.0, HOUR - 1500)]),
    ] {
        take(&mut call, &eds(later));
    }
    assert_eq!(names(&call, 4), "undated");
}

#[test]
fn as_fixes_expire_the_best_of_the_rest_is_shown_and_the_call_says_so() {
    let call = call_with([
        until(HOUR, fix(0, &[gps("first", 0.0, 0)])),
        until(HOUR, fix(10, &[gps("lasting", 1.0, 10)])),
        until(80, fix(20, &[gps("brief", 2.0, 20)])),
        until(60, fix(30, &[gps("briefer", 3.0, 30)])),
    ]);
    assert_eq!([59, 60, 80].map(|now| names(&call, now)), ["briefer", "brief", "lasting"]);

    let mut later = call.clone();
    crate::rules::retention::enforce(&mut later, &[], at(60));
    let says_so =
        |call: &Call, now| shown(call, at(now)).fix.warnings.contains(&Warning::LocationExpired);
    assert_eq!([says_so(&call, 59), says_so(&later, 60)], [false, true]);
}

#[test]
fn what_is_kept_at_hand_is_bounded_whatever_the_expiries() {
    let first = until(HOUR, fix(0, &[]));
    let call = call_with(
        [first]
            .into_iter()
            .chain((1..50).map(|n| until(HOUR - n, fix(n, &[gps(&n.to_string(), 0.0, n)])))),
    );
    assert_eq!((&*names(&call, 50), call.later_fixes.len()), ("49", 7));
}

#[test]
fn an_undated_position_is_no_newer_than_fresh_gps_in_its_document() {
    let undated = circle("undated", 9.0, 10.0, None);
    assert_eq!(after(&[(2, &[undated.clone(), gps("gps", 0.0, 0)])]), "gps");
    assert_eq!(
        after(&[(45, &[held_by(Holder::Device, gps("gps", 0.0, 0)), undated.clone()])]),
        "gps undated"
    );
    assert_eq!(after(&[(HOUR, &[gps("gps", 0.0, 0), undated])]), "undated");
}

#[test]
fn a_trail_of_old_positions_beside_or_between_timely_ones_is_not_a_slow_clock() {
    let with_trail = |now| fix(now, &[gps("now", 0.0, now - 1), gps("trail", 9.0, now - 301)]);
    assert_eq!(names(&call_with([0, 5, 10].map(with_trail)), 10), "now");

    let mut call = call_with([fix(0, &[])]);
    for now in 1..40 {
        let location =
            if now % 5 == 2 { gps("pushed", 0.0, now) } else { gps("polled", 9.0, now - 180) };
        take(&mut call, &eds(fix(now, &[location])));
        assert!(now < 2 || names(&call, now) == "pushed", "at {now}");
    }
}
