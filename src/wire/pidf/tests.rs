use time::macros::datetime;

use super::*;
use crate::model::{Fix, Holder, Shape, Time, Warning};
use crate::wire::xml::Source;

const NOW: Time = datetime!(2026-01-01 12:00 UTC);
const PREFIXES: &str = r#"xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
    xmlns:bp="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy" xmlns:dm="urn:ietf:params:xml:ns:pidf:data-model"
    xmlns:ca="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr" xmlns:gml="http://www.opengis.net/gml"
    xmlns:gs="http://www.opengis.net/pidflo/1.0" xmlns:x="http://vendor.example/""#;
const FLAT: &str = r#"srsName="urn:ogc:def:crs:EPSG::4326""#;

fn document(xml: &str) -> Fix {
    read(Source::decode(xml.as_bytes(), None).unwrap().parse().unwrap().root_element(), NOW)
}

fn presence(body: &str) -> Fix {
    document(&format!("<presence {PREFIXES}>{body}</presence>"))
}

fn geopriv(info: &str, rest: &str) -> String {
    format!("<gp:geopriv>{rest}<gp:location-info>{info}</gp:location-info></gp:geopriv>")
}

fn located(info: &str, rest: &str) -> Fix {
    presence(&format!("<tuple id='1 a'><status>{}</status></tuple>", geopriv(info, rest)))
}

fn point(pos: &str) -> String {
    format!("<gml:Point {FLAT}><gml:pos>{pos}</gml:pos></gml:Point>")
}

fn polygon(list: &str) -> String {
    let ring = format!("<gml:LinearRing><gml:posList>{list}</gml:posList></gml:LinearRing>");
    format!("<gml:Polygon {FLAT}><gml:exterior>{ring}</gml:exterior></gml:Polygon>")
}

fn centre(fix: &Fix) -> Option<(f64, f64)> {
    fix.shape()?.origin().map(|at| (at.lat(), at.lon()))
}

#[test]
fn every_spelling_of_one_position_reads_the_same() {
    let dms = "<gml:coordinates>40:30:00N 3:15:00W</gml:coordinates>";
    for info in [
        point("40.5 -3.25"),
        point("\n 40.<!-- metres -->5\t-3.25 "),
        point("40.5,-3.25"),
        point("40,5 -3,25"),
        point("40.5 -3.25 650"), point("40,5 -3,25 650"), point("40.5,-3.25 650"), point("40.5 -3.25 null"),
 point("40:30:00 N 3:15:00 W"), point("40°30'00\"N, 3°15'00\"W 650"),
        format!("<gml:location><gml:Point srsName='epsg:4326'>{dms}</gml:Point></gml:location>"),
        "<gml:Point srsName='urn:ogc:def:crs:OGC:1.3:CRS84'><gml:pos>-3.25 40.5</gml:pos></gml:Point>".into(),
        format!("<x:Point><x:pos>1 1</x:pos></x:Point><gml:Point {FLAT}><x:pos>2 2</x:pos><gml:pos>40.5 -3.25</gml:pos></gml:Point>"),
    ] {
        let fix = located(&info, "");
        assert_eq!((centre(&fix), fix.locations.len()), (Some((40.5, -3.25)), 1), "{info}");
    }
}

#[test]
fn what_is_not_a_position_is_dropped_with_its_cause() {
    let offset = format!(
        "<r:relative-location xmlns:r='urn:ietf:params:xml:ns:pidf:geopriv10:relative'><r:offset>{}</r:offset></r:relative-location>",
        point("10 20")
    );
    for (info, cause) in [
        (point("0 0"), Warning::PositionIsZero),
        (point("0.0 -0.0 12"), Warning::PositionIsZero),
        (point("NaN 3"), Warning::PositionUnreadable),
        (point("40.5"), Warning::PositionUnreadable),
        (point("40,41"), Warning::PositionUnreadable),
        (point("40,42,-3"), Warning::PositionUnreadable),
        (point("40,42 -3"), Warning::PositionUnreadable),
        (point("91 3"), Warning::PositionOutOfRange),
        (point("40 181"), Warning::PositionOutOfRange),
        (
            "<gml:Point srsName='EPSG:25830'><gml:pos>44 47</gml:pos></gml:Point>".into(),
            Warning::UnknownCrs,
        ),
        (
            "<ca:civicAddress><ca:FLR>2</ca:FLR></ca:civicAddress>".into(),
            Warning::AddressIncomplete,
        ),
        (polygon("40 -3 41 -3"), Warning::ShapeUnreadable),
        (polygon(&"40.1 -3.1 ".repeat(2000)), Warning::TooManyVertices),
        (offset, Warning::LocationIgnored),
    ] {
        let fix = located(&info, "");
        assert!(fix.locations.is_empty(), "{info}");
        assert!(
            fix.warnings.contains(&cause) && fix.warnings.contains(&Warning::NoLocation),
            "{cause:?}: {:?}",
            fix.warnings
        );
    }
}

#[test]
fn a_list_keeps_its_vertices_across_comments_and_stray_altitudes() {
    let plain = located(&polygon("40.1 -3.1 40.2 -3.1 40.2 -3.2 40.1 -3.1"), "");
    let commented =
        located(&polygon("40.1 -3.1 <!--A--> 40.2 -3.1\n<!--B--> 40.2 -3.2 40.1 -3.1"), "");
    let raised = located(&polygon("40.1 -3.1 9 40.2 -3.1 9 40.2 -3.2 9 40.1 -3.1 9"), "");
    let ground = |fix: &Fix| {
        fix.shape().unwrap().outline().iter().map(|at| (at.lat(), at.lon())).collect::<Vec<_>>()
    };
    assert_eq!(ground(&plain), [(40.1, -3.1), (40.2, -3.1), (40.2, -3.2)]);
    assert_eq!((ground(&commented), ground(&raised)), (ground(&plain), ground(&plain)));
}

#[test]
fn radians_become_degrees() {
    let axes = "<gs:semiMajorAxis>90</gs:semiMajorAxis><gs:semiMinorAxis>40</gs:semiMinorAxis>";
    let angle =
        "<gs:orientation uom='urn:ogc:def:uom:EPSG::9101'>1.5707963267948966</gs:orientation>";
    let fix = located(
        &format!("<gs:Ellipse {FLAT}><gml:pos>40 -3</gml:pos>{axes}{angle}</gs:Ellipse>"),
        "",
    );
    assert!(
        matches!(fix.shape(), Some(Shape::Ellipse { orientation, .. }) if orientation.get() == 90.0)
    );
}

#[test]
fn an_unreadable_size_leaves_the_centre_but_never_the_mast() {
    let circle = located(
        &format!("<gs:Circle {FLAT}><gml:pos>40 -3</gml:pos><gs:radius>-1</gs:radius></gs:Circle>"),
        "",
    );
    assert!(matches!(circle.shape(), Some(Shape::Point(_))));
    assert!(circle.warnings.contains(&Warning::UncertaintyUnreadable));
    assert!(
        located(&format!("<gs:ArcBand {FLAT}><gml:pos>40 -3</gml:pos></gs:ArcBand>"), "")
            .locations
            .is_empty()
    );
}

#[test]
fn a_device_outranks_a_tuple_and_a_tuple_a_person() {
    let held = |holder: &str, lat| {
        format!("<{holder}>{}</{holder}>", geopriv(&point(&format!("{lat} -3")), ""))
    };
    let fix = presence(&[held("dm:person", 1), held("tuple", 2), held("dm:device", 3)].concat());
    let holders: Vec<_> = fix.ranked().iter().map(|location| location.holder).collect();
    assert_eq!(holders, [Holder::Device, Holder::Tuple, Holder::Person]);
    assert_eq!(centre(&fix), Some((3.0, -3.0)));
}

#[test]
fn usage_rules_are_read_in_either_namespace_order_and_spelling() {
    for rules in [
        "<bp:retransmission-allowed>true</bp:retransmission-allowed><bp:retention-expiry>2026-01-01T13:00:00Z</bp:retention-expiry>",
        "<gp:retention-expires> 2026-01-01T14:00:00+01:00 </gp:retention-expires><gp:retransmission-allowed>YES</gp:retransmission-allowed>",
        "<x:retention-expiry>2030-01-01T00:00:00Z</x:retention-expiry><gp:retention-expiry>2026-01-01T13:00:00</gp:retention-expiry><bp:retransmission-allowed>1</bp:retransmission-allowed>",
    ] {
        let fix = located(&point("40 -3"), &format!("<gp:usage-rules>{rules}</gp:usage-rules>"));
        assert_eq!(fix.expires_at, datetime!(2026-01-01 13:00 UTC), "{rules}");
        assert_eq!(fix.locations[0].rules.retransmission_allowed, Some(true), "{rules}");
    }
    assert_eq!(located(&point("40 -3"), "").expires_at, datetime!(2026-01-02 12:00 UTC));
}

#[test]
fn method_and_timestamp_are_found_in_the_wrong_namespace_and_an_empty_one_is_no_time() {
    let fix = located(
        &point("40 -3"),
        "<method>GPS</method><gp:timestamp>2026-01-01T11:00:00Z</gp:timestamp>",
    );
    assert_eq!(fix.locations[0].method.as_deref(), Some("GPS"));
    assert_eq!(
        (fix.measured_at(), fix.expires_at),
        (Some(datetime!(2026-01-01 11:00 UTC)), datetime!(2026-01-02 11:00 UTC))
    );
    assert_eq!(located(&point("40 -3"), "<timestamp/>").measured_at(), None);
}

#[test]
fn an_address_keeps_its_extensions_and_a_floor_stays_beside_its_position() {
    let address = "<ca:civicAddress xml:lang='es'><ca:country>es</ca:country><ca:A3>Logro&#xF1;o</ca:A3><x:A3>gate 4</x:A3></ca:civicAddress>";
    let fix = located(address, "");
    assert_eq!(fix.address().unwrap().to_string(), "Logroño, ES, A3 gate 4");
    let fix = located(
        &format!("{}<ca:civicAddress><ca:FLR>2</ca:FLR></ca:civicAddress>", point("40 -3")),
        "",
    );
    assert_eq!((fix.locations.len(), fix.address()), (2, None));
}

#[test]
fn a_namespace_padded_with_white_space_is_still_ours() {
    let address = "<civicAddress xmlns=' urn:ietf:params:xml:ns:pidf:geopriv10:civicLoc'><A3>Vigo</A3></civicAddress>";
    assert_eq!(located(address, "").address().unwrap().get("A3"), Some("Vigo"));
}

#[test]
fn confidence_speed_and_heading_survive_writing() {
    let confidence =
        "<confidence xmlns='urn:ietf:params:xml:ns:geopriv:conf' pdf='normal'>68</confidence>";
    let motion = "<Dynamic xmlns='urn:ietf:params:xml:ns:pidf:geopriv10:dynamic'><speed>2.5</speed><heading>278 3</heading></Dynamic>";
    let fix = located(&format!("{confidence}{}{motion}", point("40 -3")), "");
    let written = Presence::new(&fix.locations, NOW).document();
    assert!(written.find("gml:Point") < written.find("con:confidence") && !written.contains('\n'));
    let location = &document(&written).locations[0];
    assert_eq!(location.confidence.unwrap().percent, Some(68.0));
    assert_eq!((location.motion.speed, location.motion.heading.unwrap().get()), (Some(2.5), 278.0));
}

#[test]
fn a_location_inside_an_extension_never_replaces_the_real_one() {
    let history =
        format!("<x:history><x:device>{}</x:device></x:history>", geopriv(&point("41 2"), ""));
    let vendor = "<x:e><x:geopriv><x:location-info><x:Point><x:pos>41 2</x:pos></x:Point></x:location-info></x:geopriv></x:e>";
    let fix =
        presence(&format!("{vendor}{history}<tuple>{}</tuple>", geopriv(&point("40 -3"), "")));
    assert_eq!((centre(&fix), fix.locations.len()), (Some((40.0, -3.0)), 1));
    assert!(presence(vendor).locations.is_empty());
}

#[test]
fn an_old_second_location_does_not_expire_a_fresh_one() {
    let stamped = |holder: &str, time| {
        format!(
            "<{holder}>{}<timestamp>{time}</timestamp></{holder}>",
            geopriv(&point("40 -3"), "")
        )
    };
    let fix = presence(
        &[
            stamped("dm:person", "2025-01-01T00:00:00Z"),
            stamped("dm:device", "2026-01-01T11:00:00Z"),
        ]
        .concat(),
    );
    assert_eq!(fix.expires_at, datetime!(2026-01-02 11:00 UTC));
}

#[test]
fn a_floor_follows_the_position_that_it_came_with() {
    let upstairs =
        format!("<ca:civicAddress><ca:FLR>7</ca:FLR></ca:civicAddress>{}", point("41 2"));
    let fix = presence(&format!(
        "<dm:device>{}</dm:device><dm:person>{}</dm:person>",
        geopriv(&point("40 -3"), ""),
        geopriv(&upstairs, "")
    ));
    assert_eq!(
        Vec::from_iter(fix.ranked().iter().map(|location| location.place.is_indoor_detail())),
        [false, false, true]
    );
}

#[test]
fn an_arc_band_with_impossible_angles_is_its_whole_ring() {
    let radians = "uom='urn:ogc:def:uom:EPSG::9101'";
    let fix = located(
        &format!(
            "<gs:ArcBand {FLAT}><gml:pos>40 -3</gml:pos><gs:innerRadius>200</gs:innerRadius><gs:outerRadius>500</gs:outerRadius>\
             <gs:startAngle {radians}>45</gs:startAngle><gs:openingAngle {radians}>120</gs:openingAngle></gs:ArcBand>"
        ),
        "",
    );

    let Some(Shape::ArcBand { inner, opening, .. }) = fix.shape() else { panic!("{fix:?}") };
    assert_eq!((inner.get(), opening.get()), (200.0, 360.0));
    assert!(fix.warnings.contains(&Warning::AngleUnreadable));
}
