//! The properties in a shapefile's `.dbf`, whose code page is stated in one of two places, or in none.

use std::io::Cursor;

use encoding_rs::WINDOWS_1252;
use shapefile::dbase::encoding::EncodingRs;
use shapefile::dbase::{FieldValue, ReaderBuilder, Record};

use crate::routing::read::CodePage;
use crate::routing::read::code_page::oddities;

/// Where the header names a language driver.
const DRIVER_BYTE: usize = 29;

pub(super) struct Records {
    pub properties: Vec<Vec<(String, String)>>,
    /// `None` for UTF-8.
    pub code_page: Option<CodePage>,
    pub remark: Option<String>,
}

/// A name and a value, not yet decoded.
type Field = [Vec<u8>; 2];

pub(super) fn read(dbf: &[u8], cpg: &str, chosen: Option<CodePage>) -> Result<Records, String> {
    // Code page 1252 gives each byte a character of its own, so the bytes can be had back.
    let reader = ReaderBuilder::new().with_encoding(EncodingRs::from(WINDOWS_1252));
    let records = reader.build(Cursor::new(dbf)).and_then(|mut reader| reader.read());
    let records = records.map_err(|error| format!("its .dbf file is damaged: {error}"))?;
    let records = Vec::from_iter(records.into_iter().map(fields));

    let texts = || records.iter().flatten().map(|[_, value]| value).filter(|text| !text.is_ascii());
    let count_oddities =
        |page: CodePage| texts().map(|it| oddities(&page.decode(it))).sum::<usize>();

    // Many programs write the same driver into the header, whatever the text is in. So the header
    // is believed only if its code page garbles the text no more than 1252 does.
    let by_header = dbf.get(DRIVER_BYTE).and_then(|driver| CodePage::of_driver(*driver));
    let by_header = by_header.filter(|it| count_oddities(*it) <= count_oddities(CodePage::WESTERN));
    let stated = [chosen, CodePage::named(cpg), by_header];
    let stated = stated.into_iter().flatten().find(CodePage::is_legacy);

    // The values show whether the file is UTF-8. Field names are cut at ten bytes, perhaps in the
    // middle of a letter, so they are consulted only if all values are ASCII.
    let mut names = records.iter().take(1).flatten().map(|[name, _]| name);
    let has_whole_letters =
        |name: &Vec<u8>| str::from_utf8(name).err().is_none_or(|it| it.error_len().is_none());
    let is_utf8 = match texts().next() {
        Some(_) => texts().all(|text| is_utf8(text)),
        None => names.all(has_whole_letters),
    };
    let code_page = (!is_utf8).then(|| stated.unwrap_or(CodePage::WESTERN));
    let decode = |text: &[u8]| match code_page {
        Some(page) => page.decode(text),
        None => String::from_utf8_lossy(text).into_owned(),
    };

    let garbled = texts().map(|text| decode(text)).find(|text| oddities(text) > 0);
    let remark = code_page.zip(garbled).map(|(page, text)| {
        format!(
            "its .dbf is read in {page}, which gives {text:?}. If that is garbled, set `encoding`"
        )
    });
    let decoded = |record: &Vec<Field>| {
        record.iter().map(|[name, value]| (decode(name), decode(value))).collect()
    };
    Ok(Records { properties: records.iter().map(decoded).collect(), code_page, remark })
}

/// Allows a last letter that is cut short, as happens when a value fills its field.
fn is_utf8(text: &[u8]) -> bool {
    str::from_utf8(text)
        .err()
        .is_none_or(|error| error.error_len().is_none() && !text[..error.valid_up_to()].is_ascii())
}

fn fields(record: Record) -> Vec<Field> {
    let text = |value| match value {
        FieldValue::Character(text) => text,
        FieldValue::Numeric(number) => number.map(|number| number.to_string()),
        FieldValue::Float(number) => number.map(|number| number.to_string()),
        FieldValue::Logical(flag) => flag.map(|flag| flag.to_string()),
        FieldValue::Integer(number) => Some(number.to_string()),
        FieldValue::Double(number) => Some(number.to_string()),
        _ => None,
    };
    let bytes = |text: String| WINDOWS_1252.encode(&text).0.into_owned();
    record.into_iter().filter_map(|(name, value)| Some([name, text(value)?].map(bytes))).collect()
}
