//! The order in which each country writes a street and a house number.
//!
//! RFC 5139 calls `STS` a suffix, but senders also use it for a type of street that goes before
//! the name, such as "Calle" or "Rue".

/// The countries that write "10 Downing Street". The others put the number last.
const NUMBER_FIRST: &str = "FR GB GG GI IE IM JE LU MC MT UK AU CA NZ US";

/// The countries that write "Calle Mayor". The others put the type last, as in "Váci utca".
const TYPE_FIRST: &str = "AD AL BE BG BY CH CY ES FR GR IT LU MC MD MK MT PL PT RO RU SM UA VA XK";

/// The countries where the type follows an adjective ("Václavské náměstí") and goes before any
/// other name ("náměstí Míru").
const TYPE_BY_GRAMMAR: &str = "BA CZ HR ME RS SI SK";
const ADJECTIVE_ENDINGS: &str = "á é í ý ska ška čka ćka cka ski ški čki ova eva ina na ni \
    ска шка чка ски ова ева ина";

/// Types whose own language settles their place, as many countries have several languages.
/// Words that French shares with English, such as "avenue", go by the country.
const LEADING_TYPES: &str = "rue chemin impasse quai allée ruelle cours calle avenida plaza paseo \
    camino carretera ronda travesía glorieta carrer avinguda plaça passeig rua rúa praça praza \
    travessa largo estrada via viale piazza piazzale corso vicolo strada bulevardul calea triq \
    vjal pjazza sráid bóthar heol ffordd stryd";
const TRAILING_TYPES: &str = "street st road rd lane drive close way crescent terrace straße \
    strasse str gasse weg platz allee ring damm ufer straat laan plein steenweg dreef lei kaai \
    gracht strooss kalea etorbidea utca út tér caddesi sokak sokağı";

/// The parts of an address that name a street and a house in it. Any of them may be empty.
pub(super) struct Street<'a> {
    /// The two letters of ISO 3166, in either case.
    pub country: &'a str,
    /// The modifier and the direction before the name (`PRM`, `PRD`).
    pub before: &'a str,
    pub name: &'a str,
    /// The type of street (`STS`).
    pub kind: &'a str,
    /// The direction and the modifier after the name (`POD`, `POM`).
    pub after: &'a str,
    pub number: &'a str,
}

impl Street<'_> {
    /// As it would be written on a letter in its country.
    pub fn line(&self) -> String {
        let kind = if self.name_holds_kind() { "" } else { self.kind };
        let mut words = if self.kind_goes_first() {
            vec![kind, self.before, self.name, self.after]
        } else {
            vec![self.before, self.name, kind, self.after]
        };

        if self.is_in(NUMBER_FIRST) {
            words.insert(0, self.number);
        } else {
            words.push(self.number);
        }

        words.retain(|word| !word.is_empty());
        words.join(" ")
    }

    fn kind_goes_first(&self) -> bool {
        let kind = plain(self.kind);
        if lists(LEADING_TYPES, &kind) {
            return true;
        }
        if lists(TRAILING_TYPES, &kind) {
            return false;
        }

        self.is_in(TYPE_FIRST) || (self.is_in(TYPE_BY_GRAMMAR) && !self.name_is_adjective())
    }

    fn name_is_adjective(&self) -> bool {
        let name = plain(self.name);
        let has_ending = ADJECTIVE_ENDINGS.split(' ').any(|ending| name.ends_with(ending));
        has_ending && !name.contains(' ')
    }

    /// Some senders give the type twice: in its own field, and as part of the name.
    fn name_holds_kind(&self) -> bool {
        let (name, kind) = (plain(self.name), plain(self.kind));
        if self.kind_goes_first() {
            return name.starts_with(&format!("{kind} "));
        }

        // German joins the type to the name, but English "Broadway" may well have a "Way" after it.
        let may_be_joined = !self.is_in(NUMBER_FIRST) && kind.chars().count() > 2;
        name.ends_with(&format!(" {kind}")) || (may_be_joined && name.ends_with(&kind))
    }

    fn is_in(&self, countries: &str) -> bool {
        lists(countries, &self.country.to_ascii_uppercase())
    }
}

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// In lower case, and without the full stop of an abbreviation.
fn plain(word: &str) -> String {
    word.trim_end_matches('.').to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::Street;

    fn line(country: &str, name: &str, kind: &str) -> String {
        Street { country, before: "", name, kind, after: "", number: "14" }.line()
    }

    #[test]
    fn a_street_reads_as_its_country_writes_it() {
        for (country, name, kind, written) in [
            ("ES", "Real Utrera", "Calle", "Calle Real Utrera 14"),
            ("es", "América", "Avda.", "Avda. América 14"),
            ("FR", "Foch", "Avenue", "14 Avenue Foch"),
            ("GB", "Park", "Avenue", "14 Park Avenue"),
            ("IT", "Roma", "Via", "Via Roma 14"),
            ("DE", "Berliner", "Straße", "Berliner Straße 14"),
            ("PL", "Długa", "ul.", "ul. Długa 14"),
            ("HU", "Váci", "utca", "Váci utca 14"),
            ("LT", "Gedimino", "pr.", "Gedimino pr. 14"),
            ("GR", "Ερμού", "Οδός", "Οδός Ερμού 14"),
            ("CZ", "Václavské", "náměstí", "Václavské náměstí 14"),
            ("CZ", "Míru", "náměstí", "náměstí Míru 14"),
            ("SI", "Slovenska", "cesta", "Slovenska cesta 14"),
            ("HR", "kralja Tomislava", "Trg", "Trg kralja Tomislava 14"),
            ("IE", "Grafton", "", "14 Grafton"),
        ] {
            assert_eq!(line(country, name, kind), written);
        }
    }

    #[test]
    fn the_language_of_the_type_counts_where_a_country_has_several_or_is_not_given() {
        for (country, name, kind, written) in [
            ("BE", "Louise", "Avenue", "Avenue Louise 14"),
            ("BE", "Leuvense", "Steenweg", "Leuvense Steenweg 14"),
            ("CH", "Badener", "Str.", "Badener Str. 14"),
            ("ES", "Askatasun", "Kalea", "Askatasun Kalea 14"),
            ("MT", "Republic", "Street", "14 Republic Street"),
            ("", "Mayor", "Calle", "Calle Mayor 14"),
        ] {
            assert_eq!(line(country, name, kind), written);
        }
    }

    #[test]
    fn a_type_that_the_name_holds_is_not_said_twice() {
        assert_eq!(line("ES", "Calle Mayor", "CALLE"), "Calle Mayor 14");
        assert_eq!(line("DE", "Hauptstraße", "Straße"), "Hauptstraße 14");
        assert_eq!(line("ES", "Callejón", "Calle"), "Calle Callejón 14");
        assert_eq!(line("GB", "St John", "St"), "14 St John St");
    }
}
