//! Tells a name from the ordinary word that is spelt like it: Dolores from "dolores en el pecho".

use super::vocabulary::*;
use super::words::Word;

/// "de la" is the longest run of particles between two words of a name.
const MAX_PARTICLES: usize = 2;

/// For a word of the caller's name at `index`. `is_known` marks every such word in the text.
pub(super) fn reads_as_name(words: &[Word], is_known: &[bool], index: usize) -> bool {
    let word = &words[index];
    if !lists(ALSO_NAMES, &word.folded) || word.is_in_identifier {
        return true;
    }

    let before = |distance: usize| index.checked_sub(distance).map_or("", |at| &words[at].folded);
    let after = words.get(index + 1).filter(|next| !next.starts_sentence).map(|next| &*next.folded);
    let is_introduced = lists(INTRODUCTIONS, before(1))
        || (lists(VERBS, before(1)) && lists(NAME_NOUNS, before(2)));
    if is_introduced || is_beside_rest_of_name(words, is_known, index) {
        return true;
    }

    // A word that stands alone, or is the subject of a sentence, is a person.
    if word.starts_sentence && after.is_none_or(|next| lists(VERBS, next)) {
        return true;
    }
    if !word.text.starts_with(char::is_uppercase) {
        return false;
    }

    // A capital marks a name, unless the sentence or the language calls for one anyway.
    let follows_determiner = !word.starts_sentence && lists(DETERMINERS, before(1));
    let needs_capital = word.starts_sentence || !word.text.contains(char::is_lowercase);
    let is_described = after.is_some_and(|next| lists(DESCRIPTIONS, next));
    !(follows_determiner || (needs_capital && is_described))
}

/// For any word, when the name is not known.
pub(super) fn is_written_like_a_name(word: &Word) -> bool {
    let is_capitalised = word.text.starts_with(char::is_uppercase) && word.text.chars().count() > 1;
    let is_common = [NEVER_NAMES, VERBS, DETERMINERS, DESCRIPTIONS]
        .iter()
        .any(|list| lists(list, &word.folded));
    is_capitalised && !is_common && !word.is_in_identifier
}

fn is_beside_rest_of_name(words: &[Word], is_known: &[bool], index: usize) -> bool {
    let are_joined = |first: usize, last: usize| {
        let is_close = |word: &Word| word.gap_before.trim_matches([' ', ',', '-']).is_empty();
        words[first].folded != words[last].folded
            && words[first + 1..=last].iter().all(is_close)
            && words[first + 1..last].iter().all(|word| lists(PARTICLES, &word.folded))
    };
    let nearby =
        index.saturating_sub(MAX_PARTICLES + 1)..words.len().min(index + MAX_PARTICLES + 2);
    nearby
        .filter(|other| *other != index && is_known[*other])
        .any(|other| are_joined(index.min(other), index.max(other)))
}
