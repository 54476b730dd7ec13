//! `/location/{token}` and `/data/{token}/…`.

use crate::support::*;

pub fn held(attributes: &str, body: &str) -> String {
    format!(
        "<locationRequest xmlns='urn:ietf:params:xml:ns:geopriv:held' {attributes}>{body}</locationRequest>"
    )
}

#[tokio::test]
async fn a_dereference_gives_the_current_location_on_one_line_in_the_form_asked_for() {
    let site = Site::new().await;
    let node = site.start().await;
    let eds = Eds::of(1);
    let uri = location_uri(&node.place(&eds).await);
    let client = node.http("madrid");
    for (accept, media_type) in [
        ("*/*", "held"),
        ("application/pidf+xml", "pidf"),
        ("application/pidf+xml;q=0.2, application/held+xml", "held"),
    ] {
        let response = client.get(&uri).header("accept", accept).send().await.unwrap();
        assert_has(
            response.headers()["content-type"].to_str().unwrap(),
            &format!("application/{media_type}+xml"),
        );
        assert_eq!(response.headers()["cache-control"], "no-store");
        let body = response.text().await.unwrap();
        assert_eq!(element(&body, "pos").unwrap(), format!("{} {}", MADRID.0, MADRID.1));
        assert_eq!(element(&body, "locationResponse").is_some(), media_type == "held");
        assert_lacks(&body, "\n");
    }
    assert_eq!(fetch(client.get(&uri).header("accept", "text/html")).await.0, 406);
    node.send(eds.moved_to((40.5, -3.7))).await;
    assert_has(&fetch(client.post(format!("{uri}/")).body(held("", ""))).await.1, "40.5 -3.7");
}

#[tokio::test]
async fn a_held_request_picks_the_types_and_the_shape_or_gets_a_held_error() {
    let site = Site::new().await;
    let node = site.start().await;
    let ring = "<gml:LinearRing><gml:posList>40.41 -3.70 40.42 -3.70 40.42 -3.71 40.41 -3.70</gml:posList></gml:LinearRing>";
    let polygon = format!(
        "<gml:Polygon srsName='urn:ogc:def:crs:EPSG::4326'><gml:exterior>{ring}</gml:exterior></gml:Polygon>"
    );
    let both = location_uri(
        &node.place(&Eds { place: polygon + &address("<A3>Madrid</A3>"), ..Eds::of(1) }).await,
    );
    let geodetic = location_uri(&node.place(&Eds::of(2)).await);
    let civic = |exact| held("", &format!("<locationType exact='{exact}'>civic</locationType>"));
    for (uri, request, wanted, unwanted) in [
        (&both, civic(true), "civicAddress", "Polygon"),
        (&both, held("responseTime='emergencyRouting'", ""), "gs:Circle", "Polygon"),
        (&both, held("responseTime='emergencyDispatch'", ""), "gml:Polygon", "Circle"),
        (&geodetic, civic(false), "gs:Circle", "error"),
        (&geodetic, civic(true), "cannotProvideLiType", "Circle"),
        (
            &geodetic,
            held("", "<locationType exact='true'>locationURI</locationType>"),
            "cannotProvideLiType",
            "Circle",
        ),
        (&geodetic, "<locationRequest".into(), "xmlError", "Circle"),
        (&geodetic, "<other/>".into(), "unsupportedMessage", "Circle"),
    ] {
        let (status, body) = fetch(node.http("esrp").post(uri).body(request)).await;
        assert_eq!(status, 200);
        assert_has(&body, wanted);
        assert_lacks(&body, unwanted);
    }
}

#[tokio::test]
async fn each_block_is_served_under_its_own_media_type_and_only_with_the_whole_token() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    for kind in ["SubscriberInfo", "Comment"] {
        let response = node.http("madrid").get(block_uri(&call, kind)).send().await.unwrap();
        assert_has(
            response.headers()["content-type"].to_str().unwrap(),
            &format!("application/EmergencyCallData.{kind}+xml"),
        );
        let body = response.text().await.unwrap();
        assert!(
            element(&body, &format!("EmergencyCallData.{kind}")).is_some() && body.contains(NAME)
        );
    }
    let uri = location_uri(&call);
    let token = uri.rsplit('/').next().unwrap();
    for wrong in [
        block_uri(&call, "Comment").replace("Comment", "DeviceInfo"),
        uri.replace(&token[..8], "AAAAAAAA"),
        uri.replace(token, &call.id),
    ] {
        assert_eq!(fetch(node.http("madrid").get(&wrong)).await.0, 404, "{wrong}");
    }
}
