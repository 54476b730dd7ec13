//! What becomes of a chat's messages, in both directions?

pub mod hearing;
pub mod placing;
mod resuming;
pub mod sending;
pub mod standing;
#[cfg(test)]
mod tests;
pub mod writing;

use crate::model::chat::{Chat, Line};

/// For each side of one call's conversation.
const MAX_LINES: usize = 500;
const MAX_BYTES: usize = 128 * 1024;

/// Whether one side, the caller's or ours, may add `text`.
fn has_room(chat: &Chat, is_callers: bool, text: &str) -> bool {
    let side = || chat.lines.iter().filter(|line: &&Line| line.is_callers() == is_callers);
    let bytes: usize = side().map(|line| line.text.len()).sum();
    side().count() < MAX_LINES && bytes + text.len() <= MAX_BYTES
}
