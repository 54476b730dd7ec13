//! Why a use case fails.

use hyper::StatusCode;

use crate::rules::custody::Refusal;
use crate::store::StoreError;

/// No text here holds caller data.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// Also for a call that has expired or is somebody else's.
    #[error("no such call")]
    NotFound,
    #[error("{0}")]
    Invalid(&'static str),
    #[error("{0}")]
    Forbidden(&'static str),
    /// The call is not in a state that allows it.
    #[error("{0}")]
    Refused(&'static str),
    #[error("{0}")]
    Unavailable(&'static str),
    #[error("the gateway failed: its log has the cause")]
    Internal,
}

/// How often a change is tried while others keep changing the same call.
pub(super) const MAX_ATTEMPTS: usize = 16;

impl Error {
    pub(super) const CALL_HAS_ENDED: Self = Self::Refused("the call has ended");
    pub(super) const CONTENDED: Self = Self::Unavailable("the call keeps changing");
    pub(super) const PSAP_NOT_HERE: Self =
        Self::Unavailable("this replica does not know the call's PSAP");
    pub(super) const NO_DATABASE: Self = Self::Unavailable(Self::NO_DATABASE_TEXT);
    pub(super) const NO_DATABASE_TEXT: &str = "the database is unavailable";
    pub(super) const NOT_IN_MEMORY: Self = Self::Unavailable(
        "the database is unavailable, and this replica does not have that in memory",
    );

    /// Says what cannot be done without the database, if that is the cause.
    pub(super) fn or_without_database(self, refusal: &'static str) -> Self {
        if self == Self::NO_DATABASE { Self::Unavailable(refusal) } else { self }
    }

    pub fn http_status(&self) -> StatusCode {
        match self {
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::Invalid(_) => StatusCode::BAD_REQUEST,
            Self::Forbidden(_) => StatusCode::FORBIDDEN,
            Self::Refused(_) => StatusCode::CONFLICT,
            Self::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Unavailable(_) => Self::NO_DATABASE,
            StoreError::NotInMemory => Self::NOT_IN_MEMORY,
            StoreError::Full => {
                Self::Unavailable("the database is unavailable, and no more can be kept for it")
            }
            StoreError::Busy => Self::Unavailable("the gateway is overloaded"),
            StoreError::Failed(cause) => {
                tracing::error!(cause, "the store failed");
                Self::Internal
            }
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Ended => Self::CALL_HAS_ENDED,
            Refusal::TooOld => Self::Refused("the call is older than that PSAP may keep one"),
            Refusal::Overtaken => Self::Refused("the caller has been heard from since"),
            Refusal::NoChat => Self::Refused("the call has no chat: only the caller can start one"),
            Refusal::CallerHasLeft => Self::Refused("the caller has left the chat"),
            Refusal::ChatIsFull => Self::Refused("the chat holds as many messages as it may"),
            Refusal::IdInUse => Self::Invalid("another message of this chat has that message_id"),
            Refusal::NotTheirs => Self::NotFound,
            Refusal::NotInCharge => {
                Self::Forbidden("only the PSAP in charge of the call may do that")
            }
        }
    }
}
