//! A subscriber misses no call: not after a restore, and not behind a long list.

use std::collections::BTreeSet;

use nix::sys::signal::Signal;

use super::*;
use crate::release::{dump, on_debians_postgres};

async fn assert_is_reset_and_misses_nothing(node: &Node, cursor: &str) {
    for caller in 10..15 {
        node.send(Eds::of(caller)).await;
    }
    let mut watcher = node.watch_from("madrid", cursor).await;
    assert_eq!(watcher.next().await.kind(), EventKind::Reset);
    for caller in [1, 10, 11, 12, 13, 14] {
        assert_eq!(number(&watcher.next().await.call.unwrap()), Eds::of(caller).number);
    }
}

/// The cursor after two more calls.
async fn cursor_after_two_calls(node: &Node) -> String {
    let mut watcher = node.watch("madrid").await;
    node.send(Eds::of(2)).await;
    node.send(Eds::of(3)).await;
    watcher.next().await;
    watcher.next().await.cursor
}

#[tokio::test]
async fn a_cursor_from_before_the_log_was_set_back_is_reset_even_once_the_log_has_passed_it() {
    let site = Site::new().await;
    let mut node = site.start().await;
    node.send(Eds::of(1)).await;
    let cursor = cursor_after_two_calls(&node).await;
    node.stop(Signal::SIGTERM).await;

    // As in a snapshot of the disk, nothing else shows that time has been turned back.
    site.execute("DELETE FROM calls WHERE created_seq > 1; DELETE FROM events WHERE seq > 1; UPDATE event_log SET head = 1").await;
    assert_is_reset_and_misses_nothing(&site.start().await, &cursor).await;
}

#[tokio::test]
#[ignore = "needs Debian's postgresql"]
async fn so_is_one_from_before_a_dump_was_restored() {
    let (site, _postgres) = on_debians_postgres(Site::embedded().await).await;
    let node = site.start().await;
    node.send(Eds::of(1)).await;
    let backup = dump(&site, &["--clean"]).await;
    let cursor = cursor_after_two_calls(&node).await;

    // The gateway keeps its connections, which know the tables and types as they were.
    node.signal(Signal::SIGSTOP);
    sqlx::raw_sql(sqlx::AssertSqlSafe(backup)).execute(&mut site.sql().await).await.unwrap();
    node.signal(Signal::SIGCONT);
    node.logs("subscribers start again").await;
    assert_is_reset_and_misses_nothing(&node, &cursor).await;
}

/// The benchmark times this behind 100,000 calls. Here only the order counts.
#[tokio::test(flavor = "multi_thread")]
async fn new_calls_overtake_a_long_list_which_still_gives_each_call_once() {
    const BACKLOG: usize = 4000;
    let site = Site::new().await;
    let node = site.start().await;
    let count = BACKLOG.to_string();
    site.ok(&["load", "calls", "--position", "40.42,-3.7", "--count", &count, "--duration", "2m"])
        .await;
    let just_before = node.place(&Eds::of(1)).await;

    let mut watcher = node.watch_from("madrid", "").await;
    assert_eq!(watcher.next().await.call_id, just_before.id);
    let just_after = node.place(&Eds::of(2)).await;

    let mut listed = BTreeSet::from([just_before.id]);
    let mut created = Vec::new();
    loop {
        let update = watcher.next().await;
        match update.kind() {
            EventKind::Live => assert!(listed.insert(update.call_id), "a call came twice"),
            EventKind::Created => created.push(update.call_id),
            kind => break assert_eq!(kind, EventKind::CaughtUp),
        }
    }
    assert_eq!((listed.len(), created), (BACKLOG + 1, vec![just_after.id]));
}
