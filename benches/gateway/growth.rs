//! How cost grows with the input.

use std::time::Instant;

use futures_util::future::join_all;
use tokio::process::Command;

use crate::figures::*;
use crate::rig::*;
use crate::support::*;

/// Squares of a tenth of a degree, a hundred in a row, each with 200 vertices along wavy sides.
fn grid(areas: usize) -> String {
    let feature = |index: usize| {
        let vertex = |step: usize| {
            let along = (step % 50) as f64 / 50.0;
            let (x, y) =
                [(along, 0.0), (1.0, along), (1.0 - along, 1.0), (0.0, 1.0 - along)][step / 50 % 4];
            let x = 1.0 + ((index % 100) as f64 + x) / 10.0;
            let y = 40.0 + ((index / 100) as f64 + y) / 10.0;
            format!("[{:.6},{:.6}]", x + 0.004 * (y * 200.0).sin(), y + 0.004 * (x * 200.0).sin())
        };
        let ring = Vec::from_iter((0..=200).map(vertex)).join(",");
        format!(
            r#"{{"type":"Feature","properties":{{"name":"a{index}"}},"geometry":{{"type":"Polygon","coordinates":[[{ring}]]}}}}"#
        )
    };

    format!(
        r#"{{"type":"FeatureCollection","features":[{}]}}"#,
        Vec::from_iter((0..areas).map(feature)).join(",")
    )
}

/// Milliseconds and peak megabytes of a run that loads the route with `keys`.
async fn loading(site: &Site, keys: &str) -> [f64; 2] {
    site.write("routes.toml", one_route(&format!("default = true\n{keys}")));
    let mut timed = Command::new("/usr/bin/time");
    timed.args(["-f", "%M", PROGRAM, "route", "--config", "routes.toml", "--mcc", "214"]);

    let started = Instant::now();
    let ran = run(timed.current_dir(site.path(""))).await;
    let milliseconds = started.elapsed().as_secs_f64() * 1000.0;

    let kibibytes: f64 = ran.err.trim().parse().unwrap_or_else(|_| panic!("{ran:?}"));
    [milliseconds, kibibytes * 1024.0 / 1e6]
}

/// Loads the files `small` and `large` with this extension.
async fn compare_loading(site: &Site, key: &str, extension: &str, what: &str) {
    let [small_ms, small_mb, large_ms, large_mb] = medians(async || {
        let empty = loading(site, "").await;
        let small = loading(site, &format!("{key} = 'small.{extension}'")).await;
        let large = loading(site, &format!("{key} = 'large.{extension}'")).await;
        [small[0] - empty[0], small[1] - empty[1], large[0] - empty[0], large[1] - empty[1]]
    })
    .await;

    compare(&format!("Loading {what}"), " ms", large_ms, small_ms, "a tenth of them");
    compare("Its peak memory", " MB", large_mb, small_mb, "a tenth of them");
}

/// One area of so many islands.
fn archipelago(islands: usize) -> String {
    let island = |index: usize| {
        let (x, y) = (1.0 + (index % 300) as f64 / 100.0, 40.0 + (index / 300) as f64 / 100.0);
        format!("[[[{x},{y}],[{},{y}],[{x},{}],[{x},{y}]]]", x + 0.005, y + 0.005)
    };
    let islands = Vec::from_iter((0..islands).map(island)).join(",");
    format!(r#"{{"type":"MultiPolygon","coordinates":[{islands}]}}"#)
}

/// Has GDAL and geo2topo write the other formats. `small.txt` and `large.txt` hold the areas.
async fn formats(site: &Site) {
    for (size, count) in [("small", 10_000), ("large", 100_000)] {
        let rows = (0..count).map(|row| format!("214,7,{row}\n"));
        site.write(&format!("{size}.csv"), format!("mcc,mnc,cell\n{}", String::from_iter(rows)));
        site.write(&format!("{size}.islands"), archipelago(count));
    }

    for (key, extension, what, writing) in [
        (
            "areas",
            "gpkg",
            "8,000 areas from a GeoPackage in UTM",
            "ogr2ogr -t_srs EPSG:25831 $1.gpkg $1.txt",
        ),
        ("areas", "shp.zip", "8,000 areas from a zipped shapefile", "ogr2ogr $1.shp.zip $1.txt"),
        ("areas", "kml", "8,000 areas from KML", "ogr2ogr -f KML $1.kml $1.txt"),
        ("areas", "topojson", "8,000 areas from TopoJSON", "geo2topo -q 1e7 <$1.txt >$1.topojson"),
        ("areas", "shp", "a shapefile's area of 100,000 islands", "ogr2ogr $1.shp $1.islands"),
        ("cells", "xlsx", "100,000 cells from .xlsx", "ogr2ogr $1.xlsx $1.csv"),
        ("cells", "ods", "100,000 cells from .ods", "ogr2ogr $1.ods $1.csv"),
    ] {
        let line = format!("save() {{ {writing}; }}; save small; save large");
        run(Command::new("sh").args(["-ec", &line]).current_dir(site.path(""))).await.ok();
        compare_loading(site, key, extension, what).await;
    }
}

pub async fn tables() {
    let site = Site::embedded().await;
    let cells = |count: usize| {
        let rows = String::from_iter((0..count).map(|row| format!("214;07;{row}\n")));
        format!("mcc;mnc;cell\n{rows}")
    };
    let postcodes = |count: usize| {
        let rows = String::from_iter((0..count).map(|row| format!("RO;{row:06}\n")));
        format!("country;postcode\n{rows}")
    };

    for (key, what, small, large) in [
        ("cells", "500,000 cells", cells(50_000), cells(500_000)),
        ("civic", "200,000 postcodes", postcodes(20_000), postcodes(200_000)),
        ("areas", "8,000 areas", grid(800), grid(8000)),
    ] {
        site.write("small.txt", small);
        site.write("large.txt", large);
        compare_loading(&site, key, "txt", what).await;
    }
    formats(&site).await;

    let rate = async |file, height| {
        site.write("routes.toml", one_route(&format!("areas = '{file}'")));
        write_positions(&site, &scatter(20_000, [40.0, 1.0, height, 10.0]));
        figure(&load(&site, "routes --config routes.toml --duration 1s").await, "per_second")
    };
    let [own, baseline] =
        medians(async || [rate("large.txt", 8.0).await, rate("small.txt", 0.8).await]).await;
    compare("Routing look-ups a second, 8,000 areas", "", own, baseline, "800 areas");
}

/// A sound EDS of about this size, which has grown in its shape, its blocks and its extensions.
fn sized(kilobytes: usize, caller: u32) -> String {
    let comment = |n| {
        format!(
            "<EmergencyCallData.Comment xmlns='urn:ietf:params:xml:ns:EmergencyCallData:Comment'><Comment>{n} {}</Comment></EmergencyCallData.Comment>",
            "word ".repeat(200)
        )
    };
    let parts = String::from_iter((0..kilobytes / 4).map(comment))
        + &"<x:note xmlns:x='urn:example'>text</x:note>".repeat(kilobytes * 12 - 48);
    Eds { place: polygon(kilobytes.min(100) * 10), parts, ..Eds::of(caller) }.to_string()
}

/// The median milliseconds from each message to its answer, which must hold `expected`.
async fn answering(node: &Node, messages: impl Iterator<Item = String>, expected: &str) -> f64 {
    let client = node.http("ap");
    let mut times = Vec::new();
    for message in messages {
        let started = Instant::now();
        let (status, body) = fetch(client.post(node.border("/pemea")).body(message)).await;
        times.push(started.elapsed().as_secs_f64() * 1000.0);
        assert_has(&format!("{status} {body}"), expected);
    }
    median(times)
}

pub async fn messages() {
    const RECEIPT: &str = "emergencyDataReceived";
    let mut rig = Rig::start().await;
    let mut callers = 1000..;

    let mut cost = async |kilobytes| {
        rig.restart().await;
        rig.node.find("esrp", "612345678").await;
        let idle = rig.megabytes("VmRSS");
        let node = &rig.node;
        let first = callers.nth(3200).unwrap() - 3200;
        join_all((0..32).map(|sender| {
            answering(
                node,
                (0..20).map(move |n| sized(kilobytes, first + sender * 20 + n)),
                RECEIPT,
            )
        }))
        .await;
        [
            answering(node, (1000..1300).map(|n| sized(kilobytes, first + n)), RECEIPT).await,
            rig.megabytes("VmHWM") - idle,
        ]
    };

    let [small_ms, small_mb, large_ms, large_mb] =
        medians(async || [cost(4).await, cost(40).await].concat().try_into().unwrap()).await;
    compare("EDS to EDR for 40 KB", " ms", large_ms, small_ms, "4 KB");
    compare("Memory that 32 senders of those add", " MB", large_mb, small_mb, "4 KB");

    let largest = answering(&rig.node, (0..9).map(|caller| sized(1000, caller)), RECEIPT).await;
    let mut slowest_ms = 0.0;
    let mut slowest = "";
    for (what, message, expected) in excesses() {
        let took = answering(&rig.node, std::iter::repeat_n(message, 9), expected).await;
        if took > slowest_ms {
            slowest_ms = took;
            slowest = what;
        }
    }

    let measure = format!("The slowest answer to a message past a limit ({slowest})");
    compare(&measure, " ms", slowest_ms, largest, "another of 1 MB");
}

pub async fn lookup() {
    let mut rigs = Vec::new();
    for calls in [1_000_000, 10_000] {
        let rig = Rig::start().await;
        rig.site.edit("match_window = \"30m\"", "match_window = '2h'");
        rig.fill(0..calls, &format!("{IN_MADRID} --retention 2h")).await;
        rig.site.execute("VACUUM ANALYZE").await;
        rig.rest().await;
        rigs.push((rig, format!("lookups --callers {calls} --connections 1 --duration 4s")));
    }

    let latency = async |(rig, arguments): &(Rig, String)| {
        figure(&load(&rig.site, arguments).await, "answer_ms/median")
    };
    let [own, baseline] =
        medians(async || [latency(&rigs[0]).await, latency(&rigs[1]).await]).await;
    compare("Number look-up, median, 1,000,000 stored calls", " ms", own, baseline, "10,000 calls");

    let size = sqlx::query_scalar::<_, i64>("SELECT pg_database_size('postgres')")
        .fetch_one(&mut rigs[0].0.site.sql().await)
        .await;
    state("Disk for each of those calls", " KB", size.unwrap() as f64 / 1e9);
}
