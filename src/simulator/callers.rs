//! The made-up callers of the demo.

use std::time::Duration;

use super::message::{compose, measured_now};
use super::now;
use crate::model::{Capability, Cell, Eds, Metres, Position, Shape};
use crate::wire::additional;
use crate::wire::pemea::names;

pub const RETENTION: Duration = Duration::from_secs(180);
const ACCURACY: f64 = 18.0;

#[derive(Clone)]
pub struct Caller {
    pub number: &'static str,
    pub name: &'static str,
    language: &'static str,
    pub story: &'static str,
    mcc: &'static str,
    start: (f64, f64),
    /// The street that the caller goes up and down. With none, the way is a gentle bend.
    course: Vec<Position>,
    /// Metres a second. A caller who stands still offers no location updates.
    speed: f64,
    pub sequel: Option<Sequel>,
}

/// What follows a caller's first message.
#[derive(Clone, Copy)]
pub enum Sequel {
    /// The call is ended, and the caller dials again with the same `msgSeq` and the phone's cached fix.
    Redials,
    /// An update comes from this position, in the other PSAP's area.
    CrossesTo(f64, f64),
    /// The caller cannot speak, and starts a chat.
    Writes,
}

pub const CALLERS: [Caller; 4] = [
    Caller {
        number: "+34600111222",
        name: "Begoña Ejemplo",
        language: "es",
        story: "from a bus in Madrid",
        mcc: "214",
        start: (40.416_775, -3.703_79),
        course: Vec::new(),
        speed: 7.0,
        sequel: Some(Sequel::Writes),
    },
    Caller {
        number: "+34600333444",
        name: "Jordi Exemple",
        language: "csc",
        story: "from Barcelona",
        mcc: "214",
        start: (41.387_015, 2.170_047),
        course: Vec::new(),
        speed: 0.0,
        sequel: Some(Sequel::Redials),
    },
    Caller {
        number: "+34600555666",
        name: "Uxía Exemplo",
        language: "gl",
        story: "while roaming in Paris",
        mcc: "208",
        start: (48.8566, 2.3522),
        course: Vec::new(),
        speed: 0.0,
        sequel: None,
    },
    Caller {
        number: "+34600777888",
        name: "Iker Adibidea",
        language: "eu",
        story: "from the train to Barcelona",
        mcc: "214",
        start: (40.406_5, -3.689_5),
        course: Vec::new(),
        speed: 0.0,
        sequel: Some(Sequel::CrossesTo(41.379_1, 2.140_0)),
    },
];

/// Two streets in the area of each PSAP, on a map of somewhere else. Each has two points or more.
pub struct Sites {
    pub west: [Vec<Position>; 2],
    pub east: [Vec<Position>; 2],
}

/// The same callers, on those streets.
pub fn callers_at(Sites { west: [bus, station], east: [home, end] }: Sites) -> Vec<Caller> {
    let start = |course: &[Position]| course.first().map_or((0.0, 0.0), |at| (at.lat(), at.lon()));
    let midway = |course: &[Position]| start(&course[course.len() / 2..]);
    let (end_lat, end_lon) = midway(&end);

    let [on_the_bus, at_home, abroad, on_the_train] = CALLERS;
    vec![
        Caller { story: "from a bus in the west", start: start(&bus), course: bus, ..on_the_bus },
        Caller { story: "from the east", start: midway(&home), ..at_home },
        abroad,
        Caller {
            story: "on the way from west to east",
            start: midway(&station),
            sequel: Some(Sequel::CrossesTo(end_lat, end_lon)),
            ..on_the_train
        },
    ]
}

impl Caller {
    /// Where the caller is after so many seconds.
    pub fn after(&self, seconds: f64) -> Option<Shape> {
        let (lat, lon) = self.start;
        let start = Position::new(lat, lon, None).ok()?;

        let metres = self.speed * seconds;
        let centre = if metres <= 0.0 {
            start
        } else if self.course.is_empty() {
            start.moved(60.0 + 25.0 * (seconds / 20.0).sin(), metres)
        } else {
            up_and_down(&self.course, metres)?
        };
        Some(Shape::Circle { centre, radius: Metres::new(ACCURACY)? })
    }

    pub fn eds(&self, index: usize, network: &str) -> Option<Eds> {
        let mut eds = compose(self.number, vec![measured_now(self.after(0.0)?)], RETENTION);
        eds.blocks.push(additional::subscriber("demo@ap.example", self.name, self.language));
        eds.access.cells.push(Cell { mcc: self.mcc.into(), serving: true, ..Cell::default() });

        if self.speed > 0.0 {
            let uri = format!("{network}/location/{index}/{}", now().unix_timestamp());
            eds.capabilities.push(Capability {
                kind: names::LOCATION_UPDATE.into(),
                protocol: names::LOCATION_PROTOCOLS[0].0.into(),
                uri,
            });
            eds.on_cap_support_post = Some(format!("{network}/capabilities"));
        }
        Some(eds)
    }
}

/// Where one is after so many metres along `course`, turning back at each end.
fn up_and_down(course: &[Position], metres: f64) -> Option<Position> {
    let legs = || course.windows(2).map(|leg| (leg[0], leg[1], leg[0].distance_to(leg[1])));
    let length: f64 = legs().map(|(_, _, length)| length).sum();
    let mut to_go = length - (metres % (2.0 * length) - length).abs();

    for (from, to, length) in legs() {
        if to_go <= length {
            return Some(from.moved(from.bearing_to(to), to_go));
        }
        to_go -= length;
    }
    course.last().copied()
}

impl Sequel {
    /// The message that follows `first`.
    pub fn eds(self, first: &Eds) -> Option<Eds> {
        let mut eds = first.clone();
        eds.route.hops.first_mut()?.time = Some(now());

        if let Self::CrossesTo(lat, lon) = self {
            let centre = Position::new(lat, lon, None).ok()?;
            eds.fix.locations =
                vec![measured_now(Shape::Circle { centre, radius: Metres::new(ACCURACY)? })];
        }
        Some(eds)
    }
}
