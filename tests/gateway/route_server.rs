//! LoST, as a server and as a client.

use crate::support::*;

pub fn lost(root: &str, attributes: &str, place: &str, service: &str) -> String {
    let profile = if place.contains("civicAddress") { "civic" } else { "geodetic-2d" };
    let location = if place.is_empty() {
        String::new()
    } else {
        format!("<location id='here' profile='{profile}'>{place}</location>")
    };
    format!(
        "<{root} xmlns='urn:ietf:params:xml:ns:lost1' xmlns:gml='http://www.opengis.net/gml' \
         xmlns:gs='http://www.opengis.net/pidflo/1.0' {attributes}>{location}<service>{service}</service></{root}>"
    )
}

pub async fn ask(node: &Node, request: String) -> String {
    let (status, body) = fetch(node.http("esrp").post(node.esinet("/lost")).body(request)).await;
    assert_eq!(status, 200);
    body
}

#[tokio::test]
async fn find_service_maps_shapes_and_addresses_and_falls_back_to_the_parent_service() {
    let site = Site::new().await;
    site.write("civic.csv", "postcode\n08");
    site.append("[[route]]\nto = 'barcelona'\ncivic = 'civic.csv'");
    site.append("[[route]]\nto = 'madrid'\nservice = 'urn:service:sos.police'\nareas = 'areas.geojson'\nwhere.name = 'Barcelona'");
    let node = site.start().await;
    let (madrid, barcelona) = (circle(MADRID, 9.0), circle(BARCELONA, 9.0));
    for (place, service, psap, warning) in [
        (&barcelona, "sos", "barcelona", None),
        (&barcelona, "sos.police", "madrid", None),
        (&madrid, "sos.police", "madrid", Some("serviceSubstitution")),
        (&barcelona, "SOS.unknown", "barcelona", Some("serviceSubstitution")),
        (&circle((41.25, 2.05), 9.0), "sos", "barcelona", Some("defaultMappingReturned")),
        (&address("<country>ES</country><PC>08013</PC>"), "sos", "barcelona", None),
    ] {
        let answer =
            ask(&node, lost("findService", "", place, &format!("urn:service:{service}"))).await;
        assert_eq!(
            [
                element(&answer, "displayName").unwrap().to_lowercase(),
                element(&answer, "uri").unwrap()
            ],
            [format!("112 {psap}"), format!("sip:sos@{psap}.psap.example")]
        );
        assert!(
            warning.map_or(!answer.contains("warnings"), |warning| answer.contains(warning)),
            "{answer}"
        );
    }
    let find = |place: &str| lost("findService", "", place, "urn:service:sos");
    for (request, error) in [
        (find(&circle(PARIS, 9.0)), "notFound"),
        (find(&circle((95.0, 0.0), 9.0)), "locationInvalid"),
        (find(&madrid).replace("geodetic-2d", "other"), "locationProfileUnrecognized"),
        (find(&madrid).replace("sos", "counseling"), "serviceNotImplemented"),
        (
            find(&madrid).replace(
                "</service>",
                "</service><path><via source='gateway.esinet.example'/></path>",
            ),
            "loop",
        ),
        ("<findService".into(), "badRequest"),
    ] {
        assert!(element(&ask(&node, request).await, error).is_some(), "{error}");
    }
    for (root, place, parent, list) in [
        ("listServices", "", "", "urn:service:sos"),
        ("listServicesByLocation", &barcelona, "urn:service:sos", "urn:service:sos.police"),
        ("listServicesByLocation", &madrid, "urn:service:sos", ""),
    ] {
        assert_eq!(
            element(&ask(&node, lost(root, "", place, parent)).await, "serviceList").unwrap(),
            list
        );
    }
    assert_eq!(
        fetch(node.http("esinet").post(node.esinet("/lost")).body(find(&madrid))).await.0,
        403
    );
}

#[tokio::test]
async fn a_boundary_comes_by_value_or_by_a_key_that_any_replica_knows() {
    let site = Site::new().await;
    let (node, replica) = tokio::join!(site.start(), site.replica());
    let find =
        |attributes| lost("findService", attributes, &circle(MADRID, 9.0), "urn:service:sos");
    let ring = element(&ask(&node, find("serviceBoundary='value'")).await, "posList").unwrap();
    assert_has(&ring, "40.32 -3.95");
    let answer = ask(&node, find("")).await;
    let key = answer.split("key=\"").nth(1).unwrap().split('"').next().unwrap();
    assert_eq!(
        element(
            &ask(&replica, lost("getServiceBoundary", &format!("key='{key}'"), "", "")).await,
            "posList"
        )
        .unwrap(),
        ring
    );
    assert_has(&ask(&replica, lost("getServiceBoundary", "key='0.0'", "", "")).await, "notFound");
}

#[tokio::test]
async fn the_ecrf_decides_while_it_answers_and_is_cached_only_as_long_as_it_says() {
    let site = Site::new().await;
    let ecrf = Mock::start(&site, 9, "esrp", |seen| {
        let mapping = |expires, uri| ok(format!("<findServiceResponse xmlns='urn:ietf:params:xml:ns:lost1'><mapping expires='{expires}'><uri>{uri}</uri></mapping></findServiceResponse>"));
        match element(&seen.body, "radius").unwrap().as_str() {
            "1" => mapping("2999-01-01T00:00:00Z", "sip:sos@barcelona.psap.example"),
            "2" => mapping("2001-01-01T00:00:00Z", "sip:sos@barcelona.psap.example"),
            "3" => mapping("NO-CACHE", "sip:sos@elsewhere.example"),
            _ => None,
        }
    })
    .await;
    site.append(&format!("[ecrf]\nurl = '{}'\ntimeout = '2s'", ecrf.url("/lost")));
    let node = site.start().await;
    let cases = [
        (1, "barcelona", 1),
        (1, "barcelona", 1),
        (2, "barcelona", 2),
        (2, "barcelona", 3),
        (3, "madrid", 4),
        (4, "madrid", 5),
        (2, "madrid", 5),
    ];
    for ((radius, psap, asked), caller) in cases.into_iter().zip(0..) {
        let call =
            node.place(&Eds { place: circle(MADRID, radius.into()), ..Eds::of(caller) }).await;
        assert_eq!((&*call.psap, ecrf.seen("/").len()), (psap, asked), "caller {caller}");
    }
    assert_eq!(ecrf.seen("/")[0].client, "gateway.esinet.example");
}

#[tokio::test]
async fn psaps_behind_one_proxy_are_told_apart_by_parameters_and_never_guessed() {
    let site = Site::new().await;
    site.edit("sip:sos@barcelona.psap.example", "sip:sos@proxy.example;psap=b");
    for (name, parameter) in [("c", "c"), ("d", "twice"), ("e", "twice")] {
        site.append(&format!("[[psap]]\nname = '{name}'\ncountry = 'ES'\nuri = 'sip:sos@proxy.example;psap={parameter}'"));
    }
    let ecrf = Mock::start(&site, 9, "esrp", |seen| {
        let parameter = [";psap=c", ";psap=b", ";psap=twice", ""][seen.earlier];
        ok(format!("<findServiceResponse xmlns='urn:ietf:params:xml:ns:lost1'><mapping expires='NO-CACHE'><uri>sip:sos@proxy.example{parameter}</uri></mapping></findServiceResponse>"))
    })
    .await;
    site.append(&format!("[ecrf]\nurl = '{}'\ntimeout = '2s'", ecrf.url("/lost")));
    assert_has(&site.ok(&["check", "--offline"]).await, "another PSAP has this URI too");
    let node = site.start().await;
    for (delivery, caller) in ["psap=c", "psap=b", "@madrid.", "@madrid."].into_iter().zip(0..) {
        let response =
            node.http("ap").post(node.border("/pemea")).body(Eds::of(caller).to_string());
        assert_has(&fetch(response).await.1, delivery);
    }
}
