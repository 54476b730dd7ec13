//! NENA's public i3 cases, each judged by its own description. `docs/outside-suite.md` lists the verdicts.

mod lost;
mod sip;

use super::*;

fn case(file: &str) -> String {
    fs::read_to_string(shared(&format!("i3/{file}"))).unwrap()
}

#[tokio::test]
#[ignore = "needs ../shared/i3 and xmllint"]
async fn lis_001_and_002_a_location_uri_is_given_and_dereferenced() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let post = async |url: String, body: String| {
        let request = node.http("esrp").post(url).header("content-type", "application/xml");
        let (status, answer) = fetch(request.body(body)).await;
        assert_eq!(status, 200);
        assert_valid(&site, "--schema", "schemas/all.xsd", &answer).await;
        answer
    };

    for file in ["held/Location_request_for_locationURI", "held/Location_request_with_device_URI"] {
        let request = case(file).replace("DEVICE_URI", &format!("tel:{}", number(&call)));
        let answer = post(node.esinet("/held"), request).await;
        assert_has(&answer, &format!("<locationURI>{}<", location_uri(&call)));
        assert_has(&answer, &format!("<locationURI>{}<", presence_uri(&call)));

        let minutes =
            (time_in(&answer, "expires") - time::OffsetDateTime::now_utc()).whole_minutes();
        assert!((30..=24 * 60).contains(&minutes), "{answer}");
    }

    let answer = post(location_uri(&call), case("held/Location_request")).await;
    assert_has(&answer, "<locationResponse");
    assert_has(&element(&answer, "pos").unwrap(), "40.41677");
}

/// The time in the first attribute of that name.
fn time_in(xml: &str, attribute: &str) -> time::OffsetDateTime {
    let (_, rest) = xml.split_once(&format!(" {attribute}=\"")).unwrap();
    let text = rest.split('"').next().unwrap();
    time::OffsetDateTime::parse(text, &time::format_description::well_known::Rfc3339).unwrap()
}
