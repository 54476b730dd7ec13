//! The phrases that say why a call is at its PSAP.
//!
//! A call stores that reason as English text. To show it in another language, the text is read
//! back into the phrases that it was written from. Stored calls outlive an upgrade, so a phrase is
//! never reworded.

use std::fmt::Display;

/// What stands between the clauses of a reason.
const SEPARATOR: &str = "; ";
/// A longer reason is not read back, which bounds the work of matching.
const MAX_READ_BYTES: usize = 4096;

macro_rules! phrases {
    ($($variant:ident $code:literal $template:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Phrase { $($variant,)* }

        impl Phrase {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn code(self) -> &'static str {
                match self { $(Self::$variant => $code,)* }
            }

            /// The English words, with the kind of each value in braces.
            pub fn template(self) -> &'static str {
                match self { $(Self::$variant => $template,)* }
            }
        }
    };
}

// A text is tried against these in order, so those that hold another phrase come first.
phrases! {
    SharedBecause "shared" "it was later shared with {psap}, because {clause}",
    NewerLocation "newer_location" "by a newer location {clause}",
    InArea "in_area" "the position is in the area {text} (route {text})",
    MostOfShape "most_of_shape" "its areas, chiefly {text}, hold more of the shape than any other's (about {text}%) (route {text})",
    NearArea "near_area" "the position is in no area, and {text} m from {text} (route {text})",
    OtherPosition "other_position" "the position shown is in no area, and a less trusted one is in {text} (route {text})",
    Cell "cell" "the serving cell is in its table (route {text})",
    Network "network" "the mobile country code is {text} (route {text})",
    Address "address" "the address matches {address} (route {text})",
    Default "default" "no other route matches, and this is the default (route {text})",
    Ecrf "ecrf" "the ECRF maps the location to it",
    VoiceGoesThere "voice" "the voice call goes there",
    ChatGoesThere "chat" "the caller's chat goes there",
    ServesArea "serves_area" "that now serves the caller's area",
    NewName "new_name" "that is a new name of {psap}",
    Moved "moved" "moved from {psap}, which had it for want of a position",
    Transferred "transferred" "{text} transferred it from {psap}",
    Renamed "renamed" "{psap} is now called {psap}",
    Removed "removed" "{psap}, which had it, is no longer configured",
    BeingRemoved "being_removed" "{psap} is being removed",
}

/// A phrase with its values, as read back.
#[derive(Debug, PartialEq)]
pub struct Clause {
    pub phrase: Phrase,
    pub values: Vec<Filling>,
}

/// One value in a phrase.
#[derive(Debug, PartialEq)]
pub enum Filling {
    Text(String),
    /// The name of a PSAP.
    Psap(String),
    Clause(Clause),
}

impl Phrase {
    /// The English text, with `values` in the order of the template.
    pub fn with(self, values: &[&dyn Display]) -> String {
        let mut text = String::new();
        let mut rest = self.template();

        for value in values {
            let Some((words, _, after)) = next_gap(rest) else { break };
            text += &format!("{words}{value}");
            rest = after;
        }
        text + rest
    }

    /// Adds the phrase to `reason`, as a further clause.
    pub fn add_to(self, reason: &mut String, values: &[&dyn Display]) {
        *reason += SEPARATOR;
        *reason += &self.with(values);
    }
}

impl Clause {
    /// The clauses of a reason. `None` if it has words that this version does not write.
    pub fn all_in(reason: &str) -> Option<Vec<Self>> {
        if reason.len() > MAX_READ_BYTES {
            return None;
        }

        // The name of an area may hold the separator, so a clause ends only once it is whole.
        let ends = reason.match_indices(SEPARATOR).map(|(at, _)| at).chain([reason.len()]);
        let mut clauses = Vec::new();
        let mut start = 0;

        for end in ends {
            if let Some(clause) = reason.get(start..end).and_then(Self::read) {
                clauses.push(clause);
                start = end + SEPARATOR.len();
            }
        }
        (start > reason.len()).then_some(clauses)
    }

    fn read(text: &str) -> Option<Self> {
        Phrase::ALL
            .iter()
            .find_map(|&phrase| Some(Self { phrase, values: fillings(phrase.template(), text)? }))
    }
}

/// The values that turn `template` into `text`, if any do.
fn fillings(template: &str, text: &str) -> Option<Vec<Filling>> {
    let Some((words, kind, rest_of_template)) = next_gap(template) else {
        return (template == text).then(Vec::new);
    };
    let text = text.strip_prefix(words)?;

    let next_words = next_gap(rest_of_template).map_or(rest_of_template, |(words, ..)| words);
    let end = if next_words.is_empty() { text.len() } else { text.rfind(next_words)? };
    let (value, rest) = text.split_at(end);

    let first = match kind {
        "clause" => Filling::Clause(Clause::read(value)?),
        "psap" if value.contains(SEPARATOR) => return None,
        "psap" => Filling::Psap(value.to_owned()),
        "address" => Filling::Text(without_labels(value)),
        _ => Filling::Text(value.to_owned()),
    };
    Some([first].into_iter().chain(fillings(rest_of_template, rest)?).collect())
}

/// The words before the first gap of a template, the kind of that gap, and what follows it.
fn next_gap(template: &str) -> Option<(&str, &str, &str)> {
    let (words, rest) = template.split_once('{')?;
    let (kind, after) = rest.split_once('}')?;
    Some((words, kind, after))
}

/// "country ES, city Getafe" becomes "ES, Getafe", which needs no translation.
fn without_labels(address: &str) -> String {
    let mut text = address.trim_start_matches("country ").to_owned();
    for label in [", region ", ", city ", ", postcode "] {
        text = text.replacen(label, ", ", 1);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_phrase_is_read_back_as_itself() {
        let inner = Phrase::VoiceGoesThere.with(&[]);
        for &phrase in Phrase::ALL {
            let text = phrase.with(&[&inner, &inner, &inner]);
            assert_eq!(Clause::all_in(&text).unwrap()[0].phrase, phrase, "{text}");
        }
    }

    #[test]
    fn a_stored_reason_gives_its_values_whatever_an_area_is_called() {
        let reason = "the address matches country ES, city Getafe (route 4); it was later shared \
            with north, because by a newer location the position is in the area A; B (route 1) (route 2)";
        let text = |text: &str| Filling::Text(text.into());
        let clause = |phrase, values| Clause { phrase, values };

        let area = clause(Phrase::InArea, vec![text("A; B (route 1)"), text("2")]);
        let newer = clause(Phrase::NewerLocation, vec![Filling::Clause(area)]);
        let sharing = vec![Filling::Psap("north".into()), Filling::Clause(newer)];
        let read = Clause::all_in(reason).unwrap();
        assert_eq!(read[0], clause(Phrase::Address, vec![text("ES, Getafe"), text("4")]));
        assert_eq!(read[1..], [clause(Phrase::SharedBecause, sharing)]);
    }

    #[test]
    fn the_words_of_a_later_version_are_not_guessed_at() {
        assert_eq!(Clause::all_in("the voice call goes there; the moon was full"), None);
        assert_eq!(Clause::all_in(""), None);
    }
}
