//! What becomes of a chat's messages, in both directions?

pub mod hearing;
pub mod placing;
mod resuming;
pub mod sending;
pub mod standing;
#[cfg(test)]
mod tests;
pub mod writing;

/// For each side of one call's conversation.
const MAX_LINES: usize = 500;
const MAX_BYTES: usize = 128 * 1024;

use crate::model::chat::{Chat, Line};

/// Whether one side, the caller's or ours, may add `text`.
fn has_room(chat: &Chat, is_callers: bool, text: &str) -> bool {
    let side = || chat.lines.iter().filter(|line: &&Line| line.is_callers() == is_callers);
    side().count() < MAX_LINES
        && side().map(|line| line.text.len()).sum::<usize>() + text.len() <= MAX_BYTES
}
