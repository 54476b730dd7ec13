//! Seeded property tests over the readers and writers.

use proptest::prelude::*;
use time::macros::datetime;

use super::xml::Source;
use super::{additional, filter, held, lost, mlp, pemea, pidf};
use crate::model::*;
use crate::properties::{damaged, seeded, shape};

const NOW: Time = datetime!(2026-01-01 12:00 UTC);

fn eds(shape: Shape, text: &str) -> String {
    let route =
        Route { msg_seq: Some(text.into()), hops: Vec::new() }.through("https://ap.example/", NOW);
    pemea::write_eds(&Eds {
        ttl: Some(3),
        on_error_post: None,
        on_cap_support_post: None,
        route,
        caller_ids: vec![CallerId { kind: "msisdn".into(), value: "+34600111222".into() }],
        capabilities: Vec::new(),
        access: AccessData::default(),
        fix: Fix::new(vec![Location::bare(Place::Geodetic(shape))], NOW, NOW, Warnings::new()),
        blocks: vec![additional::subscriber("a@ap.example", text, "es")],
        references: Vec::new(),
        warnings: Warnings::new(),
    })
}

fn circle() -> Shape {
    Shape::Circle {
        centre: Position::new(40.5, -3.5, None).unwrap(),
        radius: Metres::new(9.0).unwrap(),
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_shape_survives_the_wire_and_the_store_to_the_last_bit(shape in shape()) {
        let fix = pemea::read_eds(eds(shape.clone(), "1").as_bytes(), None, NOW).unwrap().eds.fix;
        prop_assert_eq!(fix.shape(), Some(&shape));
        prop_assert_eq!(serde_json::from_slice::<Fix>(&serde_json::to_vec(&fix).unwrap()).unwrap(), fix);
    }

    #[test]
    fn text_stays_text(text in "[!-~ñ€😀]{1,40}") {
        let eds = pemea::read_eds(eds(circle(), &text).as_bytes(), None, NOW).unwrap().eds;
        prop_assert_eq!(&additional::read(&eds.blocks).subscribers[0].cards[0].full_name, &text);
        prop_assert_eq!(eds.route.msg_seq, Some(text));
    }

    #[test]
    fn whatever_is_read_from_a_damaged_eds_can_be_written(bytes in damaged(eds(circle(), "Ana Ejemplo").into())) {
        if let Ok(pemea::Received { eds, source, .. }) = pemea::read_eds(&bytes, None, NOW) {
            let presence = pidf::Presence { callback: None, locations: &eds.fix.locations, expires_at: NOW, references: &[], blocks: &eds.blocks };
            prop_assert!(Source::parse_checked(&presence.document()).is_ok());
            let withheld = additional::withhold_name(source.text(), &additional::caller_name([source.text()])).unwrap();
            prop_assert!(Source::parse_checked(&withheld).is_ok());
        }
    }

    #[test]
    fn a_damaged_held_request_is_read_or_gets_a_well_formed_error(bytes in damaged(
        br#"<locationRequest xmlns="urn:ietf:params:xml:ns:geopriv:held" responseTime="8"><locationType exact="true">civic</locationType></locationRequest>"#.into()
    )) {
        if let Err(error) = held::Request::read(&bytes, None) {
            prop_assert!(Source::parse_checked(&error.document()).is_ok());
        }
    }

    #[test]
    fn a_damaged_lost_request_is_read_or_gets_a_well_formed_error(bytes in damaged(lost::write_find_service(&Place::Geodetic(circle()), &Service::sos()).into())) {
        if let Err(error) = lost::Request::read(&bytes, None) {
            let document = lost::Responder { source: "a.example", path: &[], spelling: "" }.error(&error);
            prop_assert!(Source::parse_checked(&document).is_ok());
        }
    }

    #[test]
    fn a_damaged_filter_is_refused_or_can_be_stored(bytes in damaged(filter::tests::document(
        "<filter id='1'><trigger><lf:moved>300</lf:moved><changed by='3'>//d:speed</changed></trigger></filter>"
    ).into())) {
        for change in filter::read(&bytes, None, &filter::tests::CALL).unwrap_or_default() {
            if let presence::FilterChange::Set(read) = change {
                let stored = serde_json::to_string(&read).unwrap();
                prop_assert_eq!(serde_json::from_str::<presence::Filter>(&stored).unwrap(), read);
            }
        }
    }

    #[test]
    fn a_damaged_mlp_request_gets_a_well_formed_answer(bytes in damaged(mlp::write_request("3.4.0", &[], Default::default()).into())) {
        let answer = mlp::Request::read(&bytes, None).map_or_else(|error| error, |request| request.answer(&[mlp::Outcome::Unknown], NOW));
        prop_assert!(Source::parse_checked(&answer).is_ok());
    }

    #[test]
    fn a_shape_keeps_its_kind_and_its_place_in_mlp(shape in shape()) {
        let fix = Fix::new(vec![Location::bare(Place::Geodetic(shape.clone()))], NOW, NOW, Warnings::new());
        let request = mlp::Request::read(mlp::write_request("3.2.0", &[], Default::default()).as_bytes(), None).unwrap();
        let answer = request.answer(&[mlp::Outcome::Found { fix: &fix, callback: None, key: None }], NOW);
        let read = mlp::read_answer(Source::parse_checked(&answer).unwrap().root_element(), &[], NOW);
        let anchor = |shape: &Shape| shape.origin().unwrap_or_else(|| shape.outline()[0]);
        prop_assert_eq!(read.shape().unwrap().name(), shape.flattened().name());
        prop_assert!(anchor(read.shape().unwrap()).distance_to(anchor(&shape)) < 0.05);
    }

    #[test]
    fn a_number_is_in_e164_and_reads_as_itself(spelling in "(tel:|sip:|<)?[+0-9 ().;=%@a-z-]{0,20}") {
        let spain = Country::try_from("ES".to_owned()).ok();
        if let Some(Identity::Number(number)) = Identity::number(&spelling, spain) {
            prop_assert!(number[1..].bytes().all(|byte| byte.is_ascii_digit()));
            prop_assert_eq!(Identity::number(&number, None), Some(Identity::Number(number)));
        }
    }
}
