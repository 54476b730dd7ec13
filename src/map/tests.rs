use fast_mvt::{MvtGeometry, MvtLayerBuilder};
use proptest::prelude::*;

use super::feature::{Kind, Level};
use super::schema::Schema;
use super::tile::Frame;
use super::{credit, decode, drawing};

fn road(layer: &str, tags: &[(&str, &str)]) -> Vec<u8> {
    let line = MvtGeometry::LineString(vec![(0, 0), (900, 40), (4000, 4100)].into());
    let mut feature = MvtLayerBuilder::new(layer).unwrap().feature(&line).unwrap();
    for (key, value) in tags {
        feature.tag(*key, *value).unwrap();
    }
    feature.end().encode()
}

#[test]
fn a_road_reads_alike_in_every_edition_of_both_schemas() {
    let name = ("name", "Calle\nMayor");
    for (schema, layer, tags) in [
        (
            Schema::OpenMapTiles,
            "transportation_name",
            [("class", "trunk"), ("brunnel", "tunnel"), ("name:latin", name.1)],
        ),
        (Schema::Protomaps, "roads", [("pmap:kind", "major_road"), ("tunnel", "yes"), name]),
        (
            Schema::Protomaps,
            "roads",
            [("pmap:kind_detail", "primary_link"), ("tunnel", "building_passage"), name],
        ),
        (Schema::Protomaps, "roads", [("kind", "major_road"), ("is_tunnel", "true"), name]),
    ] {
        let features = decode::features(&road(layer, &tags), schema, |_| true).unwrap();
        let read = Vec::from_iter(features.iter().map(|it| (it.kind, it.level, it.name.as_str())));
        assert_eq!(read, [(Kind::Primary, Level::Tunnel, "Calle Mayor")], "{tags:?}");
    }
}

#[test]
fn a_credit_becomes_plain_text() {
    let html = "<a href=\"x\">&copy; One</a><br/>\n Two &#x26; Three&nbsp;&#169; R&D, 1 < 2";
    assert_eq!(credit::as_text(html), "© One Two & Three © R&D, 1 < 2");
}

proptest! {
    #![proptest_config(crate::properties::seeded())]

    #[test]
    fn a_damaged_tile_is_an_error_or_can_be_drawn(
        tile in crate::properties::damaged(road("roads", &[("kind", "highway"), ("name", "Ring"), ("ref", "A-1;E-5")]))
    ) {
        if let Ok(features) = decode::features(&tile, Schema::Protomaps, |_| true) {
            prop_assert!(drawing::write(&features).is_ok());
        }
    }

    #[test]
    fn the_search_starts_in_the_positions_own_tile(lat in -85.0..85.0, lon in -180.0..180.0, zoom in 0..=16_u8) {
        let frames = Frame::around(lat, lon, zoom, 100.0);
        prop_assert_eq!(frames[0].key, super::TileKey::containing(lat, lon, zoom));
        prop_assert!(frames.is_sorted_by_key(Frame::distance));
    }
}
