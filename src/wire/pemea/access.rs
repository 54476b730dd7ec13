//! `accessData`, at any depth, and in the forms of RFC 7105 too.

use super::names::*;
use crate::model::{AccessData, Cell, Warnings};
use crate::wire::xml::{Element, Node, Writer, at_most, is_standard};

const MAX_ENTRIES: usize = 32;

pub(super) fn read(message: Node, warnings: &mut Warnings) -> AccessData {
    let sections = message.all(message.namespace(), ACCESS_DATA);
    let elements = || {
        sections
            .iter()
            .flat_map(Node::descendants)
            .filter(|node| node.is_element() && is_standard(*node))
    };

    let mut cells = at_most(MAX_ENTRIES, elements().filter_map(cell), warnings);
    cells.sort_by_key(|cell| !cell.serving);

    let bssids = elements().filter_map(|element| {
        if element.is(BSSID) { element.value() } else { element.attr(BSSID) }
    });
    AccessData { cells, wifi_bssids: at_most(MAX_ENTRIES, bssids, warnings) }
}

pub(super) fn write(xml: &mut Writer, access: &AccessData) {
    if *access == AccessData::default() {
        return;
    }

    xml.element(ACCESS_DATA, &[], |xml| {
        for cell in &access.cells {
            xml.element(NETWORK, &[], |xml| {
                xml.text(MCC, &[], &cell.mcc);
                xml.optional(MNC, cell.mnc.as_ref());
                xml.optional(CELL_AREA[0], cell.area.map(|area| area.to_string()));
                xml.optional(CELL_ID[0], cell.id.map(|id| id.to_string()));
            });
        }
        for bssid in &access.wifi_bssids {
            xml.element(WIFI, &[], |xml| xml.text(BSSID, &[], bssid));
        }
    });
}

/// Any element that gives a mobile country code describes a cell.
fn cell(element: Node) -> Option<Cell> {
    let field = |holder: Node, name: &str| {
        holder.value_of(holder.namespace(), name).or_else(|| holder.attr(name))
    };
    let digits = |text: &String| text.bytes().all(|byte| byte.is_ascii_digit());
    let mcc = field(element, MCC).filter(|mcc| mcc.len() == 3 && digits(mcc))?;

    // The cell may have an element of its own, beside the codes.
    let holders =
        || [element].into_iter().chain(element.elements().filter(|child| child.is("cell")));
    let number = |names: &[&str]| {
        holders().find_map(|holder| names.iter().find_map(|name| field(holder, name)?.parse().ok()))
    };

    Some(Cell {
        mcc,
        mnc: field(element, MNC).filter(digits),
        area: number(&CELL_AREA),
        id: number(&CELL_ID),
        serving: !element.is(OBSERVED_CELL),
    })
}
