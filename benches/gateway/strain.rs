//! The gateway on a bad day.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;
use tokio::time::sleep;

use crate::figures::*;
use crate::rig::*;
use crate::support::*;

/// The p99 of EDS to EDR at 500 a second.
async fn tail(rig: &Rig, seconds: u32) -> f64 {
    let report =
        load(&rig.site, &format!("{IN_MADRID} --rate 500 --duration {seconds}s --retention 1h"))
            .await;
    figure(&report, "answer_ms/p99")
}

pub async fn memory() {
    let mut rig = Rig::start().await;
    rig.fill(0..5000, &format!("{IN_MADRID} --retention 1h")).await;
    rig.fill(5000..10_000, "calls --position 41.387,2.17 --retention 1h").await;

    let [resident, peak] = medians(async || {
        rig.restart().await;
        let subscribers = ["madrid", "barcelona"].repeat(100).into_iter().map(|name| {
            let at = rig.node.at.clone();
            tokio::spawn(async move { at.watch(name).await })
        });

        let mut subscribers: Vec<_> =
            join_all(subscribers).await.into_iter().map(Result::unwrap).collect();
        join_all(
            [MADRID, BARCELONA]
                .into_iter()
                .zip(rig.site.count("calls").await as u32..)
                .map(|(at, caller)| rig.node.send(Eds::of(caller).at(at))),
        )
        .await;
        join_all(subscribers.iter_mut().map(Watcher::next)).await;
        ["VmRSS", "VmHWM"].map(|field| rig.megabytes(field))
    })
    .await;

    state("Resident memory, 10,000 live calls and 200 subscribers", " MB", resident);
    state("Its peak, while all 200 list their 5,000 calls at once", " MB", peak);
}

pub async fn expiry() {
    const CALLS: usize = 100_000;
    let [own, baseline, purge] = medians(async || {
        let rig = Rig::start().await;
        let trial = load(&rig.site, &format!("{IN_MADRID} --duration 2s --retention 1h")).await;
        let pace = figure(&trial, "per_second");

        let expiry =
            OffsetDateTime::now_utc() + Duration::from_secs_f64(1.5 * CALLS as f64 / pace + 15.0);
        let options = format!("{IN_MADRID} --expire-at {}", expiry.format(&Rfc3339).unwrap());
        rig.fill(0..CALLS, &options).await;

        rig.rest().await;
        let baseline = tail(&rig, 5).await;
        let time_left = expiry - OffsetDateTime::now_utc();
        sleep(time_left.try_into().unwrap_or_else(|_| panic!("filling took too long"))).await;

        let started = Instant::now();
        let (own, purge) = tokio::join!(tail(&rig, 5), async {
            let mut sql = rig.site.sql().await;
            let overdue = "SELECT min(expires_at) < now() FROM calls";
            while sqlx::query_scalar(overdue).fetch_one(&mut sql).await.unwrap() {
                sleep(Duration::from_millis(100)).await;
            }
            started.elapsed().as_secs_f64()
        });
        [own, baseline, purge]
    })
    .await;

    compare(
        "EDS to EDR, p99, while 100,000 calls expire at once",
        " ms",
        own,
        baseline,
        "none expiring",
    );
    state("Time to delete those", " s", purge);
}

pub async fn following() {
    const CALLERS: usize = 2000;
    let [own, baseline, fixes] = medians(async || {
        let rig = Rig::start().await;
        let provider =
            Mock::start(&rig.site, 9, "ap", |seen| held_fix(40.4 + seen.earlier as f64 * 1e-6))
                .await;
        let baseline = tail(&rig, 10).await;

        let uri = provider.url("/location");
        load(&rig.site, &format!("{IN_MADRID} --count {CALLERS} --rate 400 --follow {uri}")).await;

        let before = rig.site.count("fixes").await;
        let started = Instant::now();
        let own = tail(&rig, 10).await;
        let stored = rig.site.count("fixes").await - before;
        [own, baseline, stored as f64 / started.elapsed().as_secs_f64()]
    })
    .await;

    compare(
        "EDS to EDR, p99, while 2,000 callers are followed",
        " ms",
        own,
        baseline,
        "none followed",
    );
    compare("Their fixes stored a second", "", fixes, CALLERS as f64 / 5.0, "due");
}

pub async fn backlog() {
    const CALLS: usize = 100_000;
    let rig = Rig::start().await;
    rig.site.execute("ALTER TABLE calls SET (autovacuum_enabled = false)").await;
    let mut caller = 0;

    let [baseline] = medians(async || [delay_of_new_call(&rig, &mut caller).await.0]).await;
    rig.fill(0..CALLS, &format!("{IN_MADRID} --retention 1h")).await;
    let [own, listing] = medians(async || delay_of_new_call(&rig, &mut caller).await.into()).await;

    compare(
        "A new call to a subscriber that has just connected behind 100,000",
        " ms",
        own,
        baseline,
        "behind none",
    );
    state("Time to list those, with no statistics in Postgres", " s", listing);
}

/// The milliseconds that a call takes to reach a new subscriber, and the seconds until it has caught up too.
async fn delay_of_new_call(rig: &Rig, caller: &mut u32) -> (f64, f64) {
    *caller += 1;
    let mut watcher = rig.node.watch_from("madrid", "").await;
    let started = Instant::now();

    let reading = async {
        let (mut delay, mut listing) = (None, None);
        while delay.is_none() || listing.is_none() {
            match watcher.next().await.kind() {
                EventKind::Created => delay = Some(started.elapsed().as_secs_f64() * 1000.0),
                EventKind::CaughtUp => listing = Some(started.elapsed().as_secs_f64()),
                _ => {}
            }
        }
        delay.zip(listing).unwrap()
    };
    let (times, _) = tokio::join!(reading, rig.node.send(Eds::of(*caller)));
    times
}
