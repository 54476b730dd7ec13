//! Real maps: the place in words.

use super::*;

/// The sample on a shared map, with every call going to `madrid`.
pub async fn site_on(map: &str) -> Site {
    let site = Site::new().await;
    let file = shared(&format!("maps/{map}"));
    site.append(&format!("[[route]]\nto = 'madrid'\ndefault = true\n[map]\nfile = {file:?}"));
    site
}

#[tokio::test]
#[ignore = "needs ../shared/maps"]
async fn positions_in_monaco_get_their_street_from_either_container() {
    let cases = fs::read_to_string(shared("maps/monaco-streets.json")).unwrap();
    let cases: Vec<Value> = serde_json::from_str(&cases).unwrap();

    for map in ["monaco.pmtiles", "monaco.mbtiles"] {
        let site = site_on(map).await;
        let node = site.start().await;

        let mut wrong = Vec::new();
        for (case, caller) in cases.iter().zip(1..) {
            let at = (case["lat"].as_f64().unwrap(), case["lon"].as_f64().unwrap());
            let nearby = node.place(&Eds::of(caller).at(at)).await.nearby.unwrap();
            if case["street"] != nearby.street || nearby.town != "Monaco" {
                wrong.push(format!("{case}: {}", nearby.text));
            }
        }
        assert!(cases.len() == 60 && wrong.is_empty(), "{map}: {wrong:#?}");
    }
}

#[tokio::test]
#[ignore = "needs ../shared/maps"]
async fn the_demo_puts_its_callers_on_streets_in_the_areas_of_both_centres() {
    let site = Site::embedded().await;
    let (map, port) = (shared("maps/firenze.pmtiles"), site.base_port.to_string());
    let out = site
        .ok(&["demo", "--calls", "2", "--base-port", &port, "--map", map.to_str().unwrap()])
        .await;

    for psap in ["madrid", "barcelona"] {
        let line = out.lines().find(|line| line.starts_with("gRPC") && line.contains(psap));
        assert_has(line.unwrap_or_else(|| panic!("{out}")), "43.7");
        assert_has(line.unwrap(), " m; near ");
    }
}
