//! The tags of one feature.

use fast_mvt::MvtValueRef;

const MAX_NAME_CHARACTERS: usize = 120;

#[derive(Default)]
pub struct Tags<'t>(Vec<(&'t str, MvtValueRef<'t>)>);

impl<'t> Tags<'t> {
    pub fn replace(&mut self, tags: impl Iterator<Item = (&'t str, MvtValueRef<'t>)>) {
        self.0.clear();
        self.0.extend(tags);
    }

    /// The values that are words, in the order of `keys`.
    pub fn words(&self, keys: &[&str]) -> impl Iterator<Item = &'t str> {
        keys.iter().filter_map(|key| match self.get(key)? {
            MvtValueRef::String(word) if !word.is_empty() => Some(word),
            _ => None,
        })
    }

    /// The first of them, or nothing.
    pub fn word(&self, keys: &[&str]) -> &'t str {
        self.words(keys).next().unwrap_or_default()
    }

    /// A value to show to people: on one line, and bounded.
    pub fn text(&self, keys: &[&str]) -> String {
        // Mappers leave "FIXME" where they do not know a name.
        let known = self.words(keys).find(|word| !word.eq_ignore_ascii_case("fixme"));
        let word = known.unwrap_or_default().trim();

        if word.is_empty() {
            let number = keys.iter().find_map(|key| self.number(key));
            return number.map(|number| number.to_string()).unwrap_or_default();
        }

        let characters = word.chars().map(|c| if c.is_control() { ' ' } else { c });
        characters.take(MAX_NAME_CHARACTERS).collect()
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        match self.get(key)? {
            MvtValueRef::String(text) => text.parse().ok(),
            MvtValueRef::Float(number) => Some(number.into()),
            MvtValueRef::Double(number) => Some(number),
            MvtValueRef::Int(number) | MvtValueRef::SInt(number) => Some(number as f64),
            MvtValueRef::UInt(number) => Some(number as f64),
            MvtValueRef::Bool(_) | MvtValueRef::Null => None,
        }
    }

    pub fn is_set(&self, key: &str) -> bool {
        match self.get(key) {
            Some(MvtValueRef::Bool(is_set)) => is_set,
            Some(MvtValueRef::String(word)) => !matches!(word, "" | "no" | "false" | "0"),
            _ => self.number(key).is_some_and(|number| number != 0.0),
        }
    }

    fn get(&self, key: &str) -> Option<MvtValueRef<'t>> {
        self.0.iter().find(|(known, _)| *known == key).map(|(_, value)| *value)
    }
}
