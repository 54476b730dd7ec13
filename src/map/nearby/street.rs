//! The street that a position is on or near, and where along it.

use geo::Line;

use super::search::{Found, Search, length, nearest_on};
use crate::map::feature::{Feature, Kind, Level};
use crate::map::tile::Ground;

const STREET_REACH: f64 = 1500.0;
const AT_HAND: f64 = 20.0;
const HOUSE_REACH: f64 = 40.0;
/// How much farther than the street itself a junction may be.
const JUNCTION_REACH: f64 = 300.0;
/// Tiles round their coordinates, so ways that meet may miss each other by this much.
const JUNCTION_GAP: f64 = 1.5;

pub struct Junction {
    pub other: Found,
    pub at: Ground,
}

pub fn street<E>(search: &Search<E>) -> Result<Option<Found>, E> {
    let score = |way: &Feature, distance: f64| {
        // Stairs run beside many a street, and a phone in a tunnel has no fine fix.
        let is_second_choice = !way.kind.is_road() || way.level == Level::Tunnel;
        way.is_named_way().then_some(distance + if is_second_choice { 6.0 } else { 0.0 })
    };
    search.best(STREET_REACH, score)
}

/// An extract keeps its streets whole, so they run on past its stated bounds.
pub fn is_at_hand<E>(search: &Search<E>) -> Result<bool, E> {
    Ok(!search.ways(AT_HAND)?.is_empty())
}

/// The nearest house number, if it can only belong to `street`. Tiles do not give a number's street.
pub fn house<E>(search: &Search<E>, street: &Found) -> Result<Option<Found>, E> {
    let is_house = |feature: &Feature, distance| (feature.kind == Kind::House).then_some(distance);
    let Some(house) = search.best(HOUSE_REACH, is_house)? else { return Ok(None) };

    let ways = search.ways(3.0 * HOUSE_REACH)?;
    let (own, others): (Vec<_>, Vec<_>) =
        ways.iter().partition(|way| way.feature().is_same_way(street.feature()));
    let nearest_of = |ways: Vec<&Found>| {
        ways.iter().map(|way| way.distance_from(house.nearest)).fold(f64::MAX, f64::min)
    };

    let to_own = nearest_of(own);
    let is_beyond_doubt = to_own <= HOUSE_REACH && nearest_of(others) > 1.5 * to_own + 5.0;
    Ok(is_beyond_doubt.then_some(house))
}

/// The nearest place where another road meets `street`.
pub fn junction<E>(search: &Search<E>, street: &Found) -> Result<Option<Junction>, E> {
    // Most junctions are close, and a short reach reads fewer tiles.
    for beyond_street in [JUNCTION_REACH / 4.0, JUNCTION_REACH] {
        let reach = street.distance() + beyond_street;
        if let Some(junction) = junction_among(search.ways(reach)?, street.feature(), reach) {
            return Ok(Some(junction));
        }
    }
    Ok(None)
}

fn junction_among(mut ways: Vec<Found>, street: &Feature, reach: f64) -> Option<Junction> {
    // What passes over or under a street does not meet it.
    ways.retain(|way| way.feature().level == Level::Ground);
    let (own, others): (Vec<_>, Vec<_>) =
        ways.into_iter().partition(|way| way.feature().is_same_way(street));

    let is_in_reach = |segment: &Line| length(nearest_on(*segment, Ground::zero())) <= reach;
    let own = Vec::from_iter(own.iter().flat_map(Found::segments).filter(is_in_reach));
    let junction = |other: Found| {
        let segments = other.segments().filter(is_in_reach);
        let meetings =
            segments.flat_map(|segment| own.iter().filter_map(move |own| meeting(*own, segment)));
        let at = meetings.min_by(|a, b| length(*a).total_cmp(&length(*b)))?;
        (length(at) <= reach).then_some(Junction { other, at })
    };

    let roads = others.into_iter().filter(|way| way.feature().kind.is_road());
    roads.filter_map(junction).min_by(|a, b| length(a.at).total_cmp(&length(b.at)))
}

/// Where two segments cross, or all but touch.
fn meeting(one: Line, other: Line) -> Option<Ground> {
    let cross = |a: Ground, b: Ground| a.x * b.y - a.y * b.x;
    let turn = cross(one.delta(), other.delta());
    if turn == 0.0 {
        return None;
    }

    let between = other.start - one.start;
    let along_one = cross(between, other.delta()) / turn;
    let along_other = cross(between, one.delta()) / turn;

    let is_on = |share: f64, segment: Line| {
        (share - share.clamp(0.0, 1.0)).abs() * length(segment.delta()) <= JUNCTION_GAP
    };
    (is_on(along_one, one) && is_on(along_other, other))
        .then(|| one.start + one.delta() * along_one)
}
