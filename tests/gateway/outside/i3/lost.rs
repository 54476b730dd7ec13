//! The cases for a route server (ECRF).

use serde_json::json;

use super::*;

const NENAS_SERVICES: [&str; 4] = ["additionalData", "serviceAgencyLocator", "psap", "responder"];

/// The corners of the boundaries that a description lists.
fn boundary(description: &str, name: &str) -> Vec<[f64; 2]> {
    let corner = |line: &str| {
        let (lat, lon) = line.trim().split_once(", ").unwrap();
        [lon.parse().unwrap(), lat.parse().unwrap()]
    };
    let after_name = description.lines().skip_while(|line| !line.trim().starts_with(name)).skip(1);
    let corners = Vec::from_iter(after_name.take(4).map(corner));
    [&corners[..], &corners[..1]].concat()
}

/// Boundary1 and Boundary2 of the descriptions, and the town of Laurel.
async fn site_of_the_cases() -> Site {
    let site = Site::new().await;
    site.set("[esinet]", "service_number = '911'");
    site.write("laurel.csv", "country,postcode\nUS,20707\n");

    let description = case("descriptions/TD_ECRF-LVF_003.md");
    let laurel = vec![[-76.9, 39.0], [-76.8, 39.0], [-76.8, 39.2], [-76.9, 39.2], [-76.9, 39.0]];
    for (name, ring) in [
        ("boundary1", boundary(&description, "Boundary1")),
        ("boundary2", boundary(&description, "Boundary2")),
        ("laurel", laurel),
    ] {
        site.write(
            &format!("{name}.geojson"),
            json!({ "type": "Polygon", "coordinates": [ring] }).to_string(),
        );
        site.append(&format!(
            "[[psap]]\nname = '{name}'\nuri = 'sip:{name}@example.com'\ncountry = 'US'"
        ));
        for service in ["urn:service:sos", "urn:service:sos.police"] {
            site.append(&format!(
                "[[route]]\nto = '{name}'\nservice = '{service}'\nareas = '{name}.geojson'"
            ));
        }
    }

    site.append(
        "[[route]]\nto = 'laurel'\nservice = 'urn:service:sos.police'\ncivic = 'laurel.csv'",
    );
    for name in NENAS_SERVICES {
        site.append(&format!(
            "[[route]]\nto = 'boundary2'\nservice = 'urn:emergency:service:{name}'\nareas = 'boundary1.geojson'"
        ));
    }
    site
}

async fn ask(site: &Site, node: &Node, request: String) -> String {
    let (status, answer) = fetch(node.http("esrp").post(node.esinet("/lost")).body(request)).await;
    assert_eq!(status, 200);
    assert_valid(site, "--relaxng", "schemas/lost.rng", &answer).await;
    answer
}

/// The criteria of TD_ECRF-LVF_008 and 012, which cover those of 002 and 003. Returns the URI.
fn mapped(answer: &str, service: &str) -> String {
    assert_has(answer, "<findServiceResponse");
    for absent in ["<errors", "<redirect", "serviceSubstitution"] {
        assert_lacks(answer, absent);
    }
    assert_has(answer, &format!("<service>{service}</service>"));
    assert_has(answer, "<serviceNumber>911<");
    assert_has(answer, "<path><via ");
    assert_has(answer, "<locationUsed id=\"123456789\"");
    assert!(time_in(answer, "expires") > time::OffsetDateTime::now_utc());
    element(answer, "uri").unwrap()
}

#[tokio::test]
#[ignore = "needs ../shared/i3 and xmllint"]
async fn ecrf_002_003_008_and_012_each_location_and_service_gets_its_mapping() {
    let site = site_of_the_cases().await;
    let node = site.start().await;
    let request = |name: &str| case(&format!("lost/findService_{name}.xml"));

    for (name, psaps) in [
        ("geodetic_point", &["boundary1"][..]),
        ("geodetic_circle", &["laurel"]),
        ("geodetic_ellipse", &["laurel"]),
        ("geodetic_arc-band", &["laurel"]),
        ("geodetic_polygon", &["laurel"]),
        ("civic_address", &["laurel"]),
        ("polygon_covering_fully_one_and_partially_another_boundary", &["boundary1"]),
        ("polygon_covering_fully_two_boundaries", &["boundary1", "boundary2"]),
    ] {
        let service = element(&request(name), "service").unwrap();
        let uri = mapped(&ask(&site, &node, request(name)).await, &service);
        assert!(psaps.iter().any(|psap| uri == format!("sip:{psap}@example.com")), "{name}: {uri}");
    }

    let expected =
        NENAS_SERVICES.map(|name| (name, "boundary2")).into_iter().chain([("sos", "boundary1")]);
    for (name, psap) in expected {
        let service = format!("urn:emergency:service:{name}");
        let answer =
            ask(&site, &node, request("geodetic_point").replace("urn:service:sos", &service)).await;
        assert_eq!(mapped(&answer, &service), format!("sip:{psap}@example.com"));
    }

    // These cases are for a server that knows others, and the gateway must not guess in their place.
    for name in [
        "geodetic_point_not_in_ecrf",
        "recursive_mode_polygon_not_covering_boundaries",
        "iterative_mode_polygon_not_covering_boundaries",
    ] {
        assert_has(&ask(&site, &node, request(name)).await, "<notFound");
    }
    for name in ["geodetic_point_asOf", "geodetic_point_incorrect_asOf"] {
        assert_has(&ask(&site, &node, request(name)).await, "sip:boundary1@example.com");
    }
}

#[tokio::test]
#[ignore = "needs ../shared/i3 and xmllint"]
async fn ecrf_004_services_are_listed_under_the_prefix_that_was_asked_for() {
    let site = site_of_the_cases().await;
    let node = site.start().await;

    for question in ["listServices", "listServicesByLocation"] {
        for service in ["urn:service:sos", "urn:emergency:service:sos"] {
            let file = format!("lost/{question}_{}.xml", service.replace(':', "-"));
            let answer = ask(&site, &node, case(&file)).await;
            let list = element(&answer, "serviceList").unwrap();

            assert_has(&answer, &format!("<{question}Response"));
            assert_has(&list, &format!("{service}.police"));
            assert!(list.split(' ').all(|listed| listed.starts_with(service)), "{list}");
            assert_eq!(
                answer.contains("<locationUsed id=\"123456789\""),
                question != "listServices"
            );
        }
    }
}
