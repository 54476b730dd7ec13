//! The serving cell in `P-Access-Network-Info` (RFC 7315, and 3GPP TS 24.229 section 7.2A.4).

use super::Message;
use super::value::parameter;
use crate::model::Cell;

const MAX_VALUES: usize = 4;
const MCC_DIGITS: usize = 3;

/// The cells that an INVITE names. What the network says counts, or else what the phone says.
pub(super) fn cells(invite: &Message) -> Vec<Cell> {
    let values = invite.values("p-access-network-info");
    let (by_network, by_phone): (Vec<_>, Vec<_>) =
        values.partition(|value| parameter(value, "network-provided").is_some());

    let read =
        |values: Vec<&str>| Vec::from_iter(values.into_iter().filter_map(cell).take(MAX_VALUES));
    let from_network = read(by_network);
    if from_network.is_empty() { read(by_phone) } else { from_network }
}

/// The codes are run together, and only their total length tells a two-digit MNC from a longer one.
fn cell(value: &str) -> Option<Cell> {
    let id = parameter(value, "utran-cell-id-3gpp").or_else(|| parameter(value, "cgi-3gpp"))?;
    let (area_digits, cell_digits, trailing) = match id.len() {
        13 | 14 => (4, 4, 0),  // GSM
        16 | 17 => (4, 7, 0),  // UMTS and LTE
        18 | 19 => (6, 7, 0),  // LTE on a 5G core
        20 | 21 => (6, 9, 0),  // 5G
        31 | 32 => (6, 9, 11), // 5G, followed by the id of a private network
        _ => return None,
    };
    if !id.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }

    let (network, rest) = id.split_at(id.len() - area_digits - cell_digits - trailing);
    let (mcc, mnc) = network.split_at(MCC_DIGITS);
    let (area, cell) = rest[..area_digits + cell_digits].split_at(area_digits);

    network.bytes().all(|byte| byte.is_ascii_digit()).then(|| Cell {
        mcc: mcc.into(),
        mnc: Some(mnc.into()),
        area: u64::from_str_radix(area, 16).ok(),
        id: u64::from_str_radix(cell, 16).ok(),
        serving: true,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(value: &str) -> String {
        let invite = format!("INVITE a SIP/2.0\nP-Access-Network-Info: {value}\n\n");
        let describe = |cell: Cell| {
            format!(
                "{} {} {} {}",
                cell.mcc,
                cell.mnc.unwrap(),
                cell.area.unwrap(),
                cell.id.unwrap()
            )
        };
        cells(&Message::parse(invite.as_bytes()).unwrap()).into_iter().map(describe).collect()
    }

    #[test]
    fn the_cell_of_each_generation_is_read_and_the_networks_word_comes_first() {
        for (value, expected) in [
            ("3GPP-GERAN; cgi-3gpp=2140700643039", "214 07 100 12345"),
            ("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2140700640003039", "214 07 100 12345"),
            ("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=\"31026000Ff000303a\"", "310 260 255 12346"),
            ("3GPP-NR-TDD;utran-cell-id-3gpp=21407000064000003039", "214 07 100 12345"),
            (
                "3GPP-GERAN;cgi-3gpp=2140700010001, 3GPP-GERAN;cgi-3gpp=2140700020002;network-provided",
                "214 07 2 2",
            ),
            ("3GPP-GERAN;cgi-3gpp=2140700010001, 3GPP-GERAN;network-provided", "214 07 1 1"),
            ("a, b, c, d, e, 3GPP-GERAN;cgi-3gpp=2140700020002;network-provided", "214 07 2 2"),
            ("IEEE-802.11;i-wlan-node-id=ffeeddccbbaa", ""),
            ("3GPP-GERAN;cgi-3gpp=21407006430", ""),
            ("3GPP-GERAN;cgi-3gpp=21é7006430", ""),
            ("3GPP-GERAN;cgi-3gpp=21f0700643039", ""),
        ] {
            assert_eq!(read(value), expected, "{value}");
        }
    }
}
