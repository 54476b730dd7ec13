//! Boundaries and tables as GDAL writes them. A converted file must route as its original does.

use geo::{Coord, Distance, Euclidean, Line, LinesIter, MultiPolygon};

use super::*;

const POINTS: usize = 10_000;
const METRES_PER_DEGREE: f64 = 111_195.0;
/// Each writes `out.EXTENSION` from `original.geojson`, in the system `$CRS`.
const PROJECTED_FORMATS: [(&str, &str); 4] = [
    ("gpkg", "ogr2ogr -t_srs $CRS -nlt PROMOTE_TO_MULTI out.gpkg original.geojson"),
    ("shp", "ogr2ogr -t_srs $CRS -lco ENCODING=UTF-8 out.shp original.geojson"),
    ("shp.zip", "ogr2ogr -t_srs $CRS -lco ENCODING=UTF-8 out.shp.zip original.geojson"),
    ("geojson", "ogr2ogr -t_srs $CRS out.geojson original.geojson"),
];

/// An original, and where it routes seeded points.
struct Original<'s> {
    site: &'s Site,
    names: Vec<String>,
    edges: Vec<Line>,
    points: Vec<(f64, f64)>,
    routes: Vec<Option<String>>,
    /// A point that is this near to a border may go either way.
    metres: f64,
}

async fn shell(site: &Site, line: &str) {
    run(Command::new("sh").args(["-ec", line]).current_dir(site.path(""))).await.ok();
}

impl<'s> Original<'s> {
    /// The features of a shared file that `ogr2ogr` picks with `options`.
    async fn new(site: &'s Site, file: &str, options: &str, metres: f64) -> Self {
        let source = shared(&format!("boundaries/{file}.geojson"));
        let line = format!("ogr2ogr -select name -nln areas {options} original.geojson {source:?}");
        shell(site, &format!("rm -f original.geojson; {line}")).await;

        let collection: geojson::FeatureCollection = site.read("original.geojson").parse().unwrap();
        let (mut names, mut edges) = (Vec::new(), Vec::new());
        for feature in &collection.features {
            names.extend(feature.property("name").and_then(Value::as_str).map(str::to_owned));
            edges.extend(polygons(feature).lines_iter());
        }

        let points = points_around(&edges, metres);
        let routes = routed(site, "areas = 'original.geojson'", &names, &points).await;
        assert!((POINTS / 5..POINTS).contains(&routes.iter().flatten().count()));
        Self { site, names, edges, points, routes, metres }
    }

    /// `line` writes a file, and `keys` name it.
    async fn assert_same(&self, line: &str, keys: &str) {
        shell(self.site, &format!("rm -f out.*; {line}")).await;
        let routes = routed(self.site, keys, &self.names, &self.points).await;
        assert_eq!(routes.len(), POINTS);

        let changed = (0..POINTS).filter(|index| routes[*index] != self.routes[*index]);
        for point in changed.map(|index| self.points[index]) {
            let metres = self.metres_from_border(point);
            assert!(metres <= self.metres, "{line}: {point:?} is {metres} m from a border");
        }
    }

    async fn assert_same_in(&self, code: u32, formats: &[(&str, &str)]) {
        for (extension, line) in formats {
            let line = format!("CRS=EPSG:{code}; {line}");
            self.assert_same(&line, &format!("areas = 'out.{extension}'")).await;
        }
    }

    fn metres_from_border(&self, (lat, lon): (f64, f64)) -> f64 {
        let flat = |at: Coord| Coord { x: (at.x - lon) * lat.to_radians().cos(), y: at.y - lat };
        let distance = |edge: &Line| {
            Euclidean.distance(Coord::zero(), &Line::new(flat(edge.start), flat(edge.end)))
        };
        self.edges.iter().map(distance).fold(f64::MAX, f64::min) * METRES_PER_DEGREE
    }
}

fn polygons(feature: &geojson::Feature) -> MultiPolygon {
    match geo::Geometry::try_from(feature.geometry.as_ref().unwrap()).unwrap() {
        geo::Geometry::Polygon(polygon) => polygon.into(),
        other => other.try_into().unwrap(),
    }
}

/// Scattered points would seldom meet an error of a few metres, so half lie just past `metres` from an edge.
fn points_around(edges: &[Line], metres: f64) -> Vec<(f64, f64)> {
    let corners = geo::LineString::from_iter(edges.iter().map(|edge| edge.start));
    let extent = geo::BoundingRect::bounding_rect(&corners).unwrap();
    let scattered =
        scatter(POINTS / 2, [extent.min().y, extent.min().x, extent.height(), extent.width()]);

    let beside = |(pick, along): (f64, f64)| {
        let edge = edges[(pick * edges.len() as f64) as usize];
        let (on, narrowing) = (edge.start + edge.delta() * along, edge.start.y.to_radians().cos());
        let (east, north) = (edge.dx() * narrowing, edge.dy());

        let side = if along < 0.5 { 1.05 } else { -1.05 };
        let step = side * metres / METRES_PER_DEGREE / east.hypot(north).max(1e-12);
        (on.y + east * step, (on.x - north * step / narrowing).clamp(-180.0, 180.0))
    };
    let near = scatter(POINTS / 2, [0.0, 0.0, 1.0, 1.0]).into_iter().map(beside);
    scattered.into_iter().chain(near).collect()
}

#[tokio::test]
#[ignore = "needs ../shared, gdal-bin and topojson-server"]
async fn every_format_routes_as_the_original() {
    let site = Site::embedded().await;
    for file in ["spain-provinces", "europe-countries"] {
        let original = Original::new(&site, file, "", 1.0).await;
        original.assert_same_in(4326, &PROJECTED_FORMATS[..3]).await;

        let two_layers = "ogr2ogr -nln first -limit 1 out.gpkg original.geojson
            ogr2ogr -update -dim XYZM -nlt MULTISURFACE -nln second out.gpkg original.geojson";
        // GDAL reads TopoJSON and does not write it.
        for (line, keys) in [
            (two_layers, "areas = 'out.gpkg'\nlayer = 'second'"),
            ("ogr2ogr -f KML out.kml original.geojson", "areas = 'out.kml'"),
            ("ogr2ogr -f LIBKML out.kmz original.geojson", "areas = 'out.kmz'"),
            ("geo2topo -q 1e9 original.geojson >out.json", "areas = 'out.json'"),
            ("gzip <original.geojson >out.gz", "areas = 'out.gz'"),
        ] {
            original.assert_same(line, keys).await;
        }
    }
}

#[tokio::test]
#[ignore = "needs ../shared, gdal-bin and topojson-server"]
async fn the_systems_of_all_europe_route_as_the_original_in_every_format_that_can_state_them() {
    let site = Site::embedded().await;
    let original = Original::new(&site, "spain-provinces", "", 1.0).await;

    for code in [25830, 32630, 3035, 3034, 3857, 4258] {
        original.assert_same_in(code, &PROJECTED_FORMATS).await;
    }
    for (line, keys) in [
        (
            "ogr2ogr -t_srs EPSG:25830 out.shp original.geojson; rm out.prj",
            "areas = 'out.shp'\ncrs = 25830",
        ),
        (
            "ogr2ogr -t_srs EPSG:3035 out.geojson original.geojson; geo2topo out.geojson >out.json",
            "areas = 'out.json'\ncrs = 'EPSG:3035'",
        ),
    ] {
        original.assert_same(line, keys).await;
    }

    let original = Original::new(&site, "europe-countries", "", 1.0).await;
    for code in [3035, 3857] {
        original.assert_same_in(code, &PROJECTED_FORMATS[..1]).await;
    }
}

async fn assert_national(systems: &[(&str, &[u32])], metres: f64) {
    let site = Site::embedded().await;
    for (country, codes) in systems {
        // Overseas land is in other systems. Where their extents overlap, GDAL may give Czechia
        // Slovakia's shift or the other way round.
        let extent = match *country {
            "Czechia" => "12.1 48.6 16.8 51",
            "Slovakia" => "18.9 47.8 22.5 49.6",
            _ => "-25 34 45 72",
        };
        let options = format!("-where \"admin = '{country}'\" -clipsrc {extent}");
        let original = Original::new(&site, "europe-countries", &options, metres).await;
        for code in *codes {
            original.assert_same_in(*code, &PROJECTED_FORMATS[..2]).await;
        }
    }
}

#[tokio::test]
#[ignore = "needs ../shared and gdal-bin"]
async fn the_national_systems_on_etrs89_route_as_the_original_to_a_metre() {
    let systems: [(&str, &[u32]); 17] = [
        ("Austria", &[3416]),
        ("Belgium", &[3812]),
        ("Bulgaria", &[7801]),
        ("Croatia", &[3765]),
        ("Estonia", &[3301]),
        ("Finland", &[3067]),
        ("France", &[2154]),
        ("Germany", &[25832, 4647]),
        ("Iceland", &[3057]),
        ("Ireland", &[2157]),
        ("Italy", &[6875]),
        ("Latvia", &[3059]),
        ("Lithuania", &[3346]),
        ("Poland", &[2180]),
        ("Portugal", &[3763]),
        ("Slovenia", &[3794]),
        ("Sweden", &[3006]),
    ];
    assert_national(&systems, 1.0).await;
}

#[tokio::test]
#[ignore = "needs ../shared and gdal-bin"]
async fn the_systems_whose_datum_is_shifted_route_as_the_original_to_five_metres() {
    let systems: [(&str, &[u32]); 17] = [
        ("Austria", &[31287]),
        ("Belgium", &[31370]),
        ("Cyprus", &[6312]),
        ("Czechia", &[5514]),
        ("Finland", &[2393]),
        ("France", &[27572]),
        ("Germany", &[31467]),
        ("Greece", &[2100]),
        ("Hungary", &[23700]),
        ("Ireland", &[29903]),
        ("Luxembourg", &[2169]),
        ("Netherlands", &[28992]),
        ("Romania", &[3844]),
        ("Slovakia", &[5514, 8353]),
        ("Sweden", &[3021]),
        ("Switzerland", &[2056, 21781]),
        ("United Kingdom", &[27700, 4277]),
    ];
    assert_national(&systems, 5.0).await;
}

#[tokio::test]
#[ignore = "needs ../shared and gdal-bin"]
async fn the_line_that_check_gives_for_a_file_mends_it() {
    let site = Site::embedded().await;
    // There and back through ED50, GDAL itself is some metres out.
    let original = Original::new(&site, "spain-provinces", "-spat -5 39 -3 41", 20.0).await;

    for (writing, file, cause, mended) in [
        ("", "out.gml", "it is GML", "converted.gpkg"),
        ("", "out.fgb", "it is FlatGeobuf", "converted.gpkg"),
        ("-f ESRI\\ Shapefile -t_srs EPSG:23030", "out.shp", "ED", "converted.gpkg"),
        ("-ct '+proj=axisswap +order=2,1'", "out.geojson", "far from ES", "swapped.geojson"),
    ] {
        shell(&site, &format!("rm -f converted.*; ogr2ogr {writing} {file} original.geojson"))
            .await;
        site.write(
            "one.toml",
            site.read("gateway.toml") + &format!("[[route]]\nto = 'madrid'\nareas = '{file}'"),
        );
        let said = site.run(&["check", "--offline", "--config", "one.toml"]).await.out;

        let line =
            said.lines().find(|line| line.contains("ogr2ogr")).unwrap_or_else(|| panic!("{said}"));
        assert_has(line, cause);
        shell(&site, &line[line.find("ogr2ogr").unwrap()..]).await;
        original.assert_same("", &format!("areas = '{mended}'")).await;
    }
}

#[tokio::test]
#[ignore = "needs gdal-bin"]
async fn a_geopackages_layer_is_chosen_even_in_an_archive_and_unsaved_changes_are_not_missed() {
    let site = Site::embedded().await;
    let lines = "for name in Madrid Barcelona; do
            ogr2ogr -append -nln $name -where \"name = '$name'\" two.gpkg areas.geojson
        done
        python3 -m zipfile -c both.zip two.gpkg areas.geojson
        cp two.gpkg open.gpkg; echo changes >open.gpkg-wal";
    shell(&site, lines).await;

    for (keys, answer) in [
        ("areas = 'two.gpkg'", "Name one with `layer`: Barcelona, Madrid"),
        ("areas = 'two.gpkg'\nlayer = 'barcelona'", "No route"),
        ("areas = 'both.zip'", "Name one with `layer`: two.gpkg, areas.geojson"),
        ("areas = 'both.zip'\nlayer = 'areas'", "To p"),
        ("areas = 'both.zip'\nlayer = 'two.gpkg/Madrid'", "To p"),
        ("areas = 'open.gpkg'\nlayer = 'Madrid'", "Close the program that has it open"),
    ] {
        site.write("routes.toml", one_route(keys));
        let ran = site.run(&["route", "--config", "routes.toml", "--position", "40.4,-3.7"]).await;
        assert_has(&(ran.out + &ran.err), answer);
    }
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn sound_boundaries_get_no_notice() {
    let site = Site::embedded().await;
    let provinces = shared("boundaries/spain-provinces.shp");
    let sample = site.read("gateway.toml");
    let without_routes = sample.split("[[route]]").next().unwrap();
    site.write(
        "gateway.toml",
        format!("{without_routes}[[route]]\nto = 'madrid'\nareas = {provinces:?}"),
    );

    assert_lacks(&site.ok(&["check"]).await, "notice");
}

#[tokio::test]
#[ignore = "needs gdal-bin"]
async fn a_table_routes_the_same_as_a_workbook_or_gzipped() {
    let site = Site::embedded().await;
    site.write("civic.csv", "Code postal,Ville\n08013,\n28013,\n,Ávila\n");
    site.write("cells.csv", "mcc,mnc,nci\n214,07,68719476735\n");

    for (extension, writing) in [
        ("xlsx", "ogr2ogr -oo AUTODETECT_TYPE=YES $1.xlsx $1.csv"),
        ("ods", "ogr2ogr -oo AUTODETECT_TYPE=YES $1.ods $1.csv"),
        ("csv.gz", "gzip -k $1.csv"),
    ] {
        shell(&site, &format!("save() {{ {writing}; }}; save civic; save cells")).await;
        site.write(
            "routes.toml",
            one_route(&format!("civic = 'civic.{extension}'\ncells = 'cells.{extension}'")),
        );

        for (caller, code) in [
            ("--postcode 08013", 0),
            ("--postcode 80130", 3),
            ("--city AVILA", 0),
            ("--cell 214-07-68719476735", 0),
            ("--cell 214-07-68719476734", 3),
        ] {
            let mut route = site.command(&["route", "--config", "routes.toml", "--country", "ES"]);
            let ran = run(route.args(caller.split(' '))).await;
            assert_eq!(ran.code, code, "{extension} {caller}: {ran:?}");
        }
    }
}
