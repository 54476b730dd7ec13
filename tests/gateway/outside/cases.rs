//! The small routing files of `../shared/cases`, each with its right result.

use super::*;

/// What `route` says of a caller, when `key` of the only route names `file`.
async fn route(site: &Site, key: &str, file: &str, caller: &[&str]) -> Ran {
    let keys = format!("{key} = {:?}", shared(&format!("cases/{file}")));
    let by_own_column = "[[psap]]\nname = 'madrid'\nuri = 'sip:m@b'\ncountry = 'ES'\n\
        [[psap]]\nname = 'barcelona'\nuri = 'sip:b@b'\ncountry = 'ES'\n[[route]]\n";
    let config = if file.contains("districts") {
        format!("{by_own_column}{keys}")
    } else {
        one_route(&keys)
    };

    site.write("routes.toml", config);
    site.run(&[&["route", "--config", "routes.toml"], caller].concat()).await
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn each_boundary_file_is_read_with_its_name() {
    let site = Site::embedded().await;
    for (file, label) in [
        ("area.gpkg", "To p"),
        ("area.zip", "To p"),
        ("area.kml", "Centro"),
        ("area.topojson", "To p"),
        ("area-with-id.geojson", "ES30"),
        ("cp850.shp", "Cataluña"),
        ("ldid.shp", "Łódzkie"),
    ] {
        assert_has(&route(&site, "areas", file, &["--position", "40.4,-3.7"]).await.ok(), label);
    }
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn each_table_routes_what_it_lists_and_no_more() {
    let site = Site::embedded().await;
    for (file, country, option, value, answer) in [
        ("zipcode", "ES", "--postcode", "28013", "To p"),
        ("zipcode", "ES", "--postcode", "41001", "No route"),
        ("districts", "GB", "--postcode", "E1 4NS", "To madrid"),
        ("districts", "GB", "--postcode", "E14 4NS", "To barcelona"),
        ("districts", "GB", "--postcode", "E17 4QH", "No route"),
        ("spellings", "PL", "--city", "WROCLAW", "To p"),
        ("spellings", "DK", "--city", "Kobenhavn", "To p"),
        ("spellings", "DE", "--city", "GIESSEN", "To p"),
        ("spellings", "AT", "--postcode", "A-1010", "To p"),
        ("spellings", "LV", "--postcode", "1050", "To p"),
    ] {
        let caller = ["--country", country, option, value];
        assert_has(&route(&site, "civic", &format!("civic-{file}.csv"), &caller).await.out, answer);
    }

    let refused = route(&site, "cells", "cells-long-mnc.csv", &["--mcc", "310"]).await;
    assert_has(&refused.err, "the mnc 4100 is too long");
}
