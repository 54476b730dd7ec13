use geo::{LineString, Polygon, Rect};
use proptest::prelude::*;

use super::*;
use crate::model::{Cell, Civic, Metres, Position, Service, Shape};
use crate::properties::{seeded, shape};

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
fn a_name_matches_however_its_letters_are_typed() {
    let key =
        |city: &str| CivicKey { country: "DE".into(), city: city.into(), ..CivicKey::default() };
    let cities =
        ["Wrocław", "København", "Gießen", "Aarhus", "Þórshöfn", "Βόλος", "Hörde", "Hoerde"];
    let rules =
        cities.map(|it| Rule { to: it.into(), addresses: vec![key(it)], ..Rule::default() });
    let table = Table::new(rules.into(), 0.0);

    for (typed, expected) in [
        ("WROCLAW", "Wrocław"),
        ("Kobenhavn", "København"),
        ("Koebenhavn", "København"),
        ("GIESSEN", "Gießen"),
        ("Århus", "Aarhus"),
        ("Thorshofn", "Þórshöfn"),
        ("ΒΟΛΟΣ", "Βόλος"),
        ("Horde", "Hörde"),
        ("Hoerde", "Hoerde"),
    ] {
        let address = address(&[("country", "de"), ("A3", typed)]);
        let query = Query { addresses: vec![&address], ..Query::default() };
        assert_eq!(outcome(&table, &query), format!("{expected} by address"));
    }
}

fn gaps_among(polygons: Vec<Polygon>) -> Vec<String> {
    let rules =
        polygons.into_iter().zip('a'..).map(|(it, name)| areas(&name.to_string(), vec![it]));
    let remarks = Table::new(rules.collect(), 0.0).survey().into_iter().map(|(_, words)| words);
    remarks.filter(|words| words.contains("gap")).collect()
}

#[test]
fn a_strip_or_a_hole_between_neighbours_is_a_gap() {
    let strip = gaps_among(vec![square(1.0, 40.0, 1.0), square(2.01, 40.0, 1.0)]);
    assert!(
        matches!(&strip[..], [it] if it.contains(" m wide, lies between a and b near 40.")),
        "{strip:?}"
    );
    assert!(strip[0].contains("about 84"), "{strip:?}");

    let lid = Rect::new((1.0, 41.0), (3.01, 42.0)).to_polygon();
    assert_eq!(gaps_among(vec![square(1.0, 40.0, 1.0), square(2.01, 40.0, 1.0), lid]).len(), 1);

    let places = (0..9).filter(|place| *place != 4);
    let ring = places.map(|it| square(f64::from(1 + it % 3), f64::from(40 + it / 3), 1.0));
    let hole = gaps_among(ring.collect());
    assert!(
        matches!(&hole[..], [it] if it.starts_with("a gap of 92") && it.contains("b, d, e and g")),
        "{hole:?}"
    );

    let holed = Polygon::new(
        square(1.0, 40.0, 1.0).into_inner().0,
        vec![square(1.4, 40.4, 0.2).into_inner().0],
    );
    assert_eq!(gaps_among(vec![holed, square(1.41, 40.41, 0.18)]).len(), 1);
}

#[test]
fn a_shared_border_a_lake_a_bay_a_corner_and_the_open_sea_are_no_gaps() {
    let lake = square(1.4, 40.4, 0.2).into_inner().0;
    let with_lake = Polygon::new(square(1.0, 40.0, 1.0).into_inner().0, vec![lake]);
    let across_a_bay = vec![(2.0, 40.0), (3.0, 40.0), (3.0, 41.0), (2.05, 41.0), (2.0, 40.5)];

    for neighbour in [
        square(2.0, 40.0, 1.0),
        square(2.000_001, 40.0, 1.0),
        Polygon::new(across_a_bay.into(), vec![]),
        square(2.05, 41.05, 1.0),
        square(2.5, 40.0, 1.0),
    ] {
        assert_eq!(gaps_among(vec![with_lake.clone(), neighbour]), [""; 0]);
    }
    let parted_by_a_third = [1.0, 2.05].map(|west| square(west, 40.0, 1.0));
    let third = Rect::new((2.0, 40.0), (2.05, 41.0)).to_polygon();
    assert_eq!(gaps_among([&parted_by_a_third[..], &[third]].concat()), [""; 0]);
}

#[test]
fn an_area_far_from_its_country_is_noticed_and_a_swap_is_named() {
    let remark = |west, south, country| {
        misplacement(&areas("a", vec![square(west, south, 1.0)]).areas, country)
    };

    for (west, south) in [(-4.0, 40.0), (-16.0, 28.0)] {
        assert_eq!(remark(west, south, Some("ES")), None);
    }
    for country in [Some("ES"), None] {
        assert!(remark(40.0, -4.0, country).unwrap().contains("Swapping latitude and longitude"));
    }
    assert!(remark(35.1, 32.5, Some("CY")).unwrap().contains("Swapping"));
    assert!(remark(20.0, 50.0, Some("ES")).unwrap().ends_with("coordinate system, and `where`"));
    assert_eq!([remark(-100.0, 40.0, None), remark(-100.0, 40.0, Some("US"))], [None, None]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_shape_on_earth_is_in_an_area_that_covers_the_earth(shape in shape()) {
        let table = Table::new(vec![areas("earth", vec![Rect::new((-180.0, -90.0), (180.0, 90.0)).to_polygon()])], 0.0);
        prop_assert_eq!(at(&table, shape), "earth by area");
    }
}
