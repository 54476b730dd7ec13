use geo::{LineString, Polygon, Rect};
use proptest::prelude::*;

use super::read::{self, Filter};
use super::*;
use crate::model::{Cell, Civic, Metres, Position, Service, Shape};
use crate::properties::{damaged, seeded, shape};

fn square(west: f64, south: f64, side: f64) -> Polygon {
    Rect::new((west, south), (west + side, south + side)).to_polygon()
}

fn areas(to: &str, polygons: Vec<Polygon>) -> Rule {
    Rule {
        to: to.into(),
        areas: vec![Area { label: to.into(), geometry: polygons.into() }],
        ..Rule::default()
    }
}

fn circle(lat: f64, lon: f64, radius: f64) -> Shape {
    Shape::Circle {
        centre: Position::new(lat, lon, None).unwrap(),
        radius: Metres::new(radius).unwrap(),
    }
}

fn outcome(table: &Table, query: &Query) -> String {
    table
        .decide(query)
        .map_or("none".into(), |decision| format!("{} by {}", decision.to, decision.step.name()))
}

fn at(table: &Table, shape: Shape) -> String {
    outcome(table, &Query { shapes: vec![&shape], ..Query::default() })
}

fn address(fields: &[(&str, &str)]) -> Civic {
    Civic {
        fields: fields.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect(),
        ..Civic::default()
    }
}

fn postcodes(text: &str) -> Result<Vec<String>, String> {
    let rows = read::addresses(text, &Filter::new(), |_| Some("ES".into()), &mut Vec::new())?;
    Ok(rows.into_iter().map(|row| row.key.postcode).collect())
}

#[test]
fn a_hole_is_a_hole_in_either_winding_and_a_border_belongs_to_its_area() {
    for reversed in [false, true] {
        let mut hole: LineString = square(1.4, 40.4, 0.2).exterior().clone();
        if reversed {
            hole.0.reverse();
        }
        let ring = Polygon::new(square(1.0, 40.0, 1.0).exterior().clone(), vec![hole]);
        let table = Table::new(vec![areas("ring", vec![ring, square(5.0, 40.0, 1.0)])], 0.0);
        assert_eq!(at(&table, circle(40.5, 1.5, 0.0)), "none");
        assert_eq!(at(&table, circle(40.5, 5.5, 9.0)), "ring by area");
        assert_eq!(at(&table, circle(40.0, 1.5, 0.0)), "ring by nearest");
    }
}

#[test]
fn a_shape_goes_where_most_of_it_is_and_not_where_its_centre_is() {
    let strip = Rect::new((0.99, 40.0), (1.01, 41.0)).to_polygon();
    let table = Table::new(
        vec![
            areas("strip", vec![strip]),
            areas("sides", vec![square(-0.01, 40.0, 1.0), square(1.01, 40.0, 1.0)]),
        ],
        0.0,
    );
    assert_eq!(at(&table, circle(40.5, 1.0, 1000.0)), "strip by area");
    assert_eq!(at(&table, circle(40.5, 1.0, 3000.0)), "sides by area");
}

#[test]
fn an_earlier_area_inside_a_later_one_keeps_its_calls_and_is_reported() {
    let table = Table::new(
        vec![
            areas("city", vec![square(1.4, 40.4, 0.2)]),
            areas("province", vec![square(1.0, 40.0, 1.0)]),
        ],
        0.0,
    );
    assert_eq!(at(&table, circle(40.41, 1.5, 2000.0)), "city by area");
    let boundary =
        table.boundary_around(Position::new(40.1, 1.1, None).unwrap(), "province").unwrap();
    assert_eq!(table.boundary_by_key(&boundary.key).unwrap().polygon.interiors().len(), 1);
    assert_eq!(table.survey()[0].1, "4.0% of province overlaps city of route 0, and goes to city");
}

#[test]
fn a_border_that_crosses_itself_is_reported() {
    let bow = Polygon::new(vec![(0.0, 40.0), (2.0, 42.0), (2.0, 40.0), (0.0, 41.0)].into(), vec![]);
    assert!(
        Table::new(vec![areas("bow", vec![bow])], 0.0).survey()[0]
            .1
            .contains("crosses itself at 40.66667, 0.66667")
    );
}

#[test]
fn each_step_is_tried_in_its_order() {
    let cell_key = CellKey { mcc: 214, mnc: Some(7), area: Some(5), id: Some(99) };
    let civic_key = |postcode: &str, region: &str| CivicKey {
        country: "ES".into(),
        postcode: postcode.into(),
        region: region.into(),
        ..CivicKey::default()
    };
    let rule = |to: &str| Rule { to: to.into(), ..Rule::default() };
    let rules = vec![
        Rule { default: true, ..rule("fallback") },
        Rule { cells: vec![CellKey { mcc: 208, ..CellKey::default() }], ..rule("france") },
        Rule { addresses: vec![civic_key("28", ""), civic_key("", "Ávila")], ..rule("province") },
        Rule { addresses: vec![civic_key("280", "")], cells: vec![cell_key], ..rule("city") },
        areas("coast", vec![square(1.0, 40.0, 1.0)]),
    ];
    let table = Table::new(rules, 2000.0);
    let cell = |mcc: &str, area| {
        vec![Cell { mcc: mcc.into(), mnc: Some("07".into()), area, id: Some(99), serving: true }]
    };
    let (home, abroad) = (cell("214", Some(5)), cell("208", None));
    let (beach, sea, vague) =
        (circle(39.99, 1.5, 9.0), circle(39.97, 1.5, 9.0), circle(44.0, 1.5, 400_000.0));
    let (spanish, bare) =
        (address(&[("country", "ES"), ("PC", "28801")]), address(&[("PC", "28013")]));
    let (french, region) = (
        address(&[("country", "FR"), ("PC", "28000")]),
        address(&[("country", "ES"), ("A2", "AVILA")]),
    );
    for (shape, address, cells, expected) in [
        (Some(&beach), None, &home, "coast by nearest"),
        (Some(&sea), Some(&spanish), &home, "city by cell"),
        (None, None, &cell("214", None), "city by cell"),
        (None, None, &cell("214", Some(6)), "fallback by default"),
        (None, Some(&spanish), &abroad, "province by address"),
        (None, Some(&region), &vec![], "province by address"),
        (None, Some(&french), &vec![], "fallback by default"),
        (Some(&vague), Some(&bare), &abroad, "france by mcc"),
        (None, Some(&bare), &vec![], "city by address_without_country"),
        (Some(&vague), None, &vec![], "coast by fringe"),
    ] {
        assert_eq!(
            outcome(
                &table,
                &Query { shapes: Vec::from_iter(shape), addresses: Vec::from_iter(address), cells }
            ),
            expected
        );
    }
    assert_eq!(
        outcome(&table, &Query { shapes: vec![&sea, &circle(40.5, 1.5, 9.0)], ..Query::default() }),
        "coast by other_position"
    );
}

#[test]
fn a_sub_service_does_not_reach_into_a_neighbours_area() {
    let (sos, police) = (Service::sos(), Service::parse("urn:service:sos.police").unwrap());
    let table = |to, west| Table::new(vec![areas(to, vec![square(west, 40.0, 1.0)])], 2000.0);
    let routes =
        Routes([(police.clone(), table("police", 1.0)), (sos, table("neighbour", 2.0))].into());
    let to = |lon| {
        routes
            .decide(&police, &Query { shapes: vec![&circle(40.5, lon, 9.0)], ..Query::default() })
            .unwrap()
            .1
            .to
    };
    assert_eq!([0.99, 1.99, 2.01].map(to), ["police", "police", "neighbour"]);
}

#[test]
fn a_table_reads_the_same_however_a_spreadsheet_saved_it() {
    for text in [
        "mcc,mnc,cell\n214,07,12345\n",
        "mcc,mnc,cell,kind\n214,07,12345,Cell\nmcc,mnc,cell,kind",
        "sep=;\r\nCells, as of March;;\r\n\r\n;;\r\nMCC;MNC;Cell ID;Note\r\n214;7;12345,0;\"a;b\"\r\n;;\r\n",
        "cid\tmcc\tmnc\r0x3039\t 214 \t=\"07\"\r# the end\r",
    ] {
        let rows = read::cells(text, &Filter::new()).unwrap();
        assert_eq!(
            Vec::from_iter(rows.iter().map(|row| row.key)),
            [CellKey { mcc: 214, mnc: Some(7), area: None, id: Some(12345) }]
        );
    }
    for (text, cause) in [
        ("mcc,mnc,cell\n\n214,7,1.23E+08", "line 3: the cell 1.23E+08 has been rounded"),
        ("mcc,mnc,cell\n214,7,", "line 2: it gives no cell"),
        ("214,7,1", "no header row"),
        ("mcc;mnc;ECGI\n214;7;100", "column ecgi"),
        ("mcc\n#N/A", "line 2"),
    ] {
        let error = read::cells(text, &Filter::new()).err().unwrap();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_lost_leading_zero_is_put_back_or_named() {
    assert_eq!(postcodes("postcode\n8001\n17001").unwrap(), ["08001", "17001"]);
    assert_eq!(postcodes("Código postal\n8\n1\n17").unwrap(), ["08", "01", "17"]);
    assert_eq!(postcodes("postcode\n28\n280\n8*\n2801*").unwrap(), ["28", "280", "8", "2801"]);
    assert_eq!(
        postcodes("country,postcode\nBE,1000\nDE,80\nDE,801").unwrap(),
        ["1000", "80", "801"]
    );
    for ambiguous in [
        "postcode\n8001\n8002",
        "postcode\n8002\n08001",
        "country,postcode\nIT,118\nIT,20121",
        "country,postcode\nDE,1\nDE,80",
        "country,postcode\nDE,10\nDE,801\nDE,802",
    ] {
        assert!(postcodes(ambiguous).unwrap_err().contains("line 2: the postcode"), "{ambiguous}");
    }
}

const GEOJSON: &str = r#"{"type":"FeatureCollection","features":[{"type":"Feature","properties":{"name":"Ávila","code":5},
    "geometry":{"type":"Polygon","coordinates":[[[1.5,40],[2,40],[2,41],[1.5,40]]]}}]}"#;

#[test]
fn a_boundary_file_that_would_be_misread_is_refused_by_name() {
    let select = |text: &str, name: &str, value: &str| {
        read::select(&read::geojson(text)?, &Filter::from([(name.into(), vec![value.into()])]))
    };
    assert!(select(GEOJSON, "NAME", "avila").is_ok() && select(GEOJSON, "code", "05").is_ok());
    let named = GEOJSON.replacen(
        '{',
        r#"{"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::25830"}},"#,
        1,
    );
    for (text, name, cause) in [
        (&*named, "name", "EPSG::25830"),
        (&GEOJSON.replace("41", "4474000"), "name", "seems to be projected"),
        (&GEOJSON.replace("41", "40"), "name", "encloses nothing"),
        (GEOJSON, "nombre", "There are: code, name"),
        (GEOJSON, "code", "There are: 5"),
    ] {
        let error = select(text, name, "Ávila").err().unwrap();
        assert!(error.contains(cause), "{error}");
    }
    for (prj, name) in [
        (r#"PROJCS["ETRS89_UTM_zone_30N",GEOGCS["GCS_ETRS_1989"]]"#, "ETRS89_UTM"),
        (r#"GEOGCS["ED50",TOWGS84[-87]]"#, "ED50"),
    ] {
        assert!(
            read::shapefile(&read::Shapefile { shp: &[], dbf: &[], prj, cpg: "" })
                .err()
                .unwrap()
                .contains(name)
        );
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_shape_on_earth_is_in_an_area_that_covers_the_earth(shape in shape()) {
        let table = Table::new(vec![areas("earth", vec![Rect::new((-180.0, -90.0), (180.0, 90.0)).to_polygon()])], 0.0);
        prop_assert_eq!(at(&table, shape), "earth by area");
    }

    #[test]
    fn a_damaged_boundary_file_gives_areas_on_earth_or_a_cause(bytes in damaged(GEOJSON.into())) {
        match read::geojson(&String::from_utf8_lossy(&bytes)).and_then(|features| read::select(&features, &Filter::new())) {
            Ok(areas) => prop_assert!(areas.iter().all(|area| area.bounds().upper()[1] <= 90.001)),
            Err(cause) => prop_assert!(!cause.is_empty()),
        }
    }

    #[test]
    fn a_damaged_table_gives_postcodes_or_a_cause(bytes in damaged("Title\ncountry;postcode;psap\nES;8001;a\nES;28013;b\n".into())) {
        match postcodes(&String::from_utf8_lossy(&bytes)) {
            Ok(codes) => prop_assert!(codes.iter().all(|code| code.is_ascii() && !code.contains('*'))),
            Err(cause) => prop_assert!(cause.starts_with("line") || cause.starts_with("it has")),
        }
    }
}
