//! Invents stories of emergency calls, plays them to a gateway, and checks the promises after each step.
//!
//! Nothing in this folder uses the gateway's code. The checker judges by what really happened:
//! who called, where they were, and when. `../in_memory` plays the stories to the real rules, and
//! `tests/gateway/replay.rs` to real replicas.

#![allow(dead_code, reason = "each of the two programs that share it uses a part")]

mod checker;
mod director;
mod invent;
mod story;
mod subject;

pub use director::play;
pub use invent::{Pace, invent};
pub use story::*;
pub use subject::*;

/// The shortest part of `story` that still fails, found by leaving out one step at a time.
pub fn shrink(mut story: Story, fails: impl Fn(&Story) -> bool) -> Story {
    loop {
        let without = |index: usize| {
            let mut shorter = story.clone();
            shorter.steps.remove(index);
            shorter
        };
        match (0..story.steps.len()).rev().map(without).find(&fails) {
            Some(shorter) => story = shorter,
            None => return story,
        }
    }
}
