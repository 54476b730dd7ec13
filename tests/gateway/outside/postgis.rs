//! PostGIS as a second opinion on routing.

use std::fs;

use sqlx::{Connection, PgConnection};

use super::*;

const POINTS: usize = 10_000;
/// In the Treviño enclave, which is Burgos inside Álava.
const TREVINO: (f64, f64) = (42.735, -2.7);

/// Seeded points in a box, and a fifth of them around the enclave.
fn points(south: f64, west: f64, height: f64, width: f64) -> Vec<(f64, f64)> {
    let around = scatter(POINTS / 5, [42.6, -2.95, 0.3, 0.5]);
    [vec![TREVINO], scatter(POINTS - around.len() - 1, [south, west, height, width]), around]
        .concat()
}

#[tokio::test]
#[ignore = "needs ../shared and Debian's postgresql with PostGIS"]
async fn seeded_points_route_as_postgis_says_from_geojson_and_from_a_shapefile() {
    let site = Site::embedded().await;
    let port = site.base_port + 19;
    let _postgres = start_postgres(&site, port).await;
    let mut sql = PgConnection::connect(&format!("postgres://pemea@127.0.0.1:{port}/postgres"))
        .await
        .unwrap();
    sqlx::raw_sql("CREATE EXTENSION postgis; CREATE TABLE areas (name text, shape geometry); CREATE INDEX ON areas USING gist (shape)").execute(&mut sql).await.unwrap();
    for (files, points, enclave) in [
        (
            &["boundaries/spain-provinces.geojson", "boundaries/spain-provinces.shp"][..],
            points(35.0, -9.5, 9.0, 14.0),
            "Burgos",
        ),
        (&["boundaries/europe-countries.geojson"], points(35.0, -11.0, 35.0, 45.0), "Spain"),
    ] {
        sqlx::raw_sql("TRUNCATE areas").execute(&mut sql).await.unwrap();
        let load = "INSERT INTO areas SELECT f #>> '{properties,name}', ST_GeomFromGeoJSON(f -> 'geometry')
                    FROM json_array_elements($1::json -> 'features') f WHERE f #>> '{properties,name}' IS NOT NULL RETURNING name";
        let names: Vec<String> = sqlx::query_scalar(load)
            .bind(fs::read_to_string(shared(files[0])).unwrap())
            .fetch_all(&mut sql)
            .await
            .unwrap();
        let covers = "SELECT (SELECT name FROM areas WHERE ST_Covers(shape, ST_Point(lon, lat, 4326)) LIMIT 1)
                      FROM unnest($1::float8[], $2::float8[]) WITH ORDINALITY p(lat, lon, n) ORDER BY n";
        let (lats, lons): (Vec<_>, Vec<_>) = points.iter().copied().unzip();
        let expected: Vec<Option<String>> =
            sqlx::query_scalar(covers).bind(lats).bind(lons).fetch_all(&mut sql).await.unwrap();
        assert_eq!(expected[0].as_deref(), Some(enclave));
        assert!((POINTS / 3..POINTS).contains(&expected.iter().flatten().count()));
        for file in files {
            let routed =
                routed(&site, &format!("areas = {:?}", shared(file)), &names, &points).await;
            let wrong: Vec<_> = points
                .iter()
                .zip(routed.iter().zip(&expected))
                .filter(|(_, (routed, expected))| routed != expected)
                .collect();
            assert!(routed.len() == POINTS && wrong.is_empty(), "{file}: {wrong:?}");
        }
    }
}
