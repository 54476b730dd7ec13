//! Nobody is shown another caller's position.

use super::*;
use crate::legacy::mlp;

#[tokio::test]
async fn colleagues_who_share_an_office_number_are_two_calls_and_that_number_locates_neither() {
    let site = Site::new().await;
    let node = site.start().await;
    let office = format!("<callerId typeOfId='msisdn'>{}</callerId>", Eds::of(9).number);
    let colleague = |caller| Eds { msg_seq: "1".into(), parts: office.clone(), ..Eds::of(caller) };

    for eds in [colleague(1), colleague(2).at(BARCELONA), colleague(1).moved_to(NEARBY)] {
        node.send(eds).await;
    }
    assert_eq!(element(&held(&node, 1).await, "pos").unwrap(), pos(NEARBY));
    assert_eq!(element(&held(&node, 2).await, "pos").unwrap(), pos(BARCELONA));
    assert_has(&held(&node, 9).await, "locationUnknown");
    assert_eq!(node.find("esrp", &Eds::of(9).number).await.len(), 2);

    let unclear = node.place(&Eds { msg_seq: "1".into(), ..Eds::of(9) }.at(ACROSS_TOWN)).await;
    assert_eq!((unclear.revision, site.count("calls").await), (1, 3));
}

#[tokio::test]
async fn anonymous_messages_from_different_cells_are_two_calls_and_their_retries_are_not() {
    let site = site_with_default_route().await;
    let node = site.start().await;
    let anonymous = Eds { number: "anonymous".into(), ..without_fix(1) };

    for cell in [7, 8, 7, 8] {
        let parts = on_network(214).replace("</mnc>", &format!("</mnc><cid>{cell}</cid>"));
        node.send(Eds { parts, ..anonymous.clone() }).await;
    }
    assert_eq!(site.count("calls").await, 2);
}

#[tokio::test]
async fn an_msisdn_is_international_first_over_held_and_mlp() {
    let site = Site::new().await;
    site.write(
        "gateway.toml",
        site.read("gateway.toml").replace("country = \"ES\"", "country = 'IT'"),
    );
    let node = site.start().await;
    let from = |number: &str, place| Eds { number: number.into(), ..Eds::of(1) }.at(place);
    node.send(from("+4520123456", NEARBY)).await;
    node.send(from("+393546111234", ACROSS_TOWN)).await;

    for (msisdn, expected) in
        [("4520123456", Some(NEARBY)), ("3546111234", None), ("393546111234", Some(ACROSS_TOWN))]
    {
        let by_held =
            ask(&node, "esrp", by_identity("", &format!("<msisdn>{msisdn}</msisdn>"), "")).await;
        assert_eq!(element(&by_held, "pos"), expected.map(pos), "{msisdn}");
        let request = mlp("slir", "3.4.0", &format!("<msid>{msisdn}</msid>"));
        let (_, by_mlp) = fetch(node.http("esrp").post(node.esinet("/mlp")).body(request)).await;
        assert_eq!(by_mlp.contains("<coord>"), expected.is_some(), "{by_mlp}");
    }
}

#[tokio::test]
async fn a_foreign_element_a_second_number_or_a_foreign_context_gives_no_other_callers_data() {
    let site = Site::new().await;
    site.edit("# default_psap", "default_psap");
    let node = site.start().await;
    node.send(Eds::of(1)).await;
    node.send(Eds::of(2).at(BARCELONA)).await;

    let own = "<uri>tel:+34612345001</uri>";
    let foreign = "<x:uri xmlns:x='urn:example:vendor'>tel:+34612345002</x:uri>";
    let wrapped =
        "<x:old xmlns:x='urn:example:vendor'><device><uri>tel:+34612345002</uri></device></x:old>";
    for (device, rest, expected) in [
        (format!("{foreign}{own}"), "", Some(MADRID)),
        (own.to_owned(), wrapped, Some(MADRID)),
        (format!("<msisdn>34612345001</msisdn>{own}"), "", Some(MADRID)),
        (format!("<msisdn>34612345002</msisdn>{own}"), "", None),
    ] {
        let answer = ask(&node, "esrp", by_identity("", &device, rest)).await;
        assert_eq!(element(&answer, "pos"), expected.map(pos), "{device}");
    }

    let request = mlp(
        "slir",
        "3.4.0",
        "<x:msid xmlns:x='urn:example:vendor'>34612345002</x:msid><msid>34612345001</msid>",
    );
    assert_lacks(
        &fetch(node.http("esrp").post(node.esinet("/mlp")).body(request)).await.1,
        "34612345002",
    );

    let two = "<tel:+34612345001>, \"Ruiz, Ana\" <sip:+34612345002@ims.example;user=phone>";
    assert_eq!(node.find("esrp", two).await, []);
    assert_eq!(node.find("esrp", &two.replace("002", "001")).await.len(), 1);

    let phone = Phone::new(&node).await;
    for (id, asserted) in [
        (
            "french",
            "<sip:612345001;phone-context=ims.mnc001.mcc208.3gppnetwork.org@ims.example;user=phone>",
        ),
        ("two", "<sip:+34612345001@ims.example>, <tel:+34612345002>"),
    ] {
        let invite = crate::support::request(
            "INVITE",
            id,
            1,
            &format!("P-Asserted-Identity: {asserted}\r\n"),
            "",
        );
        assert_lacks(&header(&phone.ask(&invite).await, "Contact"), "Geolocation");
    }
}
