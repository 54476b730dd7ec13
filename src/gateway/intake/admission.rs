//! Keeps one peer from crowding out another.

use std::num::NonZeroU32;
use std::time::Duration;

use governor::{DefaultDirectRateLimiter, Quota};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::timeout;

use crate::gateway::Error;

/// Each peer has this many places. While a message is being handled it takes one, and one more for
/// each `PLACE_BYTES` of its size.
const PLACES: usize = 256;
const PLACE_BYTES: usize = 16 * 1024;
const MAX_WAIT: Duration = Duration::from_secs(3);

pub struct Admission {
    rate: DefaultDirectRateLimiter,
    places: Semaphore,
}

impl Admission {
    /// Allows `per_second` messages each second. They may all come at once.
    pub fn new(per_second: NonZeroU32) -> Self {
        Self {
            rate: DefaultDirectRateLimiter::direct(Quota::per_second(per_second)),
            places: Semaphore::new(PLACES),
        }
    }

    /// Waits for room for a message of about `bytes`. Dropping the permit frees the room.
    pub async fn admit(&self, bytes: usize) -> Result<SemaphorePermit<'_>, Error> {
        self.rate.check().map_err(|_| Error::Unavailable("this peer is over its rate limit"))?;

        // However large a message is, it leaves half of the places to others.
        let needed = (1 + bytes / PLACE_BYTES).min(PLACES / 2) as u32;

        match timeout(MAX_WAIT, self.places.acquire_many(needed)).await {
            Ok(Ok(permit)) => Ok(permit),
            Ok(Err(_)) | Err(_) => {
                Err(Error::Unavailable("this peer has too many messages in hand"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn large_messages_in_hand_make_the_next_wait_and_then_fail() {
        let admission = Admission::new(NonZeroU32::MAX);
        let held = [
            admission.admit(usize::MAX).await.unwrap(),
            admission.admit(usize::MAX).await.unwrap(),
        ];
        assert!(admission.admit(1).await.is_err());
        drop(held);
        assert!(admission.admit(1).await.is_ok());
    }
}
