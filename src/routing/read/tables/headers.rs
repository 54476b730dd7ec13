//! What the columns are called in Europe's languages, and in GeoNames and OpenCellID.

use std::collections::HashMap;

use super::grid::Grid;
use crate::routing::spelling::plain;

/// The header is looked for in this many rows.
pub(super) const TITLE_ROWS: usize = 30;
/// The key of `columns` for those that are only notes.
pub(super) const IGNORE: &str = "ignore";

/// One thing that a column can hold. Its headers are written as [`plain`] gives them.
pub(super) struct Role {
    /// As `columns` calls it.
    pub key: &'static str,
    /// Headers that can mean nothing else, best first.
    sure: &'static str,
    /// Those that mean it if the values fit, best first.
    likely: &'static str,
}

pub(super) const DESTINATION: Role =
    Role { key: "to", sure: "to psap destination destino", likely: "" };

pub(super) const COUNTRY: Role = Role {
    key: "country",
    sure: "country countrycode pais",
    likely: "iso iso2 isoa2 isocountry countryiso cntrcode pays codepays paese nazione land \
        landercode landcode landkode landskod staat kraj zeme krajina orszag tara drzava maa riik valsts salis \
        χωρα държава краіна ulke",
};
pub(super) const REGION: Role = Role {
    key: "region",
    sure: "region province provincia a1 a2",
    likely: "adminname2 admin2name county landkreis kreis departement powiat okres adminname1 admin1name \
        state bundesland kanton canton cantone regione regiao regio distrito comunidad comunidadautonoma \
        provincie provinz wojewodztwo kraj megye varmegye judet zupanija fylke lan maakunta maakond \
        apskritis περιφερεια νομοσ област область il",
};
pub(super) const CITY: Role = Role {
    key: "city",
    sure: "city town municipio a3",
    likely: "cityname placename place locality municipality posttown ciudad localidad poblacion municipi \
        ville commune nomcommune nomdelacommune localite citta comune localita cidade concelho localidade \
        ort ortsname ortschaft ortschaftsname stadt gemeinde plaats plaatsnaam woonplaats stad gemeente \
        miasto miejscowosc gmina mesto obec mesto telepules varos oras localitate grad naselje obcina \
        by bynavn poststed postort kommune kommun kunta kaupunki linn pilseta miestas sveitarfelag \
        πολη δημοσ град населеномясто община місто sehir ilce ayuntamiento nombremunicipio terminomunicipal \
        concello udalerria gemeindename stadtgemeinde gemeentenaam nazevobce denominazionecomune opcina \
        gradopcina savivaldybe gyvenviete omavalitsus vald asula village parish",
};
pub(super) const POSTCODE: Role = Role {
    key: "postcode",
    sure: "postcode postcodeprefix postalcode prefix zip pc cp codigopostal plz",
    likely: "zipcode postcodes postal pcd pcds pcd7 pcd8 outcode postcodedistrict eircode codepostal \
        codpostal codipostal codpost cap codicepostale postleitzahl plz4 plz5 npa cp4 pc4 pc6 postkode \
        postnummer postnr postinumero postnumer sihtnumber postiindeks pastaindekss pastokodas \
        kodpocztowy pna psc iranyitoszam irsz postanskibroj postnastevilka ταχυδρομικοσκωδικασ τκ \
        пощенскикод поштовииіндекс postakodu",
};

pub(super) const MCC: Role = Role { key: "mcc", sure: "mcc mobilecountrycode", likely: "" };
pub(super) const MNC: Role = Role { key: "mnc", sure: "mnc net mobilenetworkcode", likely: "" };
pub(super) const AREA: Role = Role {
    key: "area",
    sure: "area lac tac lactac",
    likely: "taclac locationareacode trackingareacode locationarea trackingarea",
};
pub(super) const CELL: Role = Role {
    key: "cell",
    sure: "cell cellid cid ci eci eucid nci",
    likely: "cellidentity longcid lcid celda idcelda cellule idcellule zelle zellid cella celula",
};

/// A column under one of these is for people, and never a key.
const NOTES: &str = "note notes comment comments remark remarks description nota notas comentario comentarios \
    observaciones descripcion remarque remarques commentaire commentaires commento osservazioni \
    observacoes notiz notizen bemerkung bemerkungen anmerkung kommentar beschreibung opmerking opmerkingen \
    uwagi poznamka megjegyzes";

/// The header that GeoNames leaves out of its lists of postcodes.
pub(super) const GEONAMES: [&str; 12] = [
    "country code",
    "postal code",
    "place name",
    "admin name1",
    "admin code1",
    "admin name2",
    "admin code2",
    "admin name3",
    "admin code3",
    "latitude",
    "longitude",
    "accuracy",
];

/// The keys that `columns` may have, for a route with these tables.
pub fn column_keys(has_cells: bool, has_addresses: bool) -> Vec<&'static str> {
    let cells = [MCC.key, MNC.key, AREA.key, CELL.key].into_iter().filter(|_| has_cells);
    let addresses = [COUNTRY.key, REGION.key, CITY.key, POSTCODE.key].into_iter();
    cells.chain(addresses.filter(|_| has_addresses)).chain([DESTINATION.key, IGNORE]).collect()
}

pub(super) fn is_note(header: &str) -> bool {
    let header = plain(header);
    NOTES.split_whitespace().any(|name| name == header)
}

/// How like a header a row is. The best is the greatest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Likeness {
    known: usize,
    is_sure: bool,
    pub place: std::cmp::Reverse<usize>,
}

/// The headers that one kind of table knows, each with whether it is sure.
pub(super) struct Vocabulary(HashMap<String, bool>);

impl Role {
    /// Each name, best first, and whether it is sure.
    pub fn names(&self) -> impl Iterator<Item = (&'static str, bool)> {
        let words =
            |list: &'static str, is_sure| list.split_whitespace().map(move |it| (it, is_sure));
        words(self.sure, true).chain(words(self.likely, false))
    }
}

impl Vocabulary {
    pub fn new<'n>(roles: &[&Role], named: impl Iterator<Item = &'n String>) -> Self {
        let known = roles.iter().flat_map(|role| role.names()).map(|(name, it)| (name.into(), it));
        Self(known.chain(named.map(|name| (plain(name), true))).collect())
    }

    /// The first row that is most like a header. `None` if none names a key.
    pub fn header_of(&self, grid: &Grid) -> Option<Likeness> {
        let destinations = Vec::from_iter(DESTINATION.names().map(|(name, _)| name));

        let rows = grid.rows().take(TITLE_ROWS).enumerate().filter_map(|(place, row)| {
            let names = Vec::from_iter(row.cells().map(plain));
            let keys = Vec::from_iter(names.iter().filter_map(|name| self.0.get(name)));
            let known =
                keys.len() + names.iter().filter(|it| destinations.contains(&it.as_str())).count();

            let (is_sure, place) = (keys.contains(&&true), std::cmp::Reverse(place));
            (!keys.is_empty()).then_some(Likeness { known, is_sure, place })
        });
        rows.max()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_header_is_written_as_it_is_compared() {
        let roles = [DESTINATION, COUNTRY, REGION, CITY, POSTCODE, MCC, MNC, AREA, CELL];
        let headers = roles.iter().flat_map(Role::names).map(|(name, _)| name);
        for name in headers.chain(NOTES.split_whitespace()) {
            assert_eq!(plain(name), name);
        }
    }
}
