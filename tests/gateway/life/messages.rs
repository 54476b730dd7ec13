//! Which call is this message?

use futures_util::future::join_all;

use super::*;
use crate::provider::{eager_site, errands_end};

#[tokio::test]
async fn a_redial_after_the_end_is_a_new_call_whatever_its_fix_and_a_late_retry_is_not() {
    let site = Site::new().await;
    let node = site.start().await;
    let redials: [fn(&Eds) -> Eds; 3] = [
        |first| first.sent_now(),
        |first| first.sent_now().aged(Duration::HOUR),
        |first| first.moved_to(NEARBY),
    ];

    let mut caller = 0;
    for redial in redials {
        for msg_seq in ["again", ""] {
            caller += 1;
            let first = Eds { msg_seq: msg_seq.into(), ..Eds::of(caller) }.sent_now();
            let ended = node.place(&first).await;
            node.end("madrid", &ended.id).await.unwrap();

            let second = node.place(&redial(&first)).await;
            node.send(Eds { ttl: 2, ..first.clone() }).await;
            let calls = node.find("madrid", &first.number).await;
            assert_eq!(
                Vec::from_iter(calls.iter().map(Call::state)),
                [CallState::New, CallState::Ended]
            );
            assert_eq!(
                [&calls[0].related_call_ids, &calls[1].related_call_ids],
                [&[ended.id], &[second.id]]
            );
            assert_eq!(calls[0].revision, 1, "the retry of the first call changed the second");
        }
    }
    assert_eq!(node.live_calls("madrid").await.len(), 6);
}

#[tokio::test]
async fn an_update_brings_its_comment_card_number_and_cell_and_a_late_retry_undoes_none() {
    let site = Site::new().await;
    let node = site.start().await;
    let first = Eds { comment: Some("conscious".into()), ..Eds::of(1) }.sent_now();
    let call = node.place(&first).await;
    let mut watcher = node.watch("madrid").await;

    let parts = format!("<callerId typeOfId='msisdn'>+34699000111</callerId>{}", on_network(214));
    node.send(Eds {
        comment: Some("now unconscious".into()),
        name: "Begoña Z.".into(),
        parts,
        ..first.sent_now()
    })
    .await;
    let updated = watcher.until(EventKind::Updated).await.call.unwrap();
    assert_eq!(comments(&updated), ["conscious", "now unconscious"]);
    assert_eq!(updated.caller.clone().unwrap().card.unwrap().full_name, "Begoña Z.");
    assert_eq!(updated.access.clone().unwrap().cells[0].mcc, "214");
    assert_eq!(node.find("madrid", "699000111").await[0].id, call.id);

    node.send(&first).await;
    assert_eq!(node.call(&call.id).await, updated);
    node.send(first.sent_now()).await;
    assert_eq!(comments(&node.call(&call.id).await), ["now unconscious", "conscious"]);
}

#[tokio::test]
async fn updates_that_race_on_two_replicas_are_all_kept_and_a_full_call_goes_on_in_another() {
    let site = Site::new().await;
    let nodes: [Node; 2] = tokio::join!(site.start(), site.replica()).into();
    let first = Eds::of(1);
    let saying =
        |number: usize| Eds { comment: Some(format!("comment {number}")), ..first.clone() };

    for round in 0..9 {
        join_all((0..8).map(|index| nodes[index % 2].send(saying(round * 8 + index)))).await;
    }
    let calls = nodes[0].find("madrid", &first.number).await;
    assert_eq!(Vec::from_iter(calls.iter().map(|call| call.comments.len())), [9, 63]);
}

#[tokio::test]
async fn a_404_is_a_blip_a_410_is_the_end_and_an_update_with_a_new_uri_starts_again() {
    let site = eager_site().await;
    let provider = Mock::start(&site, 9, "ap", |seen| match (&*seen.path, seen.earlier) {
        ("/old", 0) => status(404),
        ("/old", 1) => held_fix(40.3),
        ("/old", _) => status(410),
        _ => held_fix(40.5),
    })
    .await;
    let node = site.start().await;
    let call = node.place(&followed(1, &provider.url("/old"))).await;
    errands_end(&site).await;

    let stopped = node.call(&call.id).await;
    assert_eq!((position(&stopped).0, warnings(&stopped)), (40.3, vec!["updates_stopped"]));
    assert!(stopped.updates_stopped_at.is_some());

    let mut watcher = node.watch("madrid").await;
    node.send(followed(1, &provider.url("/new"))).await;
    let following = watcher.until(EventKind::Fix).await.call.unwrap();
    assert_eq!(
        (position(&following).0, warnings(&following), following.capabilities.len()),
        (40.5, vec![], 1)
    );
    assert_eq!(provider.seen("/old").len(), 3);
}

#[tokio::test]
async fn calls_of_one_caller_point_to_each_other_only_within_what_the_reader_may_see() {
    let site = Site::new().await;
    let node = site.start().await;
    let first = node.place(&Eds::of(1)).await;
    let mut watcher = node.watch("esrp").await;
    let second = node.place(&Eds { msg_seq: "other".into(), ..Eds::of(1) }.at(BARCELONA)).await;

    assert_eq!(
        watcher.until(EventKind::Updated).await.call.unwrap().related_call_ids,
        [second.id.as_str()]
    );
    for (client, call) in [("madrid", first), ("barcelona", second)] {
        assert!(
            node.get(client, &call.id).await.unwrap().call.unwrap().related_call_ids.is_empty()
        );
    }
}

#[tokio::test]
async fn a_reference_is_fetched_again_for_an_update_and_not_for_a_duplicate() {
    let site = Site::new().await;
    let provider = Mock::start(&site, 9, "ap", |seen| {
        let comment = if seen.earlier == 0 { "conscious" } else { "now unconscious" };
        ok(Eds { comment: Some(comment.into()), ..Eds::of(1) }.presence())
    })
    .await;
    let node = site.start().await;
    let provided = format!(
        "<EmergencyCallDataReference xmlns='urn:ietf:params:xml:ns:EmergencyCallData' purpose='EmergencyCallData.Comment' ref='{}'/>",
        provider.url("/comment")
    );
    let first = Eds { provided, comment: Some("fell".into()), ..Eds::of(1) };

    for eds in [&first, &first, &first.moved_to(NEARBY)] {
        node.send(eds).await;
        errands_end(&site).await;
    }
    let call = node.find("madrid", &first.number).await.remove(0);
    assert_eq!((comments(&call).last(), provider.seen("/").len()), (Some(&"now unconscious"), 2));
}
