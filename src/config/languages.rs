//! Reads the operator's language files, and compares them with the console's own texts.
//!
//! An upgrade adds, drops and changes texts. So a text that does not fit is a notice, never a
//! fault, and the page shows the English one in its place.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value};

use super::{Document, Faults};
use crate::gateway::Languages;
use crate::routing::read::CodePage;

const PLACE: &str = "console.languages";
const MAX_FILE_BYTES: u64 = 1 << 20;
/// Each key has its English and then its Spanish.
const OWN_TEXTS: &str = include_str!("../console/web/text.json");
/// A file for one of these rewords some texts, and need not have them all.
const OWN_LANGUAGES: [&str; 2] = ["en", "es"];
/// The languages whose code differs from that of a country with the same code page.
const COUNTRIES: [(&str, &str); 9] = [
    ("be", "BY"),
    ("bs", "BA"),
    ("cs", "CZ"),
    ("cy", "GB"),
    ("el", "GR"),
    ("et", "EE"),
    ("sl", "SI"),
    ("sq", "AL"),
    ("uk", "UA"),
];

/// Texts by their keys, in the order of their file.
type Texts = Map<String, Value>;

/// The texts of a file, sorted by whether the console can use them.
#[derive(Default)]
struct Comparison {
    usable: Texts,
    missing: Vec<String>,
    unknown: Vec<String>,
    /// Each key, with what is wrong with its placeholders.
    misfits: Vec<String>,
}

pub(super) fn languages(document: &Document, faults: &mut Faults) -> Languages {
    let english = english();
    let mut languages = Languages::new();

    for file in &document.console.languages {
        let Some((tag, texts)) = faults.check(PLACE, read(file)) else { continue };
        if languages.contains_key(&tag) {
            faults.add(PLACE, format!("{} is the second file for {tag}", file.display()));
            continue;
        }

        let mut comparison = compare(&english, &texts);
        if OWN_LANGUAGES.contains(&tag.as_str()) {
            comparison.missing.clear();
        }
        report(file, &comparison, &english, faults);
        languages.insert(tag, comparison.usable);
    }
    languages
}

/// Every text of the console: as `earlier` translates it, or else in English.
pub fn language_template(earlier: Option<&Path>) -> Result<Texts> {
    let mut template = english();
    if let Some(file) = earlier {
        let (_, texts) = read(file)?;
        let translated = compare(&template, &texts).usable;
        template.extend(translated);
    }
    Ok(template)
}

fn english() -> Texts {
    // The console's tests show that this parses.
    let table: Texts = serde_json::from_str(OWN_TEXTS).unwrap_or_default();
    table.into_iter().map(|(key, texts)| (key, texts[0].clone())).collect()
}

/// The language of a file, which its name gives, and its texts.
fn read(file: &Path) -> Result<(String, Texts)> {
    let name = file.display();
    let tag =
        file.file_stem().and_then(|stem| language_tag(stem.to_str()?)).with_context(|| {
            format!("{name} must be named after its language, as in fr.json or pt-BR.json")
        })?;

    let size = std::fs::metadata(file).with_context(|| format!("cannot read {name}"))?.len();
    ensure!(size <= MAX_FILE_BYTES, "{name} is larger than 1 MiB");
    let bytes = std::fs::read(file).with_context(|| format!("cannot read {name}"))?;

    let (text, _) = code_page_of(&tag).unless_unicode(&bytes);
    let texts = serde_json::from_str(&text).with_context(|| {
        format!("{name} is not a JSON object of texts, such as `pemea-gateway texts` prints")
    })?;
    Ok((tag, texts))
}

/// `name` as a BCP 47 tag in lower case: a language, and perhaps a script and a region.
fn language_tag(name: &str) -> Option<String> {
    let tag = name.to_ascii_lowercase().replace('_', "-");
    let shape = tag.replace(|c: char| c.is_ascii_lowercase(), "a");

    let rest = shape.strip_prefix("aaa").or(shape.strip_prefix("aa"))?;
    ["", "-aa", "-aaaa", "-aaaa-aa"].contains(&rest).then_some(tag)
}

/// What an editor on Windows saves that language in, when it does not save Unicode.
fn code_page_of(tag: &str) -> CodePage {
    let language = tag.split('-').next().unwrap_or_default();
    match COUNTRIES.iter().find(|(known, _)| *known == language) {
        Some((_, country)) => CodePage::usual_in(country),
        None => CodePage::usual_in(&language.to_ascii_uppercase()),
    }
}

fn compare(english: &Texts, texts: &Texts) -> Comparison {
    let unknown = texts.keys().filter(|key| !english.contains_key(*key)).cloned().collect();
    let mut comparison = Comparison { unknown, ..Comparison::default() };

    for (key, original) in english {
        let values = original.as_str().unwrap_or_default().matches("{}").count();
        match texts.get(key).and_then(Value::as_str).filter(|text| !text.trim().is_empty()) {
            None => comparison.missing.push(key.clone()),
            Some(text) if has_placeholders_for(values, text) => {
                comparison.usable.insert(key.clone(), text.into());
            }
            Some(_) => comparison.misfits.push(format!("{key} (it takes {values})")),
        }
    }
    comparison
}

/// A text has a `{}` for each value, or else `{1}`, `{2}` and so on in any order.
fn has_placeholders_for(values: usize, text: &str) -> bool {
    let pieces = text.split('{').skip(1);
    let found: Option<Vec<_>> = pieces.map(|piece| Some(piece.split_once('}')?.0)).collect();
    let Some(found) = found.filter(|found| found.len() == text.matches('}').count()) else {
        return false;
    };

    if found.iter().all(|inside| inside.is_empty()) {
        return found.len() == values;
    }
    let numbers: BTreeSet<_> = found.into_iter().map(str::to_owned).collect();
    numbers == (1..=values).map(|number| number.to_string()).collect()
}

fn report(file: &Path, comparison: &Comparison, english: &Texts, faults: &mut Faults) {
    let Comparison { usable, missing, unknown, misfits } = comparison;
    let name = file.display();

    let unchanged = usable.iter().filter(|(key, text)| english.get(*key) == Some(text)).count();
    faults.readings.push(format!(
        "{PLACE}: {name} has {} of the {} texts, {unchanged} of them the same as in English",
        usable.len(),
        english.len()
    ));

    for (keys, remark) in [
        (missing, "these texts are missing, and are shown in English"),
        (misfits, "these texts have the wrong {} placeholders, and are not used"),
        (unknown, "these texts are unknown, and are not used"),
    ] {
        if !keys.is_empty() {
            faults.notice(PLACE, format!("{name}: {remark}: {}", keys.join(", ")));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_are_all_plain_or_all_numbered_and_leave_no_value_out() {
        for text in ["{} à {}", "{2} à {1}", "{1}, {2}, {1}"] {
            assert!(has_placeholders_for(2, text), "{text}");
        }
        for text in ["à", "{}", "{} {} {}", "{1} {}", "{1} {3}", "{a} {b}", "{} {", "{} {} }"] {
            assert!(!has_placeholders_for(2, text), "{text}");
        }
    }

    #[test]
    fn a_file_reads_the_same_in_any_usual_encoding() {
        let folder = tempfile::tempdir().unwrap();
        for (name, word, legacy) in [
            ("fr.json", "Créée à côté", encoding_rs::WINDOWS_1252),
            ("cs_CZ.json", "Zrušit výběr", encoding_rs::WINDOWS_1250),
            ("el.json", "Ακύρωση", encoding_rs::WINDOWS_1253),
            ("BG.json", "Отказ", encoding_rs::WINDOWS_1251),
        ] {
            let text = format!("{{\r\n\"cancel\": \"{word}\"\r\n}}");
            let marked = format!("\u{feff}{text}");
            let file = folder.path().join(name);

            for bytes in [
                text.clone().into_bytes(),
                marked.clone().into_bytes(),
                marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                legacy.encode(&text).0.into_owned(),
            ] {
                std::fs::write(&file, bytes).unwrap();
                assert_eq!(read(&file).unwrap().1["cancel"], word);
            }
        }
    }

    #[test]
    fn only_a_name_that_a_browser_takes_for_a_language_will_do() {
        assert_eq!(language_tag("sr_Latn_RS").unwrap(), "sr-latn-rs");
        assert_eq!(["french", "f", "fr-", "fr2", "é"].map(language_tag), [const { None }; 5]);
    }
}
