//! Which call belongs to this voice call?

use super::*;
use crate::sip::{patient_site, with_location};

#[tokio::test]
async fn a_stale_call_does_not_capture_a_voice_call_whose_data_is_just_behind() {
    let site = patient_site().await;
    let node = site.start().await;
    node.send(Eds::of(1).aged(Duration::minutes(25))).await;

    let phone = Phone::new(&node).await;
    phone.send(&with_location("a", 1, BARCELONA)).await;
    assert_has(&phone.expect("SIP/2.0").await, "SIP/2.0 100");
    let new = node.place(&Eds { msg_seq: "new".into(), ..Eds::of(1) }.at(BARCELONA)).await;

    let contact = header(&phone.expect("SIP/2.0 302").await, "Contact");
    assert_has(
        &contact,
        &format!("<sip:sos@barcelona.psap.example?Geolocation=<{}>", location_uri(&new)),
    );
}

#[tokio::test]
async fn a_fresh_location_on_the_invite_beats_a_stale_one_of_ours_and_a_stale_one_does_not() {
    let site = Site::new().await;
    site.edit("max_wait = \"500ms\"", "max_wait = '3s'");
    let node = site.start().await;
    let stale = node.place(&Eds::of(1).aged(Duration::minutes(25))).await;

    let own = Eds::of(0).at(BARCELONA);
    let old_own = own.aged(Duration::HOUR);
    let (fresh, old) =
        tokio::join!(correlate(&node, 1, Some(&own)), correlate(&node, 1, Some(&old_own)));
    assert_eq!([&*fresh.psap, &*fresh.call_id], ["barcelona", ""]);
    assert_lacks(&fresh.contact, "Geolocation");
    assert_eq!([&*old.psap, &*old.call_id], ["madrid", &*stale.id]);
}

#[tokio::test]
async fn ending_the_newer_call_does_not_bring_the_older_one_back() {
    let site = Site::new().await;
    let node = site.start().await;
    node.send(Eds::of(1)).await;
    let newer = node.place(&Eds { msg_seq: "new".into(), ..Eds::of(1) }.at(BARCELONA)).await;
    node.end("barcelona", &newer.id).await.unwrap();
    assert_has(&held(&node, 1).await, "locationUnknown");

    // Nor for a client that cannot see the newer one, nor once that has expired.
    assert_has(
        &ask(&node, "madrid", by_identity("", "<msisdn>34612345001</msisdn>", "")).await,
        "locationUnknown",
    );
    site.execute("UPDATE calls SET expires_at = now() WHERE ended").await;
    assert_has(&held(&node, 1).await, "locationUnknown");
    assert_eq!(node.find("madrid", &Eds::of(1).number).await.len(), 1);
}

#[tokio::test]
async fn a_second_app_with_no_fix_borrows_the_first_ones_gps() {
    let site = patient_site().await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let node = site.start().await;
    let first = node.place(&Eds::of(1).at(BARCELONA)).await;
    let second = node.place(&Eds { msg_seq: "other app".into(), ..without_fix(1) }).await;

    assert_eq!(element(&held(&node, 1).await, "pos").unwrap(), pos(BARCELONA));
    let redirect = correlate(&node, 1, None).await;
    assert_eq!([&*redirect.psap, &*redirect.call_id], ["barcelona", &*second.id]);
    assert_eq!(redirect.headers[0].value, format!("<{}>", location_uri(&first)));
    assert_eq!(fetch(node.http("barcelona").get(block_uri(&second, "Comment"))).await.0, 200);

    let home = address("<country>ES</country><RD>Calle Mayor</RD>");
    node.send(Eds { msg_seq: "other app".into(), place: home, is_dated: false, ..Eds::of(1) })
        .await;
    assert_eq!(element(&held(&node, 1).await, "pos").unwrap(), pos(BARCELONA));
}
