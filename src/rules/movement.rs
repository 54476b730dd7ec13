//! How the caller moves, as the track shows it. Few phones state their speed.

use time::Duration;

use crate::model::{Fix, Movement, Position, Time};

/// An older step says little of how the caller moves now.
const LOOK_BACK: Duration = Duration::minutes(3);
/// Over a shorter time, the error of the timestamps counts too much.
const SHORTEST: Duration = Duration::seconds(2);
/// In metres a second, and faster than any train. Such a jump is a wrong fix.
const FASTEST: f64 = 100.0;

struct Step {
    at: Position,
    uncertainty: f64,
    measured_at: Option<Time>,
    received_at: Time,
}

/// Speed and heading, measured from the latest fix that lies clearly apart from the one on show.
/// `None` if there is no such fix, so that a phone that lies still while its fixes wander does not
/// seem to move. `track` is oldest first.
pub fn from_track(shown: &Fix, track: &[Fix]) -> Option<Movement> {
    let last = Step::of(shown)?;
    let earlier = track.iter().rev().filter_map(Step::of);
    let timed = earlier.filter_map(|step| Some((last.since(&step)?, step)));

    let (over, start) =
        timed.filter(|(over, _)| (SHORTEST..=LOOK_BACK).contains(over)).find(|(_, step)| {
            step.at.distance_to(last.at) > 1.5 * (step.uncertainty + last.uncertainty)
        })?;
    let speed = start.at.distance_to(last.at) / over.as_seconds_f64();
    (speed <= FASTEST).then(|| Movement { speed, heading: start.at.bearing_to(last.at), over })
}

impl Step {
    fn of(fix: &Fix) -> Option<Self> {
        let (at, uncertainty) = fix.rough_position()?;
        let location = fix.ranked().into_iter().find(|location| location.shape().is_some())?;
        Some(Self {
            at,
            uncertainty,
            measured_at: location.measured_at,
            received_at: fix.received_at,
        })
    }

    /// The time since `earlier`, measured on one clock: the phone's or ours. `None` if only one of
    /// the two steps has a timestamp, as the clocks may differ.
    fn since(&self, earlier: &Self) -> Option<Duration> {
        match (self.measured_at, earlier.measured_at) {
            (Some(end), Some(start)) => Some(end - start),
            (None, None) => Some(self.received_at - earlier.received_at),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Location, Metres, Place, Shape, Warnings};

    /// Each step is a second, metres to the east, and a radius.
    fn movement(steps: &[(i64, f64, f64)]) -> Option<(f64, f64)> {
        let fix = |&(second, east, radius): &(i64, f64, f64)| {
            let centre = Position::new(40.0, -3.0, None).unwrap().moved(90.0, east);
            let shape = Shape::Circle { centre, radius: Metres::new(radius).unwrap() };
            let time = Time::UNIX_EPOCH + Duration::seconds(second);
            let location =
                Location { measured_at: Some(time), ..Location::bare(Place::Geodetic(shape)) };
            Fix::new(vec![location], time, time, Warnings::default())
        };
        let track = Vec::from_iter(steps.iter().map(fix));
        from_track(track.last().unwrap(), &track).map(|it| (it.speed.round(), it.heading.round()))
    }

    #[test]
    fn speed_and_heading_come_from_the_latest_steps() {
        assert_eq!(movement(&[(0, 0.0, 10.0), (10, 200.0, 10.0)]), Some((20.0, 90.0)));
        let turned_back = [(0, 0.0, 10.0), (10, 200.0, 10.0), (20, 150.0, 10.0)];
        assert_eq!(movement(&turned_back), Some((5.0, 270.0)));
    }

    #[test]
    fn wandering_fixes_a_change_to_the_cell_a_jump_and_an_old_step_are_no_movement() {
        assert_eq!(movement(&[(0, 0.0, 20.0), (5, 30.0, 20.0), (10, -15.0, 20.0)]), None);
        assert_eq!(movement(&[(0, 0.0, 10.0), (30, 900.0, 2000.0)]), None);
        assert_eq!(movement(&[(0, 0.0, 10.0), (5, 9000.0, 10.0)]), None);
        assert_eq!(movement(&[(0, 0.0, 10.0), (600, 900.0, 10.0)]), None);
    }
}
