//! The made-up callers of the demo.

use std::time::Duration;

use super::message::{compose, measured_now};
use super::now;
use crate::model::{Capability, Cell, Eds, Metres, Position, Shape};
use crate::wire::additional;
use crate::wire::pemea::names;

pub const RETENTION: Duration = Duration::from_secs(180);
const ACCURACY: f64 = 18.0;

pub struct Caller {
    pub number: &'static str,
    pub name: &'static str,
    language: &'static str,
    pub story: &'static str,
    mcc: &'static str,
    start: (f64, f64),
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
}

pub const CALLERS: [Caller; 4] = [
    Caller {
        number: "+34600111222",
        name: "Begoña Ejemplo",
        language: "es",
        story: "from a bus in Madrid",
        mcc: "214",
        start: (40.416_775, -3.703_79),
        speed: 7.0,
        sequel: None,
    },
    Caller {
        number: "+34600333444",
        name: "Jordi Exemple",
        language: "csc",
        story: "from Barcelona",
        mcc: "214",
        start: (41.387_015, 2.170_047),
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
        speed: 0.0,
        sequel: Some(Sequel::CrossesTo(41.379_1, 2.140_0)),
    },
];

impl Caller {
    /// Where the caller is after so many seconds, along a gentle bend.
    pub fn after(&self, seconds: f64) -> Option<Shape> {
        let start = Position::new(self.start.0, self.start.1, None).ok()?;
        let centre = if seconds > 0.0 {
            start.moved(60.0 + 25.0 * (seconds / 20.0).sin(), self.speed * seconds)
        } else {
            start
        };
        Some(Shape::Circle { centre, radius: Metres::new(ACCURACY)? })
    }

    pub fn eds(&self, index: usize, network: &str) -> Option<Eds> {
        let mut eds = compose(self.number, self.after(0.0)?, RETENTION);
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
