//! The gateway's parsers, which are private to it, and what must hold of whatever they read.

#[path = "../../src/model/mod.rs"]
pub mod model;
#[path = "../../src/routing/mod.rs"]
pub mod routing;
#[path = "../../src/wire/mod.rs"]
pub mod wire;

pub mod route_files;

use model::{Fix, Time};

pub const NOW: Time = time::macros::datetime!(2026-01-01 12:00 UTC);

pub fn assert_well_formed(xml: &str) {
    assert!(wire::xml::Source::parse_checked(xml).is_ok(), "{xml}");
}

/// A fix can be stored, and written in every format.
pub fn exercise(fix: &Fix) {
    assert_eq!(&serde_json::from_slice::<Fix>(&serde_json::to_vec(fix).unwrap()).unwrap(), fix);
    assert_well_formed(&wire::pidf::Presence::new(&fix.locations, fix.expires_at).document());
    if let Some(shape) = fix.shape() {
        let (centre, radius) = shape.enclosing_circle();
        assert!(centre.lat().abs() <= 90.0 && centre.lon().abs() <= 180.0);
        assert!(radius.is_none_or(|radius| radius.get() >= 0.0));
    }
    let request = wire::mlp::Request::read(b"<slir><msid>1</msid></slir>", None).unwrap();
    assert_well_formed(
        &request.answer(&[wire::mlp::Outcome::Found { fix, callback: None, key: None }], NOW),
    );
}
