use std::io::Cursor;

use fast_mvt::{MvtGeometry, MvtLayerBuilder};
use pmtiles::{Compression, PmTilesWriter, TileCoord, TileType};
use proptest::prelude::*;

use super::feature::{Kind, Level};
use super::schema::Schema;
use super::tile::Frame;
use super::{Map, TileKey, credit, decode, drawing};
use crate::model::Position;

fn road(layer: &str, tags: &[(&str, &str)]) -> Vec<u8> {
    let line = MvtGeometry::LineString(vec![(0, 0), (900, 40), (4000, 4100)].into());
    let mut feature = MvtLayerBuilder::new(layer).unwrap().feature(&line).unwrap();
    for (key, value) in tags {
        feature.tag(*key, *value).unwrap();
    }
    feature.end().encode()
}

/// With nothing packed, damage reaches the directory and the tile.
fn unpacked_file() -> Vec<u8> {
    let key = TileKey::containing(40.0, -3.0, 14);
    let tile = road("roads", &[("kind", "minor_road"), ("name", "Lane")]);
    let plain = PmTilesWriter::new(TileType::Mvt)
        .internal_compression(Compression::None)
        .tile_compression(Compression::None);

    let mut file = Cursor::new(Vec::new());
    let mut writer = plain
        .max_zoom(14)
        .metadata(r#"{"vector_layers":[{"id":"roads"}]}"#)
        .create(&mut file)
        .unwrap();
    writer.add_tile(TileCoord::new(key.zoom, key.column, key.row).unwrap(), &tile).unwrap();
    writer.finalize().unwrap();

    // The writer leaves 16 KB free for the directory, where damage would do nothing.
    let mut file = file.into_inner();
    let directory_end = 160;
    let free = file.drain(directory_end..16_384).len() as u64;
    for offset in [24, 40, 56].map(|place| place..place + 8) {
        let old = u64::from_le_bytes(file[offset.clone()].try_into().unwrap());
        file[offset].copy_from_slice(&old.saturating_sub(free).to_le_bytes());
    }
    file
}

#[test]
fn the_file_that_is_damaged_below_is_sound() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, unpacked_file()).unwrap();

    let nearby =
        Map::open(file.path()).unwrap().nearby(Position::new(40.0, -3.0, None).unwrap(), 10.0);
    assert_eq!(nearby.unwrap().unwrap().street.unwrap().name, "Lane");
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
    fn a_damaged_file_is_an_error_or_can_be_read(bytes in crate::properties::damaged(unpacked_file())) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();

        if let Ok(map) = Map::open(file.path()) {
            let nearby = map.nearby(Position::new(40.0, -3.0, None).unwrap(), 10.0);
            prop_assert!(nearby.iter().flatten().all(|nearby| !nearby.is_empty()));
            prop_assert!(map.min_zoom <= map.max_zoom && map.bounds.west < map.bounds.east);
        }
    }

    #[test]
    fn the_search_starts_in_the_positions_own_tile(lat in -85.0..85.0, lon in -180.0..180.0, zoom in 0..=16_u8) {
        let frames = Frame::around(lat, lon, zoom, 100.0);
        prop_assert_eq!(frames[0].key, TileKey::containing(lat, lon, zoom));
        prop_assert!(frames.is_sorted_by_key(Frame::distance));
    }
}
