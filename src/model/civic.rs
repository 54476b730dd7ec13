//! Civic addresses (RFC 5139) and their extensions (RFC 6848).

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::street::Street;
use super::{CallerName, TextKind};

/// The fields of RFC 5139, in schema order.
pub const CIVIC_FIELDS: [&str; 31] = [
    "country", "A1", "A2", "A3", "A4", "A5", "A6", "PRM", "PRD", "RD", "STS", "POD", "POM",
    "RDSEC", "RDBR", "RDSUBBR", "HNO", "HNS", "LMK", "LOC", "FLR", "NAM", "PC", "BLD", "UNIT",
    "ROOM", "SEAT", "PLC", "PCN", "POBOX", "ADDCODE",
];

/// Fields that only refine a place given some other way.
const INDOOR_FIELDS: [&str; 5] = ["FLR", "UNIT", "ROOM", "SEAT", "PLC"];

/// The fields that are written together, from the most local outwards, each with its English label.
/// `RD` stands for the whole street, with its house number.
const PARTS: [(&str, &[&str]); 22] = [
    ("", &["NAM"]),
    ("", &["LMK"]),
    ("", &["RD"]),
    ("section", &["RDSEC"]),
    ("branch", &["RDBR", "RDSUBBR"]),
    ("building", &["BLD"]),
    ("floor", &["FLR"]),
    ("unit", &["UNIT"]),
    ("room", &["ROOM"]),
    ("seat", &["SEAT"]),
    ("", &["LOC"]),
    ("", &["PLC"]),
    ("", &["POBOX"]),
    ("", &["ADDCODE"]),
    ("", &["A6"]),
    ("", &["A5"]),
    ("", &["A4"]),
    ("", &["PC", "A3"]),
    ("", &["PCN"]),
    ("", &["A2"]),
    ("", &["A1"]),
    ("", &["country"]),
];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Civic {
    /// Keyed by the names in [`CIVIC_FIELDS`]. No value is empty.
    pub fields: BTreeMap<String, String>,
    pub extensions: Vec<CivicExtension>,
    pub language: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CivicExtension {
    pub namespace: String,
    pub name: String,
    pub value: String,
}

/// What stands between two commas of a written address.
pub struct CivicPart<'c> {
    /// The first of the fields that it is made of. Empty for an extension.
    pub field: &'static str,
    /// What goes before the text, such as "floor". It is often empty.
    pub label: &'c str,
    pub text: String,
}

impl Civic {
    pub fn get(&self, field: &str) -> Option<&str> {
        self.fields.get(field).map(String::as_str)
    }

    /// Whether `name` is to be masked in a field. A street, town or landmark may share a word
    /// with it by chance, and responders need those whole.
    pub fn gives_away(name: &CallerName, field: &str, text: &str) -> bool {
        matches!(field, "NAM" | "LOC" | "UNIT" | "ROOM" | "SEAT")
            || (matches!(field, "LMK" | "BLD") && name.is_spelt_out_in(text))
    }

    pub fn mask_name(&mut self, name: &CallerName) {
        for (field, text) in &mut self.fields {
            if Self::gives_away(name, field, text) {
                let kind = if field == "LOC" { TextKind::Prose } else { TextKind::Label };
                name.mask_in_place(text, kind);
            }
        }

        for part in &mut self.extensions {
            name.mask_in_place(&mut part.value, TextKind::Label);
        }
    }

    /// Whether the address says where to go by itself, as a floor number does not.
    pub fn is_place(&self) -> bool {
        self.fields.keys().any(|field| !INDOOR_FIELDS.contains(&field.as_str()))
    }

    /// The address as people write it, from the most local part outwards.
    pub fn parts(&self) -> Vec<CivicPart<'_>> {
        let standard = PARTS.iter().map(|&(label, fields)| {
            let text = if fields == ["RD"] { self.street() } else { self.words(fields) };
            CivicPart { field: fields[0], label, text }
        });
        let extended = self.extensions.iter().map(|part| CivicPart {
            field: "",
            label: &part.name,
            text: part.value.clone(),
        });

        standard.filter(|part| !part.text.is_empty()).chain(extended).collect()
    }

    fn street(&self) -> String {
        let street = Street {
            country: &self.words(&["country"]),
            before: &self.words(&["PRM", "PRD"]),
            name: &self.words(&["RD"]),
            kind: &self.words(&["STS"]),
            after: &self.words(&["POD", "POM"]),
            number: &self.words(&["HNO", "HNS"]),
        };
        street.line()
    }

    fn words(&self, fields: &[&str]) -> String {
        Vec::from_iter(fields.iter().filter_map(|field| self.get(field))).join(" ")
    }
}

/// One line for people, with its labels in English.
impl fmt::Display for Civic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let written = self.parts().into_iter().map(|part| match part.label {
            "" => part.text,
            label => format!("{label} {}", part.text),
        });
        f.write_str(&Vec::from_iter(written).join(", "))
    }
}
