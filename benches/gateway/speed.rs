//! The usual work, against the fastest program that does the least of it.

use std::fs;
use std::time::Instant;

use crate::baselines::*;
use crate::figures::*;
use crate::rig::*;
use crate::support::*;

pub async fn ingest() {
    let rig = Rig::start().await;
    let [own, baseline] = medians(async || {
        rig.rest().await;
        let own = load(&rig.site, &format!("{IN_MADRID} --connections 32 --duration 8s")).await;
        rig.rest().await;
        [figure(&own, "per_second"), inserts(&rig.site, "-c 32 -j 2 -T 8").await]
    })
    .await;
    compare("EDS accepted a second, 32 connections", "", own, baseline, "pgbench");
}

pub async fn latency() {
    let rig = Rig::start().await;
    let [own, baseline] = medians(async || {
        rig.rest().await;
        let own = load(&rig.site, &format!("{IN_MADRID} --connections 1 --duration 4s")).await;
        rig.rest().await;
        [figure(&own, "answer_ms/median"), median_insert_ms(&rig.site, 4).await]
    })
    .await;
    compare("EDS to EDR, median, one connection", " ms", own, baseline, "pgbench");
}

pub async fn delivery() {
    let rig = Rig::start().await;
    let [own, baseline, usual, usual_baseline] = medians(async || {
        rig.rest().await;
        let report =
            load(&rig.site, &format!("{IN_MADRID} --rate 500 --duration 10s --watch madrid")).await;
        ["delivery_ms/p99", "answer_ms/p99", "delivery_ms/median", "answer_ms/median"]
            .map(|path| figure(&report, path))
    })
    .await;
    compare("EDS to subscriber, p99, at 500 a second", " ms", own, baseline, "to its EDR");
    compare("The same, median", " ms", usual, usual_baseline, "to its EDR");
}

pub async fn held() {
    let rig = Rig::start().await;
    rig.fill(0..2000, IN_MADRID).await;

    let mut watcher = rig.node.watch_from("madrid", "").await;
    let mut uris = Vec::new();
    while let Some(call) = watcher.next().await.call {
        uris.push(location_uri(&call));
    }
    drop(watcher);
    rig.site.write("input", uris.join("\n"));

    let port = rig.site.base_port + 18;
    let (_, answer) = fetch(rig.node.http("esrp").get(&uris[0])).await;
    let _nginx = nginx(&rig.site, port, &answer).await;

    let [own, baseline] = medians(async || {
        let own = load(&rig.site, "dereferences --duration 5s").await;
        let baseline =
            load(&rig.site, &format!("dereferences --duration 5s --url https://localhost:{port}"))
                .await;
        [own, baseline].map(|report| figure(&report, "per_second"))
    })
    .await;
    compare("HELD dereferences a second", "", own, baseline, "nginx");
}

pub async fn disk() {
    const CALLS: usize = 20_000;
    let rig = Rig::start().await;
    rig.fill(0..CALLS, IN_MADRID).await;

    let size = "SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace";
    let bytes: i64 = sqlx::query_scalar(size).fetch_one(&mut rig.site.sql().await).await.unwrap();
    state("Disk a stored call", " KB", bytes as f64 / CALLS as f64 / 1000.0);
}

pub async fn routing() {
    const COVERS: &str =
        "SELECT name FROM areas WHERE ST_Covers(shape, ST_Point(lon, lat, 4326)) LIMIT 1";
    let rig = Rig::start().await;
    let site = &rig.site;
    site.execute("CREATE EXTENSION postgis; CREATE TABLE areas (name text, shape geometry); CREATE INDEX ON areas USING gist (shape)").await;

    for (name, file, [south, west, height, width]) in [
        ("Spain's provinces", "boundaries/spain-provinces.geojson", [36, -9, 8, 13]),
        ("Europe's countries", "boundaries/europe-countries.geojson", [35, -11, 35, 45]),
    ] {
        site.execute("TRUNCATE areas").await;
        let fill = "INSERT INTO areas SELECT f #>> '{properties,name}', ST_GeomFromGeoJSON(f -> 'geometry') FROM json_array_elements($1::json -> 'features') f";
        sqlx::query(fill)
            .bind(fs::read_to_string(shared(file)).unwrap())
            .execute(&mut site.sql().await)
            .await
            .unwrap();
        site.execute("ANALYZE areas").await;

        let points = scatter(20_000, [south, west, height, width].map(f64::from));
        write_positions(site, &points);
        // PostGIS is not asked for the nearest area either.
        site.write(
            "routes.toml",
            one_route(&format!("areas = {:?}\n[routing]\nnearest_within_metres = 0", shared(file))),
        );

        let one_by_one = format!(
            "\\set lat {south} + {height} * random(0, 1000000) / 1e6\n\\set lon {west} + {width} * random(0, 1000000) / 1e6\n{}",
            COVERS.replace("lon, lat", ":lon, :lat")
        );
        let [own, baseline, joined] = medians(async || {
            let own = load(site, "routes --config routes.toml --duration 1s").await;
            let all = sqlx::AssertSqlSafe(format!(
                "SELECT count(({COVERS})) FROM unnest($1::float8[], $2::float8[]) p (lat, lon)"
            ));
            let (lats, lons): (Vec<f64>, Vec<f64>) = points.iter().copied().unzip();
            let mut sql = site.sql().await;

            let started = Instant::now();
            let covered: i64 =
                sqlx::query_scalar(all).bind(lats).bind(lons).fetch_one(&mut sql).await.unwrap();
            let joined = points.len() as f64 / started.elapsed().as_secs_f64();
            assert_eq!(own["routed"], covered);

            [figure(&own, "per_second"), pgbench(site, &one_by_one, "-c 1 -T 2").await, joined]
        })
        .await;

        compare(
            &format!("Routing look-ups a second, {name}"),
            "",
            own,
            baseline,
            "PostGIS, a query each",
        );
        compare("The same", "", own, joined, "PostGIS, all in one query");
    }
}
