//! The secret part of a reach-back URI.

use std::fmt;

use aws_lc_rs::constant_time::verify_slices_are_equal;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use super::CallId;

/// 128 random bits, followed by the id of the call that they open.
#[derive(Clone, Copy)]
pub struct Token {
    pub(super) secret: [u8; 16],
    pub call: CallId,
}

impl Token {
    pub fn parse(text: &str) -> Option<Self> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(text).ok()?;
        let (secret, call) = bytes.split_first_chunk()?;
        Some(Self { secret: *secret, call: CallId::from_slice(call).ok()? })
    }

    /// The text for a URI. This is not `Display`, so that no log line takes it by accident.
    pub fn expose(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode([&self.secret[..], self.call.as_bytes()].concat())
    }
}

impl PartialEq for Token {
    fn eq(&self, other: &Self) -> bool {
        self.call == other.call && verify_slices_are_equal(&self.secret, &other.secret).is_ok()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}
