//! What is done without the database reaches the figures and the audit trail, once, and with its people.

use serde_json::json;

use super::*;
use crate::console::redeem;
use crate::figures::{columns, purge_all, total};
use crate::people::{acknowledge_as, act_in_console, actions, taker};

#[tokio::test]
async fn a_call_that_is_stored_late_counts_once_and_with_the_time_of_its_acknowledgement() {
    let site = Site::new().await;
    let [first, second] = Replica::pair(&site).await;
    tokio::join!(first.lose_database(), second.lose_database());

    let eds = Eds::of(1);
    let call = first.show(&eds).await;
    second.offer(&eds).await;
    let taken = acknowledge_as(&first, "madrid", &call.id, "Ana").await;
    second.find("madrid", "612345999").await;

    tokio::join!(first.regain_database(), second.regain_database());
    second.send(&eds).await;
    purge_all(&site).await;

    let all = [total(&site).await];
    let names = ["calls", "acknowledged", "look_ups", "look_up_misses"];
    assert_eq!(columns(&all, &names), json!([[1, 1, 2, 1]]));

    let seconds = |time: prost_types::Timestamp| time.seconds as f64 + f64::from(time.nanos) / 1e9;
    let waited =
        seconds(taken.acknowledged.unwrap().time.unwrap()) - seconds(call.received_at.unwrap());
    assert!((all[0]["mean_seconds_to_acknowledge"].as_f64().unwrap() - waited).abs() < 0.002);
    assert_eq!(actions(&site, &["--number", "612345999"]).await, ["find"]);
}

#[tokio::test]
async fn a_session_keeps_its_person_on_a_sibling_and_the_trail_gets_the_name() {
    let site = Site::new().await;
    let [first, second] = Replica::pair(&site).await;
    let id = first.place(&Eds::of(1)).await.id;
    let link = crate::people::by("Begoña", CreateConsoleLinkRequest::default());
    let link = first.grpc("madrid").await.create_console_link(link).await.unwrap().into_inner();
    let cookie = redeem(&first, &link.url).await.unwrap();

    // The sibling learns of the session from the database, or from the first.
    second.lose_database().await;
    until("the session", async || {
        crate::console::get(&second, &cookie, "/api/session").await.0 == 200
    })
    .await;
    first.lose_database().await;
    act_in_console(&second, &cookie, &id, "acknowledge").await;

    until("the sibling to show it", async || first.call(&id).await.acknowledged.is_some()).await;
    assert_eq!(taker(&first.call(&id).await), "Begoña");
    assert_has(&second.log(), r#""person":"Begoña""#);

    tokio::join!(first.regain_database(), second.regain_database());
    assert_eq!(taker(&second.call(&id).await), "Begoña");
    assert_eq!(actions(&site, &["--person", "Begoña"]).await, ["link", "sign_in", "acknowledge"]);
}
