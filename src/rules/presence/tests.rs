use time::Duration;

use super::{Pace, Sieve, terms};
use crate::model::presence::{Condition, Field, Filter, FilterChange, Rates, Wish};
use crate::model::{Civic, Confidence, Location, Metres, Pdf, Place, Position, Shape, Time};
use crate::rules::samples::{at, fix};

fn north(metres: f64) -> Position {
    Position::new(40.0, -3.0, None).unwrap().moved(0.0, metres)
}

fn circle(metres_north: f64, radius: f64) -> Shape {
    Shape::Circle { centre: north(metres_north), radius: Metres::new(radius).unwrap() }
}

fn around(metres_north: f64, radius: f64) -> Location {
    Location::bare(Place::Geodetic(circle(metres_north, radius)))
}

fn address(country: &str, town: &str) -> Location {
    let fields = [("country".into(), country.into()), ("A3".into(), town.into())].into();
    Location::bare(Place::Civic(Civic { fields, ..Civic::default() }))
}

fn changed(field: &str, from: Option<&str>) -> Condition {
    let (field, from) = (Field::Civic(field.into()), from.map(str::to_owned));
    Condition::Changed { field, from, to: None, by: None }
}

/// The indexes of the locations that are told, after the first.
fn told(triggers: &[&[Condition]], locations: &[Location]) -> Vec<usize> {
    let triggers = triggers.iter().map(|trigger| trigger.to_vec()).collect();
    let (filter, mut sieve) = (Filter { triggers, ..Filter::default() }, Sieve::default());

    let mut indexes = Vec::new();
    for (index, location) in locations.iter().enumerate() {
        let fix = fix(0, std::slice::from_ref(location));
        if sieve.sift(Some(&filter), &fix, &fix.locations) {
            sieve.note_told(Some(&filter), &fix, &fix.locations);
            indexes.push(index);
        }
    }
    indexes.split_off(1)
}

#[test]
fn with_no_trigger_every_change_is_told_and_nothing_else() {
    assert_eq!(told(&[], &[0.0, 0.0, 1.0, 1.0].map(|metres| around(metres, 5.0))), [2]);
}

#[test]
fn movement_counts_from_the_last_notification_and_upwards_too() {
    let moved = [Condition::Moved(300.0)];
    let walk = [0.0, 100.0, 299.0, 301.0, 500.0, 0.0].map(|metres| around(metres, 5.0));
    assert_eq!(told(&[&moved], &walk), [3, 5]);

    let high = |alt| Shape::Point(Position::new(40.0, -3.0, Some(alt)).unwrap());
    let climb = [0.0, 200.0, 400.0].map(|alt| Location::bare(Place::Geodetic(high(alt))));
    assert_eq!(told(&[&moved], &climb), [2]);

    let (town, position) = (address("ES", "Madrid"), around(0.0, 5.0));
    assert_eq!(told(&[&moved], &[town.clone(), town.clone(), position, town]), [2, 3]);
}

#[test]
fn a_region_is_entered_or_left_only_when_that_is_more_likely_than_not() {
    let region = [Condition::EntersOrLeaves(circle(0.0, 1000.0))];
    let doubtful = Location {
        confidence: Some(Confidence { percent: Some(40.0), pdf: Pdf::Normal }),
        ..around(5000.0, 10.0)
    };
    let walk = [
        around(3000.0, 10.0),
        around(2000.0, 10.0),
        around(0.0, 5000.0),
        around(500.0, 10.0),
        around(995.0, 100.0),
        doubtful,
        around(0.0, 10.0),
        around(1100.0, 150.0),
    ];
    assert_eq!(told(&[&region], &walk), [3, 7]);
}

#[test]
fn speed_is_told_once_it_differs_enough_from_the_last_told() {
    let by_three =
        [Condition::Changed { field: Field::Speed, from: None, to: None, by: Some(3.0) }];
    let drive = [1.1, 2.0, 4.1, 6.0, 1.0].map(|speed| {
        let mut location = around(0.0, 5.0);
        location.motion.speed = Some(speed);
        location
    });
    assert_eq!(told(&[&by_three], &drive), [2, 4]);
}

#[test]
fn the_conditions_of_a_trigger_must_all_hold_and_any_trigger_will_do() {
    let trip = [("ES", "Irun"), ("ES", "Bilbao"), ("FR", "Pau"), ("FR", "Lyon"), ("PL", "Lyon")];
    let trip = trip.map(|(country, town)| address(country, town));
    let (country, town) = (changed("country", None), changed("A3", None));

    assert_eq!(told(&[&[changed("country", Some("FR"))]], &trip), [4]);
    assert_eq!(told(&[&[country.clone(), town.clone()]], &trip), [2, 4]);
    assert_eq!(told(&[&[country], &[town]], &trip), [1, 2, 3, 4]);

    let (town, position) = (address("ES", "Irun"), around(0.0, 5.0));
    let (field, fixes) = (Field::Civic("A3".into()), [position.clone(), town, position]);
    let either = [&[Condition::Added(field.clone())][..], &[Condition::Removed(field)]];
    assert_eq!(told(&either, &fixes), [1, 2]);
}

#[test]
fn news_that_the_rate_holds_back_is_not_forgotten() {
    let filter = Filter { triggers: vec![vec![Condition::Moved(300.0)]], ..Filter::default() };
    let [home, away] = [0.0, 400.0].map(|metres| fix(0, &[around(metres, 5.0)]));
    let mut sieve = Sieve::default();
    sieve.note_told(Some(&filter), &home, &[]);

    assert_eq!(
        [&home, &away, &home].map(|fix| sieve.sift(Some(&filter), fix, &[])),
        [false, true, true]
    );
}

/// The times of a minute's notifications, where there is news until `news_until`.
fn schedule(rates: Rates, news_until: Time) -> Vec<f64> {
    let (mut pace, mut next, mut times) = (Pace::default(), Some(at(0)), Vec::new());
    while let Some(now) = next.filter(|now| *now < at(60)) {
        pace.note(now, now);
        times.push((now - at(0)).as_seconds_f64());
        next = pace.next_at(rates, now < news_until);
    }
    times
}

#[test]
fn each_rate_is_kept() {
    let none = Rates::default();
    assert_eq!(schedule(none, at(0)), [0.0]);
    assert_eq!(schedule(Rates { most: Some(0.5), ..none }, at(5)), [0.0, 2.0, 4.0, 6.0]);
    assert_eq!(schedule(Rates { least: Some(0.04), ..none }, at(0)), [0.0, 20.0, 40.0]);
    assert_eq!(schedule(Rates { least: Some(1e-10), ..none }, at(0)), [0.0]);

    let adaptive = Rates { adaptive: Some(1.0), ..none };
    assert!((60..=75).contains(&schedule(adaptive, at(0)).len()));
    let after_a_burst = schedule(adaptive, at(2));
    assert!(!after_a_burst.iter().any(|time| (2.1..5.0).contains(time)), "{after_a_burst:?}");
    assert!(after_a_burst.iter().filter(|time| **time > 40.0).count() >= 20);
}

#[test]
fn rates_and_lifetimes_that_do_not_fit_are_adjusted() {
    let granted = |most, least, adaptive| {
        let rates = terms::granted_rates(Rates { most, least, adaptive }, Duration::seconds(100));
        (rates.most, rates.least, rates.adaptive)
    };
    assert_eq!(granted(Some(0.001), Some(1.0), None), (Some(0.01), Some(0.01), None));
    assert_eq!(granted(None, Some(99.0), None), (None, Some(10.0), None));
    assert_eq!(granted(None, Some(2.0), Some(1.0)), (None, None, Some(1.0)));

    let expiry = |lifetime| terms::agree(&[], &Wish { lifetime, ..Wish::default() }, at(0));
    let expiries =
        [None, Some(0), Some(60), Some(u32::MAX)].map(|it| expiry(it).unwrap().expires_at);
    assert_eq!(expiries, [3600, 0, 60, 3600].map(at));
}

#[test]
fn a_filter_stays_until_it_is_replaced_switched_off_or_removed() {
    let filter = |id: &str| Filter { id: id.into(), ..Filter::default() };
    let in_force = |filters| {
        let terms = terms::agree(&[filter("a")], &Wish { filters, ..Wish::default() }, at(0))?;
        Ok::<_, &str>(terms.filter().map(|filter| filter.id.clone()))
    };
    let (remove, set) = (FilterChange::Remove { id: "a".into() }, FilterChange::Set(filter("b")));
    let for_domain = FilterChange::Set(Filter { is_for_domain: true, ..filter("d") });

    assert_eq!(in_force(vec![for_domain]), Ok(Some("a".into())));
    assert_eq!(
        in_force(vec![FilterChange::Switch { id: "a".into(), is_disabled: true }]),
        Ok(None)
    );
    assert_eq!(in_force(vec![remove, set.clone()]), Ok(Some("b".into())));
    assert!(in_force(vec![set]).is_err());
}
