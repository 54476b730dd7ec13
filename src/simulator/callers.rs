//! The made-up callers of the demo.

use std::time::Duration;

use super::message::compose;
use super::now;
use crate::model::{Capability, Cell, Eds, Metres, Position, Shape};
use crate::wire::additional;
use crate::wire::pemea::names;

pub const RETENTION: Duration = Duration::from_secs(180);

pub struct Caller {
    pub number: &'static str,
    pub name: &'static str,
    language: &'static str,
    pub story: &'static str,
    mcc: &'static str,
    start: (f64, f64),
    /// Metres a second. A caller who stands still offers no location updates.
    speed: f64,
}

pub const CALLERS: [Caller; 3] = [
    Caller {
        number: "+34600111222",
        name: "Begoña Ejemplo",
        language: "es",
        story: "from a bus in Madrid",
        mcc: "214",
        start: (40.416_775, -3.703_79),
        speed: 7.0,
    },
    Caller {
        number: "+34600333444",
        name: "Jordi Exemple",
        language: "csc",
        story: "from Barcelona",
        mcc: "214",
        start: (41.387_015, 2.170_047),
        speed: 0.0,
    },
    Caller {
        number: "+34600555666",
        name: "Uxía Exemplo",
        language: "gl",
        story: "while roaming in Paris",
        mcc: "208",
        start: (48.8566, 2.3522),
        speed: 0.0,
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
        Some(Shape::Circle { centre, radius: Metres::new(18.0)? })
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
