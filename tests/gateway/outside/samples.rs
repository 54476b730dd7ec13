//! Published documents are read right, and what the gateway writes is valid.

use std::fs;

use serde_json::Value;

use super::*;

#[tokio::test]
#[ignore = "needs ../shared"]
async fn every_sample_pidf_reads_as_expected() {
    // These describe the source text, which a reading does not keep.
    const NOT_READINGS: [&str; 6] =
        ["srs", "geopriv", "container_id", "ring_closed", "timestamp_malformed", "provided_by"];
    let site = Site::embedded().await;
    let expected: Value =
        serde_json::from_slice(&fs::read(shared("samples/pidf/expected.json")).unwrap()).unwrap();
    let mut differences = Vec::new();
    for file in shared_files("samples/pidf", ".xml") {
        let name = file.file_name().unwrap().to_str().unwrap();
        let reading = site.run(&["inspect", "--json", file.to_str().unwrap()]).await.json();
        let wanted: Vec<_> = expected["files"][name]["locations"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|one| one["shape"] != "unusable")
            .collect();
        let read = reading["locations"].as_array().unwrap();
        assert_eq!(read.len(), wanted.len(), "{name}");
        for (read, wanted) in read.iter().zip(wanted) {
            let fields = wanted
                .as_object()
                .unwrap()
                .iter()
                .filter(|(key, _)| !NOT_READINGS.contains(&key.as_str()));
            differences.extend(
                fields
                    .filter(|(key, value)| !same(&read[key], value))
                    .map(|(key, value)| format!("{name} {key}: {} for {value}", read[key])),
            );
        }
    }
    assert!(differences.is_empty(), "{differences:#?}");
}

fn same(read: &Value, wanted: &Value) -> bool {
    let parse = |text: &str| {
        time::OffsetDateTime::parse(text, &time::format_description::well_known::Rfc3339)
    };
    // A time with no zone is expected as it was written, and read as UTC.
    let instant = |text| parse(text).or_else(|_| parse(&format!("{text}Z")));
    match (read, wanted) {
        // The expected values round degrees, minutes and seconds.
        (Value::Number(read), Value::Number(wanted)) => {
            (read.as_f64().unwrap() - wanted.as_f64().unwrap()).abs() < 1e-7
        }
        (Value::String(read), Value::String(wanted)) => {
            read == wanted || instant(read).is_ok_and(|read| Ok(read) == instant(wanted))
        }
        (Value::Array(read), Value::Array(wanted)) => {
            read.len() == wanted.len() && read.iter().zip(wanted).all(|(a, b)| same(a, b))
        }
        (Value::Object(fields), Value::Object(wanted)) => {
            fields.len() == wanted.len()
                && wanted.iter().all(|(key, value)| same(&read[key], value))
        }
        _ => read == wanted,
    }
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn every_sample_block_yields_data() {
    let site = Site::embedded().await;
    for file in shared_files("samples/additional-data", ".xml") {
        let reading = site.run(&["inspect", "--json", file.to_str().unwrap()]).await.json();
        let lists =
            reading["additional_data"].as_object().unwrap().values().chain([&reading["cards"]]);
        let items: Vec<_> = lists.flat_map(|list| list.as_array().unwrap()).collect();
        let is_filled = |item: &&Value| {
            item.as_object()
                .unwrap()
                .values()
                .filter(|value| **value != "" && **value != Value::Array(vec![]))
                .count()
                > 1
        };
        assert!(!items.is_empty() && items.iter().all(is_filled), "{}: {reading}", file.display());
    }
}

#[tokio::test]
#[ignore = "needs ../shared and xmllint"]
async fn every_sample_location_and_held_request_gives_a_valid_document() {
    let site = Site::new().await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let node = site.start().await;
    let client = node.http("madrid");
    let valid = async |request| {
        let (status, body) = fetch(request).await;
        assert_eq!(status, 200);
        assert_valid(&site, "--schema", "schemas/all.xsd", &body).await;
        body
    };
    for eds in sample_calls() {
        let uri = location_uri(&node.place(&eds).await);
        valid(client.get(&uri)).await;
        valid(client.get(&uri).header("accept", "application/pidf+xml")).await;
        valid(
            client
                .post(&uri)
                .body(crate::reach_back_uris::held("responseTime='emergencyRouting'", "")),
        )
        .await;
    }
    let call = node
        .place(&Eds {
            place: circle(MADRID, 9.0) + &address("<country>ES</country>"),
            ..Eds::of(0)
        })
        .await;
    for file in shared_files("samples/held", "equest") {
        let request = fs::read_to_string(&file).unwrap();
        let wants_a_uri = request.contains("exact=\"true\"") && request.contains("locationURI");
        let answer = valid(client.post(location_uri(&call)).body(request)).await;
        assert_has(&answer, if wants_a_uri { "cannotProvideLiType" } else { "location-info" });
    }
    valid(client.get(block_uri(&call, "Comment"))).await;
}
