//! Routes as an operator configures them, and transfers.

use crate::support::*;

#[tokio::test]
async fn a_call_with_no_usable_position_is_routed_by_a_spreadsheet_and_records_why() {
    let site = Site::new().await;
    site.write("cells.csv", "\u{feff}MCC;MNC;Cell ID\r\n214;1;77\r\n");
    site.write("civic.csv", encoding_rs::WINDOWS_1252.encode("Códigos;;\n\nProvincia;CP;PSAP\nBarcelona;8;Barcelona\nMadrid;28;madrid\nÁvila;;madrid\n").0);
    site.append("[[route]]\nto = 'barcelona'\ncells = 'cells.csv'\n[[route]]\ncivic = 'civic.csv'\n[[route]]\nto = 'madrid'\ndefault = true");
    assert_has(&site.ok(&["check"]).await, "route[5].civic: 1 postcode(s) had lost a leading zero");
    let node = site.start().await;
    let nowhere = |caller| Eds::of(caller).at((0.0, 0.0));
    for (eds, psap, reason) in [
        (
            Eds { parts: on_network(214).replace("</mnc>", "</mnc><cid>77</cid>"), ..nowhere(1) },
            "barcelona",
            "the serving cell",
        ),
        (
            Eds { place: address("<country>ES</country><PC>08013</PC>"), ..nowhere(2) },
            "barcelona",
            "postcode 08 (route 5)",
        ),
        (
            Eds { place: address("<country>ES</country><A2>AVILA</A2>"), ..nowhere(3) },
            "madrid",
            "region Ávila",
        ),
        (nowhere(4), "madrid", "this is the default"),
    ] {
        let call = node.place(&eds).await;
        assert_eq!(call.psap, psap);
        assert_has(&call.routing_reason, reason);
    }
    let explained = site
        .ok(&[
            "route",
            "--position",
            "41.25,2.05",
            "--cell",
            "208",
            "--postcode",
            "28013",
            "--country",
            "es",
        ])
        .await;
    assert_has(
        &explained,
        "To barcelona, because the position is in no area, and 1112 m from Barcelona (route 2).",
    );
    assert_has(&explained, "This comes before asp: the mobile country code is 208");
    assert_eq!(site.run(&["route", "--cell", "214-01-77", "--json"]).await.json()["step"], "cell");
}

#[tokio::test]
async fn check_names_overlaps_empty_filters_and_files_that_cannot_be_used() {
    let site = Site::embedded().await;
    assert_eq!(site.run(&["route", "--position", "48.8,2.3"]).await.code, 3);
    site.append("[[route]]\nto = 'barcelona'\nareas = 'areas.geojson'");
    assert_has(
        &site.ok(&["check"]).await,
        "route[4]: 100.0% of Madrid overlaps Madrid of route 1, and goes to madrid",
    );
    site.write("utm.geojson", site.read("areas.geojson").replace("40.22", "4452000"));
    site.append("where = { name = 'Sevilla' }\n[[route]]\nto = 'madrid'\nareas = 'utm.geojson'\n[[route]]\nto = 'ap'\nmcc = 1\n[[route]]\nto = 'madrid'");
    let ran = site.run(&["check"]).await;
    for fault in [
        "There are: Barcelona, Madrid",
        "seems to be projected",
        "must be a PSP or an ASP",
        "route[7]: it needs areas",
        "Faults: 4",
    ] {
        assert_has(&ran.out, fault);
    }
}

#[tokio::test]
async fn check_says_how_it_read_each_file_and_the_map_shows_gaps_and_overlaps() {
    let site = Site::embedded().await;
    let square = |name: &str, west: f64| {
        let (east, ring) = (west + 1.0, |x, y| [x, y]);
        let ring = [ring(west, 38.0), ring(east, 38.0), ring(east, 39.0), ring(west, 39.0)];
        serde_json::json!({ "type": "Feature", "properties": { "name": name },
            "geometry": { "type": "Polygon", "coordinates": [ring] } })
    };
    let features = [square("West", -6.0), square("<Middle>", -4.99), square("East", -4.1)];
    site.write(
        "three.json",
        serde_json::json!({ "type": "FeatureCollection", "features": features }).to_string(),
    );
    site.write("codes.csv", "Zone;Ref\nnorth;28013\n");
    site.append(
        "[[route]]\nto = 'madrid'\nareas = 'three.json'\nwhere.name = ['West', '<Middle>']\n\
         [[route]]\nto = 'barcelona'\nareas = 'three.json'\nwhere.name = 'East'\n\
         [[route]]\nto = 'madrid'\ncivic = 'codes.csv'\ncolumns = { postcode = 'Ref' }",
    );

    let said = site.ok(&["check"]).await;
    for line in [
        "route[4].areas: three.json: GeoJSON, in degrees of WGS 84. Features: 3, taken: 2. \
         Latitude 38.000 to 39.000, longitude -6.000 to -3.990",
        "route[6].civic: codes.csv: CSV. Rows: 1. Columns: postcode is \"Ref\". Not keys: Zone",
        "m wide, lies between West and <Middle> near 38.",
        "11.0% of East overlaps <Middle>",
    ] {
        assert_has(&said, line);
    }

    assert_has(&site.ok(&["route", "--map", "map.svg"]).await, "Areas: 5, gaps: 1, overlaps: 1");
    let svg = site.read("map.svg");
    let picture = roxmltree::Document::parse(&svg).unwrap();
    let titles = |class| {
        let shapes = picture.descendants().filter(|it| it.attribute("class") == Some(class));
        Vec::from_iter(shapes.filter_map(|it| it.first_child()?.text()))
    };
    assert!(titles("area").contains(&"<Middle>, to madrid"));
    assert_eq!([titles("gap").len(), titles("overlap").len()], [1, 1]);

    assert_has(&site.run(&["route", "--map", "three.json"]).await.err, "is not an SVG file");
    site.append("crs = 25830\nencoding = 'klingon'\n[[route]]\nto = 'madrid'\ncivic = 'codes.csv'\ncolumns.zip = 'Ref'");
    let said = site.run(&["check"]).await.out;
    for fault in
        ["crs: it is only for a route with areas", "is not a code page", "\"zip\" is none of"]
    {
        assert_has(&said, fault);
    }
}

pub async fn transfer(
    node: &Node,
    client: &str,
    call: &Call,
    psap: &str,
    share: bool,
) -> Result<Option<Call>, Code> {
    let request = TransferCallRequest { call_id: call.id.clone(), psap: psap.into(), share };
    outcome(node.grpc(client).await.transfer_call(request).await).map(|response| response.call)
}

#[tokio::test]
async fn a_transfer_moves_the_call_and_all_access_to_it_under_the_new_psaps_rules() {
    let site = Site::new().await;
    site.edit(
        "max_retention = \"24h\"\nwithhold_name = false",
        "max_retention = '10m'\nwithhold_name = true",
    );
    let node = site.start().await;
    let call = node.place(&Eds::of(1).at(BARCELONA)).await;
    node.acknowledge("barcelona", &call.id).await.unwrap();
    let (mut loser, mut gainer) = (node.watch("barcelona").await, node.watch("madrid").await);
    assert_eq!(transfer(&node, "madrid", &call, "madrid", false).await, Err(Code::NotFound));
    assert_eq!(transfer(&node, "barcelona", &call, "asp", false).await, Err(Code::InvalidArgument));
    assert_eq!(transfer(&node, "barcelona", &call, "madrid", false).await, Ok(None));
    let (lost, gained) = (loser.next().await, gainer.next().await.call.unwrap());
    assert_eq!((lost.kind(), lost.call), (EventKind::Transferred, None));
    assert_eq!(
        (gained.state(), gained.expires_at.unwrap().seconds - gained.received_at.unwrap().seconds),
        (CallState::New, 600)
    );
    assert_lacks(&format!("{gained:?}"), "Zubizarreta");
    assert_eq!(fetch(node.http("barcelona").get(location_uri(&call))).await.0, 404);
    assert_eq!(site.count("calls WHERE expires_at < now() + interval '11 minutes'").await, 1);
    assert_eq!(
        site.count("audit WHERE action = 'transfer' AND client = 'barcelona' AND psap = 'madrid'")
            .await,
        1
    );
}

#[tokio::test]
async fn a_shared_call_is_seen_by_both_and_stays_in_the_charge_of_the_first() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let mut watcher = node.watch("barcelona").await;
    assert_eq!(
        transfer(&node, "madrid", &call, "barcelona", true).await.unwrap().unwrap().shared_with,
        ["barcelona"]
    );
    assert_eq!(watcher.until(EventKind::Shared).await.call.unwrap().psap, "madrid");
    assert_eq!(node.end("barcelona", &call.id).await.err(), Some(Code::PermissionDenied));
    assert_eq!(
        transfer(&node, "barcelona", &call, "barcelona", false).await,
        Err(Code::PermissionDenied)
    );
    node.end("madrid", &call.id).await.unwrap();
    watcher.until(EventKind::Ended).await;
}
