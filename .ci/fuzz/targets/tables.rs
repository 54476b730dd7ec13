//! Tables of cells and addresses.

#![no_main]

use pemea_gateway_fuzz::*;
use routing::read::{self, Filter};
use routing::{Rule, Table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let text = wire::text::decode(bytes, &[]).text;
    let cells = read::cells(&text, &Filter::new())
        .unwrap_or_default()
        .into_iter()
        .map(|row| row.key)
        .collect();
    let rows = read::addresses(&text, &Filter::new(), |_| Some("ES".into()), &mut Vec::new())
        .unwrap_or_default();
    assert!(rows.iter().all(|row| row.key.country.len() == 2 && row.key.postcode.is_ascii()));
    Table::new(
        vec![Rule {
            cells,
            addresses: rows.into_iter().map(|row| row.key).collect(),
            ..Rule::default()
        }],
        0.0,
    );
}
