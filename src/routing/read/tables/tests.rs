use std::io::{Cursor, Write};

use proptest::prelude::*;

use super::*;
use crate::properties::{damaged, seeded};
use crate::routing::CellKey;

/// The keys in words, and the remarks.
fn civic(bytes: impl AsRef<[u8]>, choices: &TableChoices) -> Result<(Vec<String>, String), String> {
    let reading = addresses(bytes.as_ref(), choices, &|_| Some("ES".into()))?;
    let keys = reading.items.iter().map(|item| item.key.to_string().replace("country ", ""));
    Ok((keys.collect(), reading.remarks.join("\n")))
}

fn keys(bytes: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    Ok(civic(bytes, &TableChoices::default())?.0)
}

fn remarks(bytes: impl AsRef<[u8]>) -> String {
    civic(bytes, &TableChoices::default()).unwrap().1
}

fn postcodes(text: &str) -> Result<Vec<String>, String> {
    Ok(keys(text)?.iter().map(|key| key.rsplit("postcode ").next().unwrap().into()).collect())
}

fn with_column(key: &str, header: &str) -> TableChoices {
    TableChoices { columns: [(key.into(), vec![header.into()])].into(), ..TableChoices::default() }
}

fn zipped(files: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Style 1 shows five digits.
const PADDED_STYLE: &str = "<styleSheet><numFmts><numFmt numFmtId='164' formatCode='00000'/></numFmts>\
    <cellXfs><xf numFmtId='0'/><xf numFmtId='164' applyNumberFormat='1'/></cellXfs></styleSheet>";

/// A workbook whose sheets have this XML in them.
fn xlsx(sheets: &[&str]) -> Vec<u8> {
    let each = |make: &dyn Fn(usize) -> String| String::from_iter((0..sheets.len()).map(make));
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let listed = each(&|n| format!("<sheet name='S{n}' sheetId='{n}' r:id='r{n}'/>"));
    let links = each(&|n| {
        format!("<Relationship Id='r{n}' Type='{kind}/worksheet' Target='worksheets/{n}.xml'/>")
    });

    let mut files = vec![
        (
            "_rels/.rels".into(),
            format!(
                "<Relationships><Relationship Id='r' Type='{kind}/officeDocument' Target='xl/workbook.xml'/></Relationships>"
            ),
        ),
        (
            "xl/workbook.xml".into(),
            format!("<workbook xmlns:r='{kind}'><sheets>{listed}</sheets></workbook>"),
        ),
        ("xl/styles.xml".into(), PADDED_STYLE.into()),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
    ];
    let parts = sheets.iter().enumerate();
    files.extend(parts.map(|(n, xml)| {
        (format!("xl/worksheets/{n}.xml"), format!("<worksheet>{xml}</worksheet>"))
    }));
    zipped(&Vec::from_iter(files.iter().map(|(name, xml): &(String, String)| (&**name, &**xml))))
}

/// The data of a sheet, from cells such as `A1=text`.
fn sheet_data(cells: &str) -> String {
    let cell = |cell: &str| match cell.split_once('=').unwrap() {
        (at, number) if number.parse::<f64>().is_ok() => format!("<c r='{at}'><v>{number}</v></c>"),
        (at, text) => format!("<c r='{at}' t='inlineStr'><is><t>{text}</t></is></c>"),
    };
    format!("<sheetData><row>{}</row></sheetData>", String::from_iter(cells.split(' ').map(cell)))
}

#[test]
fn a_table_reads_the_same_however_a_spreadsheet_saved_it() {
    for text in [
        "mcc,mnc,cell\n214,07,12345\n",
        "mcc,mnc,cell,kind\n214,07,12345,Cell\nmcc,mnc,cell,kind",
        "sep=;\r\nCells, as of March;;\r\n\r\n;;\r\nMCC;MNC;Cell ID;Note\r\n214;7;12345,0;\"a;b\"\r\n;;\r\n",
        "cid\tmcc\tmnc\r0x3039\t 214 \t=\"07\"\r# the end\r",
    ] {
        let rows = cells(text.as_bytes(), &TableChoices::default()).unwrap().items;
        assert_eq!(
            Vec::from_iter(rows.iter().map(|row| row.key)),
            [CellKey { mcc: 214, mnc: Some(7), area: None, id: Some(12345) }]
        );
    }
    for (text, cause) in [
        ("mcc,mnc,cell\n\n214,7,1.23E+08", "line 3: the cell 1.23E+08 has been rounded"),
        ("mcc,mnc,cell\n214,7,", "line 2: it gives no cell"),
        ("214,7,1", "no header row"),
        ("mcc;mnc;ECGI\n214;7;100", "the column \"ECGI\" is not known"),
        ("mcc,mnc,lac,Sector\n214,7,1,A\n214,7,1,B", "only it tells line 3 from line 2"),
        ("mcc,net,area,cell\n310,4100,30,5000", "line 2: the mnc 4100 is too long"),
        ("mcc,mnc,Cell range\n214,7,100-200", "could be a cell"),
        ("mcc\n#N/A", "line 2"),
    ] {
        let error = cells(text.as_bytes(), &TableChoices::default()).err().unwrap();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_lost_leading_zero_is_put_back_or_named() {
    assert_eq!(postcodes("postcode\n8001\n17001").unwrap(), ["08001", "17001"]);
    assert_eq!(postcodes("Código postal\n8\n1\n17").unwrap(), ["08", "01", "17"]);
    assert_eq!(postcodes("postcode\n28\n280\n8*\n2801*").unwrap(), ["28", "280", "8", "2801"]);
    assert_eq!(
        postcodes("country,postcode\nBE,1000\nDE,80\nDE,801").unwrap(),
        ["1000", "80", "801"]
    );
    for ambiguous in [
        "postcode\n8001\n8002",
        "postcode\n8002\n08001",
        "country,postcode\nIT,118\nIT,20121",
        "country,postcode\nDE,1\nDE,80",
        "country,postcode\nDE,10\nDE,801\nDE,802",
    ] {
        assert!(postcodes(ambiguous).unwrap_err().contains("line 2: the postcode"), "{ambiguous}");
    }
}

#[test]
fn the_usual_headers_of_europe_and_of_geonames_are_known() {
    for header in ["zipcode", "Code_postal", "CAP", "Postleitzahl", "PSČ", "Kod pocztowy", "Τ.Κ."]
    {
        assert_eq!(
            keys(format!("country_code;{header}\nES;28013")).unwrap(),
            ["ES, postcode 28013"]
        );
    }
    assert_eq!(
        keys("Land;Bundesland;Ort\nAT;Tirol;Lienz").unwrap(),
        ["AT, region Tirol, city Lienz"]
    );
    let twins = keys("city,county\nNewport,Gwent\nNewport,Essex").unwrap();
    assert_eq!(twins, ["ES, region Gwent, city Newport", "ES, region Essex, city Newport"]);
    assert_eq!(keys("Land;PLZ\nBY;80331").unwrap(), ["ES, postcode 80331"]);
    assert_eq!(keys("Provincia;Población\nÁvila;158000").unwrap(), ["ES, region Ávila"]);

    let geonames = "AD\tAD100\tCanillo\tCanillo\t02\t\t\t\t\t42.5833\t1.6667\t6\n";
    let archive = zipped(&[("readme.txt", "postcode"), ("AD.txt", geonames)]);
    assert_eq!(keys(archive).unwrap(), ["AD, postcode AD100"]);
}

#[test]
fn a_column_that_is_not_known_widens_no_route_unless_it_is_called_a_note() {
    for text in [
        "country,Ref\nES,28013",
        "country,Ref\nES,28",
        "country,Ref\nES,Getafe",
        "city,Ref\nGetafe,28901\nMadrid,n/a",
        "country,Ref\nGB,E1 4NS",
        "country,Ref\nES,Getafe\nES,Leganés",
        "city,Ref\nGetafe,28901\nBarcelona,8001",
        "region,Ref\nMadrid,Getafe\nMadrid,Leganés",
        "postcode,country,Ref\n28013,ES,\n,ES,28014",
    ] {
        assert!(keys(text).unwrap_err().starts_with("the column \"Ref\" is not known"), "{text}");
        assert!(civic(text, &with_column("ignore", "ref")).is_ok(), "{text}");
        assert!(civic(text, &with_column("ignore", "*")).is_ok(), "{text}");
    }

    let named = civic("Title\nRef\n28013", &with_column("postcode", "Ref"));
    assert_eq!(named.unwrap().0, ["ES, postcode 28013"]);
    let absent = civic("zip\n28013", &with_column("city", "Ref"));
    assert_eq!(absent.unwrap_err(), "it has no column \"Ref\". There are: zip");
}

#[test]
fn columns_that_narrow_nothing_are_passed_over() {
    for text in [
        "postcode,Street\n28013,Mayor\n28013,Arenal",
        "city,Population 2024,Código INE,Mayor\nSoria,39821,42173,Somebody",
        "region,Notes\nMadrid,north\nMadrid,south",
        "country,name\nFR,France",
        "city,county\nLeeds,West Yorkshire",
        "Land;PLZ\nBayern;80331\nHessen;60311",
        "country,psap\nFR,asp\nPT,asp",
    ] {
        assert_eq!(remarks(text), "", "{text}");
    }
}

#[test]
fn a_row_that_can_match_nothing_or_takes_a_whole_country_gets_a_remark() {
    for (text, remark) in [
        ("postcode\n28013\n28001-28010", "1 row(s) can match no postcode"),
        ("country,postcode\nPL,02-Jan", "as on line 2: country PL, postcode 02-Jan"),
        ("country,postcode\nGB,E1-E18", "can match no postcode"),
        ("PLZ;bis\n28001;28010", "seems to end a range"),
        ("city\nWroc?aw\nMÃ¡laga\n#N/A", "3 row(s) have a garbled name"),
        ("country,postcode\nES,28013\nES,", "give nothing but a country"),
        ("region,Pueblo\nMadrid,Getafe", "line 2 is read without it"),
        ("Provincia;CP\nToledo;\n;45200", "leave the postcode empty"),
        ("postcode\n28-29", "can match no postcode"),
        ("CP;Ville;;CP\n28013;;;28014", "only one postcode column is read"),
        ("country,postcode\nFI,100\nFI,120", "If 00100 is meant"),
        ("country,postcode\nFR,75001\n,75002", "leave the country empty"),
        ("Pays;CP\nFrance;75001", "does not hold two-letter country codes"),
    ] {
        assert!(remarks(text).contains(remark), "{text}: {}", remarks(text));
    }

    let local = cells(b"mcc,mnc,eNodeB ID,cell\n214,7,1234,2", &TableChoices::default());
    assert!(local.unwrap().remarks[0].contains("numbered within"));
}

#[test]
fn a_table_that_is_not_unicode_is_read_in_the_code_page_of_its_country() {
    let polish = b"country;city\nPL;Wroc\xb3aw";
    assert_eq!(keys(polish).unwrap(), ["PL, city Wrocław"]);
    assert!(remarks(polish).contains("are read in code page 1250"));

    let with_stray_byte = ["country;city;note\nPL;Łódź;".as_bytes(), b"\xa0"].concat();
    assert_eq!(keys(with_stray_byte).unwrap(), ["PL, city Łódź"]);

    let dos = TableChoices { code_page: CodePage::named("cp850"), ..TableChoices::default() };
    let read = civic(b"city\nM\xa0laga", &dos).unwrap();
    assert_eq!(read, (vec!["ES, city Málaga".into()], String::new()));
}

#[test]
fn the_one_table_of_a_workbook_is_found_and_a_second_is_never_dropped_in_silence() {
    let cover = sheet_data("A1=Contents");
    let table = sheet_data("B2=Pays C2=CP B3=FR C3=1000 C4=75001")
        + "<mergeCells><mergeCell ref='B3:B4'/></mergeCells>";
    assert_eq!(
        keys(xlsx(&[&cover, &table])).unwrap(),
        ["FR, postcode 01000", "FR, postcode 75001"]
    );

    let two = xlsx(&[&table, &sheet_data("A1=city A2=Soria")]);
    assert_eq!(keys(&two).unwrap_err(), "it has several sheets. Name one with `sheet`: S0, S1");
    let chosen = TableChoices { sheet: Some("s1".into()), ..TableChoices::default() };
    assert_eq!(civic(&two, &chosen).unwrap().0, ["ES, city Soria"]);
}

/// A workbook with one sheet, from its rows. Each is the attributes and the text of its cells.
fn ods(rows: &[&[(&str, &str)]]) -> Vec<u8> {
    let cell = |(attributes, text): &(&str, &str)| {
        format!("<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>")
    };
    let row = |cells: &&[_]| {
        format!("<table:table-row>{}</table:table-row>", String::from_iter(cells.iter().map(cell)))
    };
    zipped(&[(
        "content.xml",
        &format!("<table:table>{}</table:table>", String::from_iter(rows.iter().map(row))),
    )])
}

#[test]
fn a_workbook_is_read_as_it_is_shown_and_what_it_does_not_show_widens_nothing() {
    let number = |value| format!("office:value-type='float' office:value='{value}'");
    let shown = ods(&[
        &[("", "country"), ("", "CAP")],
        &[("table:number-rows-spanned='2'", "I&#84;"), (&number(118), "00118")],
        &[("", ""), (&number(20121), "20.121")],
    ]);
    assert_eq!(keys(shown).unwrap(), ["IT, postcode 00118", "IT, postcode 20121"]);

    let padded = sheet_data("A1=CAP A2=118").replace("r='A2'", "r='A2' s='1'");
    assert_eq!(keys(xlsx(&[&padded])).unwrap(), ["ES, postcode 00118"]);

    let formula = sheet_data("A1=region B1=CP A2=Madrid")
        .replace("</row>", "<c r='B2'><f>1+1</f><v/></c></row>");
    for (book, cause) in [
        (xlsx(&[&formula]), "UNCALCULATED"),
        (
            ods(&[&[("", "region"), ("", "CP")], &[("", "Madrid"), ("table:formula='of:=1'", "")]]),
            "UNCALCULATED",
        ),
        (ods(&[&[("", "CP")], &[("office:value-type='date'", "01-02")]]), "DATE"),
        (xlsx(&[&sheet_data("A1=country A2=ES B2=28013")]), "column 2, which has no header"),
    ] {
        assert!(keys(&book).unwrap_err().contains(cause), "{:?}", keys(&book));
    }
    let headless = xlsx(&[&sheet_data("A1=CP A2=28013"), &sheet_data("A1=28014")]);
    assert!(remarks(headless).contains("the sheet \"S1\" has no header"));
}

#[test]
fn a_row_that_would_become_another_place_is_refused() {
    for (text, cause) in [
        ("country,city,postcode\nLV,Ogre,LV-", "is not a postcode"),
        ("region,postcode\nToledo,-", "is not a postcode"),
        ("country,CAP\nIT,118\nIT,121\nIT,20121", "If 00118 is meant"),
        ("Land;PLZ\nDeutschland;83395\nSchweiz;8209", "does not hold two-letter country codes"),
    ] {
        assert!(keys(text).unwrap_err().contains(cause), "{text}");
    }
    assert_eq!(postcodes("country,PLZ\nDE,D-1067\nDE,D-80331").unwrap(), ["01067", "D-80331"]);
    assert!(civic("country,Zone\nES,28013", &with_column("area", "Zone")).is_err());

    let in_germany = TableChoices { country: "DE".into(), ..TableChoices::default() };
    assert_eq!(civic("PLZ;Land\n10115;BE", &in_germany).unwrap().0, ["ES, postcode 10115"]);
}

#[test]
fn a_small_workbook_that_spans_a_vast_sheet_is_refused() {
    let far_out = Vec::from_iter((1..1000).map(|row| format!("XFD{row}=1"))).join(" ");
    let repeated = "<table:table><table:table-row table:number-rows-repeated='99999'>\
        <table:table-cell table:number-columns-repeated='999' office:value-type='float' office:value='1'/></table:table-row></table:table>";

    for book in [xlsx(&[&sheet_data(&far_out)]), zipped(&[("content.xml", repeated)])] {
        assert!(keys(book).unwrap_err().starts_with("its sheets span more than"));
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_table_gives_postcodes_or_a_cause(bytes in damaged("Title\ncountry;postcode;psap\nES;8001;a\nES;28013;b\n".into())) {
        match keys(bytes) {
            Ok(keys) => prop_assert!(keys.iter().all(|key| !key.contains('*'))),
            Err(cause) => prop_assert!(["line", "it has", "the column", "column"].iter().any(|it| cause.starts_with(it))),
        }
    }

    #[test]
    fn a_damaged_sheet_gives_keys_or_a_cause(xml in damaged(sheet_data("A1=zip A2=28013 A3=8001").into())) {
        match keys(xlsx(&[&String::from_utf8_lossy(&xml)])) {
            Ok(keys) => prop_assert!(keys.iter().all(|key| key.starts_with("ES"))),
            Err(cause) => prop_assert!(!cause.is_empty()),
        }
    }
}
