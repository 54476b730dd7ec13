//! Serves callers who write: routes their chat, and is the PSAP's end of it where the PSAP has none.

mod answer;
mod place;
mod route;
mod say;
mod turn;

pub use answer::Receipt;
pub(super) use place::{Arriving, Noted, Placed};
pub use say::MAX_TEXT_CHARACTERS;
pub use turn::ChatTurn;
pub(super) use turn::Turns;
