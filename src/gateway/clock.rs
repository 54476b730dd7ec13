//! The time by which calls are received and expire. It is the host's, unless the other hosts outvote that.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use arc_swap::ArcSwapOption;
use time::Duration;
use uuid::{ContextV7, Timestamp};

use crate::model::{CallId, Time};
use crate::rules::clocks::TOLERANCE;

/// A reading of the right time. It runs on by itself, so it stays right when the host's clock is mended.
struct Anchor {
    time: Time,
    taken: Instant,
}

static ANCHOR: ArcSwapOption<Anchor> = ArcSwapOption::const_empty();
/// Keeps the ids of one millisecond in order.
static IDS: LazyLock<Mutex<ContextV7>> = LazyLock::new(|| Mutex::new(ContextV7::new()));

/// The time, to the microsecond that Postgres keeps.
pub fn now() -> Time {
    let anchored = ANCHOR.load().as_ref().map(|anchor| anchor.time + anchor.taken.elapsed());
    anchored.unwrap_or_else(Time::now_utc).truncate_to_microsecond()
}

/// A call's id starts with the time, which orders calls and is what their caps count from.
pub(super) fn new_call_id() -> CallId {
    let (ids, at) = (ids(), now());
    CallId::new_v7(Timestamp::from_unix(&*ids, at.unix_timestamp().unsigned_abs(), at.nanosecond()))
}

/// What is being added to the host's clock.
pub(super) fn correction() -> Duration {
    if ANCHOR.load().is_some() { now() - Time::now_utc() } else { Duration::ZERO }
}

/// Makes the time that of the host's clock plus `wanted`.
pub(super) fn correct(wanted: Duration) {
    let wanted = if wanted.abs() > TOLERANCE { wanted } else { Duration::ZERO };

    // Each reading differs a little, and the time must not jitter with them.
    let is_close = (wanted - correction()).abs() < TOLERANCE / 4;
    let needs_anchor = !wanted.is_zero();
    if is_close && needs_anchor == ANCHOR.load().is_some() {
        return;
    }

    let anchor = Anchor { time: Time::now_utc() + wanted, taken: Instant::now() };
    ANCHOR.store(needs_anchor.then(|| anchor.into()));

    // The old context would hold new ids at the old time, if the time has just gone back.
    *ids() = ContextV7::new();

    match wanted.as_seconds_f64() {
        0.0 => tracing::info!("this host's clock is used again"),
        seconds => tracing::warn!(
            seconds,
            "this host's clock disagrees with the other hosts', so theirs is used"
        ),
    }
}

fn ids() -> MutexGuard<'static, ContextV7> {
    IDS.lock().unwrap_or_else(PoisonError::into_inner)
}
