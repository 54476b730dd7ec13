//! Writes rows of cells.
//!
//! A spreadsheet guesses what each cell is, whether or not it is quoted: `=1+1` runs, `007` loses its
//! zeros and `1-2` becomes a date. Such text is written after an apostrophe, which keeps it text.

use std::str::FromStr;

/// Without it, Excel reads the file in the computer's own code page.
const BYTE_ORDER_MARK: char = '\u{feff}';

/// Whole words that some spreadsheet reads as a truth value, in the languages of much of Europe.
const TRUTH_VALUES: [&str; 22] = [
    "true",
    "false",
    "verdadero",
    "falso",
    "vrai",
    "faux",
    "wahr",
    "falsch",
    "vero",
    "verdadeiro",
    "waar",
    "onwaar",
    "sant",
    "falskt",
    "sand",
    "falsk",
    "sann",
    "usann",
    "tosi",
    "epätosi",
    "prawda",
    "fałsz",
];

/// How the months' names begin in those languages. With a number, as in `Mar 5`, one makes a date.
const MONTHS: [&str; 36] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec", "ene",
    "abr", "ago", "dic", "fév", "avr", "mai", "jui", "aoû", "déc", "mär", "mrz", "okt", "dez",
    "gen", "mag", "giu", "lug", "set", "ott", "fev", "out", "maa", "mei",
];

/// A locale that writes a decimal comma expects a semicolon between cells.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Separator {
    #[default]
    Comma,
    Semicolon,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Stays text, whatever it looks like.
    Text(String),
    Count(u64),
    /// Written to one decimal place.
    Decimal(f64),
    Day(time::Date),
    /// Written in UTC, to the second, in a form that spreadsheets can sort and filter as a time.
    Time(crate::model::Time),
    Empty,
}

impl Separator {
    /// The start of a file.
    pub fn header<'h>(self, names: impl IntoIterator<Item = &'h str>) -> String {
        let cells: Vec<_> = names.into_iter().map(Cell::from).collect();
        format!("{BYTE_ORDER_MARK}{}", self.row(&cells))
    }

    /// One line, with its line break.
    pub fn row(self, cells: &[Cell]) -> String {
        let between = match self {
            Self::Comma => ",",
            Self::Semicolon => ";",
        };
        Vec::from_iter(cells.iter().map(|cell| self.cell(cell))).join(between) + "\r\n"
    }

    fn cell(self, cell: &Cell) -> String {
        match cell {
            Cell::Text(text) => quoted(text),
            Cell::Count(count) => count.to_string(),
            Cell::Decimal(number) if self == Self::Comma => format!("{number:.1}"),
            Cell::Decimal(number) => format!("{number:.1}").replace('.', ","),
            Cell::Day(day) => day.to_string(),
            Cell::Time(time) => {
                let (hour, minute, second) = time.to_hms();
                format!("{} {hour:02}:{minute:02}:{second:02}", time.date())
            }
            Cell::Empty => String::new(),
        }
    }
}

impl FromStr for Separator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "," | "comma" => Ok(Self::Comma),
            ";" | "semicolon" => Ok(Self::Semicolon),
            _ => Err("the separator is comma or semicolon"),
        }
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<Option<&str>> for Cell {
    fn from(text: Option<&str>) -> Self {
        text.map_or(Self::Empty, Self::from)
    }
}

fn quoted(text: &str) -> String {
    let mut written = String::new();
    let mut is_start = true;

    // A spreadsheet that expects the other separator splits a line even inside quotes. So a formula
    // gets its apostrophe after each comma and semicolon too.
    for c in text.chars().map(|c| if c.is_control() { ' ' } else { c }) {
        let is_misread = written.is_empty() && !reads_as_text(text);
        if is_misread || is_start && "=+-@".contains(c) {
            written.push('\'');
            is_start = false;
        }
        written.push(c);
        is_start = ",;".contains(c) || is_start && (c == '"' || c.is_whitespace());
    }

    let is_plain = |c: char| c.is_alphanumeric() || "_-.".contains(c);
    if written.chars().all(is_plain) {
        written
    } else {
        format!("\"{}\"", written.replace('"', "\"\""))
    }
}

/// Whether every spreadsheet leaves `text` as it is.
fn reads_as_text(text: &str) -> bool {
    let lower = text.to_lowercase();
    let words: Vec<_> =
        lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    let has_digit = lower.contains(char::is_numeric);

    let is_month = |word: &&str| MONTHS.iter().any(|month| word.starts_with(month));
    let is_date_word = |word: &&str| is_month(word) || ["am", "pm", "de"].contains(word);
    let may_be_date = has_digit && words.iter().all(is_date_word);
    // As in R5, or EUR 12.
    let may_be_money = has_digit && matches!(words[..], [word] if word.chars().count() <= 3);

    let starts_plainly =
        lower.starts_with(char::is_alphabetic) || lower.starts_with('(') && !has_digit;
    let is_misread = may_be_date || may_be_money || TRUTH_VALUES.contains(&lower.trim());
    is_id(text) || starts_plainly && !is_misread
}

/// A call's id starts with a digit, and is like no number or date. It must stay fit to be copied.
fn is_id(text: &str) -> bool {
    text.len() == 36 && uuid::Uuid::try_parse(text).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_a_spreadsheet_would_run_or_convert_gets_an_apostrophe() {
        let misread = [
            "=1+1",
            "+34600111222",
            "-2",
            "@SUM(A1)",
            "007",
            "1-2",
            "1e5",
            "12:30",
            "Mar 5",
            "TRUE",
            " =1",
            "(5)",
            "#N/A",
            "'x",
            "＝1",
            "EUR 12",
        ];
        for text in misread {
            assert_eq!(quoted(text), format!("\"'{text}\""));
        }
    }

    #[test]
    fn ordinary_text_is_only_quoted_where_it_must_be() {
        let id = "01a29101-7c1e-7000-8000-000000000001";
        for text in ["madrid", "Begoña", "María", "up_to_10m", "desk-12", id, ""] {
            assert_eq!(quoted(text), text);
        }
        assert_eq!(quoted("Ruiz, \"Ana\""), "\"Ruiz, \"\"Ana\"\"\"");
        assert_eq!(quoted("(gateway)"), "\"(gateway)\"");
    }

    #[test]
    fn no_formula_begins_where_the_other_separator_would_cut_the_text() {
        assert_eq!(quoted("Ana;=A1, \"@x"), "\"Ana;'=A1, \"\"'@x\"");
        assert_eq!(quoted("Ana\r\n=A1"), "\"Ana  =A1\"");
    }

    #[test]
    fn the_decimal_sign_goes_with_the_separator() {
        let cells = [Cell::Count(3), Cell::Decimal(1.5), Cell::Empty];
        assert_eq!(Separator::Comma.row(&cells), "3,1.5,\r\n");
        assert_eq!(Separator::Semicolon.row(&cells), "3;1,5;\r\n");
        assert_eq!(Separator::Semicolon.header(["a", "b"]), "\u{feff}a;b\r\n");
    }
}
