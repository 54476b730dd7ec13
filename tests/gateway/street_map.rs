//! The map file: the place in words, the tiles, and what happens when the file changes.

use std::fs;

use crate::console::{console, get, post, redeem};
use crate::support::*;

async fn site_with(map: Vec<u8>) -> Site {
    let site = Site::new().await;
    site.write("map", map);
    site.append("[map]\nfile = 'map'");
    site
}

/// The words for a new caller at a place in the town.
async fn words(node: &Node, caller: u32, (east, north): (f64, f64), radius: f64) -> Nearby {
    let eds = Eds { place: circle(in_town(east, north), radius), ..Eds::of(caller) };
    node.place(&eds).await.nearby.unwrap_or_default()
}

fn names(nearby: &Nearby) -> [&str; 5] {
    [&nearby.street, &nearby.house_number, &nearby.cross_street, &nearby.landmark, &nearby.town]
}

async fn tile(node: &Node, cookie: &str, zoom: u8, place: (f64, f64)) -> u16 {
    let (column, row) = in_tiles(place, zoom);
    let key = format!("[{zoom},{},{}]", column as u32, row as u32);
    let request = post(&node.http("ap"), console(node, "/api/tiles"), key).header("cookie", cookie);
    request.send().await.unwrap().status().as_u16()
}

#[tokio::test]
async fn each_schema_and_container_gives_the_same_words_and_none_finer_than_the_fix() {
    let protomaps = Town { schema: Schema::Protomaps, ..Town::USUAL };
    let site = site_with(Town::USUAL.pmtiles()).await;
    let node = site.start().await;

    let files = [
        Town::USUAL.pmtiles(),
        Town::USUAL.mbtiles(),
        protomaps.pmtiles(),
        protomaps.mbtiles_in("xyz"),
    ];
    for (file, first) in files.into_iter().zip((0..).step_by(10)) {
        site.write("map", file);
        node.reload().await;

        // The railway is nearer than the street, the flyover than the crossing, and the cash machine than the school.
        let fine = words(&node, first, (80.0, 7.0), 8.0).await;
        assert_eq!(
            fine.text,
            "Estimated from the map: near High Street; near number 14; 80 m E of the junction with Mill Lane; \
             200 m S of Oak School; 1 km E of the centre of Northtown"
        );
        let offset = fine.landmark_offset.unwrap();
        assert!((offset.distance - 200.0).abs() <= 1.0 && offset.bearing == 180.0, "{offset:?}");

        for (caller, place, radius, expected) in [
            (1, (80.0, 7.0), 60.0, ["High Street", "", "Mill Lane", "Oak School", "Northtown"]),
            (2, (80.0, 7.0), 400.0, ["", "", "", "Oak School", "Northtown"]),
            (3, (80.0, 7.0), 3000.0, ["", "", "", "", "Northtown"]),
            (4, (80.0, 7.0), 90_000.0, [""; 5]),
            // The house on the corner may be of either street.
            (5, (-14.0, -4.0), 8.0, ["High Street", "", "Mill Lane", "Oak School", "Northtown"]),
            (6, (3050.0, 1900.0), 8.0, ["M-30", "", "", "", "Farmend"]),
            (7, (3050.0, 1900.0), 3000.0, ["", "", "", "", "Northtown"]),
        ] {
            let nearby = words(&node, first + caller, place, radius).await;
            assert_eq!(names(&nearby), expected, "caller {}", first + caller);
        }
    }
}

#[tokio::test]
async fn the_words_follow_the_caller_in_every_answer_and_never_become_an_address() {
    let site = site_with(Town::USUAL.pmtiles()).await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let street = |call: Option<Call>| call.unwrap().nearby.map(|nearby| nearby.street);

    let first = Eds::of(1).at(in_town(300.0, 5.0)).aged(time::Duration::seconds(30));
    let call = node.place(&first).await;
    assert_eq!(street(watcher.next().await.call).unwrap(), "High Street");

    let later = Eds { measured: first.measured + time::Duration::seconds(25), ..first.clone() };
    node.send(later.clone().at(in_town(4.0, 400.0))).await;
    assert_eq!(street(watcher.until(EventKind::Fix).await.call).unwrap(), "Mill Lane");
    assert_eq!(street(node.acknowledge("madrid", &call.id).await.ok()).unwrap(), "Mill Lane");
    let found = site.run(&["find", &first.number, "--as", "madrid", "--json"]).await;
    assert_has(&found.out.replace(' ', ""), r#""street":"MillLane""#);

    let whole = node.get("madrid", &call.id).await.unwrap();
    let movement = whole.movement.unwrap();
    assert_eq!([movement.speed.round(), movement.heading.round()], [20.0, 323.0]);
    assert_has(&whole.call.unwrap().grid_reference.unwrap().mgrs, "30T VK 40");
    assert_lacks(&fetch(node.http("madrid").get(location_uri(&call))).await.1, "Mill Lane");

    // Off the map, the last street must not linger.
    node.send(later.moved_to(in_town(9000.0, 0.0))).await;
    assert_eq!(street(watcher.until(EventKind::Fix).await.call), None);
}

#[tokio::test]
async fn only_a_console_that_is_signed_in_gets_tiles_and_the_credit_comes_as_text() {
    let credit = "<a href='https://maps.example'>&copy; Town &amp; Country</a><script>x</script>";
    let site = site_with(Town { credit, ..Town::USUAL }.pmtiles()).await;
    let node = site.start().await;
    let cookie = redeem(&node, &node.link("madrid", "").await.unwrap()).await.unwrap();

    assert_eq!(tile(&node, &cookie, 14, (0.0, 0.0)).await, 200);
    assert_eq!(tile(&node, &cookie, 14, (90_000.0, 0.0)).await, 204);
    assert_eq!(tile(&node, &cookie, 30, (0.0, 0.0)).await, 400);
    assert_eq!(
        [tile(&node, "", 14, (0.0, 0.0)).await, get(&node, "", "/api/map").await.0],
        [401; 2]
    );
    assert_has(&get(&node, &cookie, "/api/map").await.1, r#""credit":"© Town & Countryx""#);
}

#[tokio::test]
async fn a_new_file_takes_over_and_one_that_is_half_copied_costs_no_call() {
    let site = site_with(Town::USUAL.pmtiles()).await;
    let node = site.start().await;
    let cookie = redeem(&node, &node.link("madrid", "").await.unwrap()).await.unwrap();
    let call = node.place(&Eds::of(1).at(in_town(300.0, 5.0))).await;

    // As `cp` does it, in the same file.
    let renamed = Town { main_street: "New Street", ..Town::USUAL }.pmtiles();
    fs::write(site.path("map"), &renamed[..renamed.len() / 2]).unwrap();
    node.logs("it is cut short").await;
    assert_eq!(tile(&node, &cookie, 14, (0.0, 0.0)).await, 503);
    assert_eq!(words(&node, 2, (3000.0, -2500.0), 8.0).await, Nearby::default());

    fs::write(site.path("map"), &renamed).unwrap();
    node.logs("configuration reloaded").await;
    assert_eq!(node.call(&call.id).await.nearby.unwrap().street, "New Street");
    assert_eq!(tile(&node, &cookie, 14, (0.0, 0.0)).await, 200);
}

#[tokio::test]
async fn a_file_of_many_gigabytes_is_not_read_whole() {
    let site = site_with(Town::USUAL.pmtiles()).await;
    // The file is sparse, so it takes no room.
    fs::File::options().write(true).open(site.path("map")).unwrap().set_len(64 << 30).unwrap();
    let node = site.start().await;
    assert_eq!(words(&node, 1, (300.0, 5.0), 8.0).await.street, "High Street");

    let counts = fs::read_to_string(format!("/proc/{}/io", node.pid())).unwrap();
    let read: u64 = counts.split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!(read < 64 << 20, "{counts}");
}

#[tokio::test]
async fn check_says_how_a_map_was_read_or_why_it_cannot_be() {
    let site = site_with(Town::USUAL.mbtiles()).await;
    let check = async || site.run(&["check", "--offline"]).await;
    assert_has(&check().await.ok(), "vector tiles in the OpenMapTiles schema, zoom 9 to 14");

    let (pmtiles, mbtiles) = (Town::USUAL.pmtiles(), Town::USUAL.mbtiles());
    for (file, cause) in [
        (&b""[..], "it is empty"),
        (b"<!doctype html><title>Not found", "neither PMTiles nor MBTiles"),
        (b"\0\0\0\x0e\x0a\x09OSMHeader", "raw OpenStreetMap data"),
        (b"PK\x03\x04", "unpack it first"),
        (&pmtiles[..pmtiles.len() - 1], "cut short"),
        (&mbtiles[..mbtiles.len() / 2], "not sound MBTiles"),
    ] {
        site.write("map", file);
        let ran = check().await;
        assert_ne!(ran.code, 0, "{cause}");
        assert_has(&ran.out, cause);
    }
}
