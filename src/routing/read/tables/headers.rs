//! What the columns are called in Europe's languages, and in GeoNames and OpenCellID.

use std::collections::HashMap;

use super::grid::Grid;
use crate::routing::spelling::plain;

/// The header is looked for in this many rows.
pub(super) const TITLE_ROWS: usize = 30;
/// The key of `columns` for those that are only notes.
pub(super) const IGNORE: &str = "ignore";

/// One thing that a column can hold. Case, accents, spaces and punctuation in a header do not count.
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
    sure: "country countrycode país",
    likely: "iso iso2 isoa2 isocountry countryiso cntrcode pays codepays paese nazione land \
        ländercode landcode landkode landskod staat kraj země krajina ország țară država maa riik valsts šalis \
        χώρα държава країна ülke",
};
pub(super) const REGION: Role = Role {
    key: "region",
    sure: "region province provincia a1 a2",
    likely: "adminname2 admin2name county landkreis kreis département powiat okres adminname1 admin1name \
        state bundesland kanton canton cantone regione região regio distrito comunidad comunidadautónoma \
        provincie provinz województwo kraj megye vármegye județ županija fylke län maakunta maakond \
        apskritis περιφέρεια νομός област область il",
};
pub(super) const CITY: Role = Role {
    key: "city",
    sure: "city town municipio a3",
    likely: "cityname placename place locality municipality posttown ciudad localidad población municipi \
        ville commune nomcommune nomdelacommune localité città comune località cidade concelho localidade \
        ort ortsname ortschaft ortschaftsname stadt gemeinde plaats plaatsnaam woonplaats stad gemeente \
        miasto miejscowość gmina město obec mesto település város oraș localitate grad naselje občina \
        by bynavn poststed postort kommune kommun kunta kaupunki linn pilsēta miestas sveitarfélag \
        πόλη δήμος град населеномясто община місто şehir ilçe ayuntamiento nombremunicipio términomunicipal \
        concello udalerria gemeindename stadtgemeinde gemeentenaam názevobce denominazionecomune općina \
        gradopćina savivaldybė gyvenvietė omavalitsus vald asula village parish",
};
pub(super) const POSTCODE: Role = Role {
    key: "postcode",
    sure: "postcode postcodeprefix postalcode prefix zip pc cp códigopostal plz",
    likely: "zipcode postcodes postal pcd pcds pcd7 pcd8 outcode postcodedistrict eircode codepostal \
        codpostal codipostal codpost cap codicepostale postleitzahl plz4 plz5 npa cp4 pc4 pc6 postkode \
        postnummer postnr postinumero póstnúmer sihtnumber postiindeks pastaindekss paštokodas \
        kodpocztowy pna psč irányítószám irsz poštanskibroj poštnaštevilka ταχυδρομικόςκώδικας τκ \
        пощенскикод поштовийіндекс postakodu",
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
    likely: "cellidentity longcid lcid celda idcelda cellule idcellule zelle zellid cella célula",
};

/// A column under one of these is for people, and never a key.
const NOTES: &str = "note notes comment comments remark remarks description nota notas comentario comentarios \
    observaciones descripción remarque remarques commentaire commentaires commento osservazioni \
    observações notiz notizen bemerkung bemerkungen anmerkung kommentar beschreibung opmerking opmerkingen \
    uwagi poznámka megjegyzés";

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
    NOTES.split_whitespace().any(|name| plain(name) == plain(header))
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
    /// Each name in plain letters, best first, and whether it is sure.
    pub fn names(&self) -> impl Iterator<Item = (String, bool)> {
        let words = |list: &'static str, is_sure| {
            list.split_whitespace().map(move |it| (plain(it), is_sure))
        };
        words(self.sure, true).chain(words(self.likely, false))
    }
}

impl Vocabulary {
    pub fn new<'n>(roles: &[&Role], named: impl Iterator<Item = &'n String>) -> Self {
        let known = roles.iter().flat_map(|role| role.names());
        Self(known.chain(named.map(|name| (plain(name), true))).collect())
    }

    /// The first row that is most like a header. `None` if none names a key.
    pub fn header_of(&self, grid: &Grid) -> Option<Likeness> {
        let destinations = Vec::from_iter(DESTINATION.names().map(|(name, _)| name));

        let rows = grid.rows().take(TITLE_ROWS).enumerate().filter_map(|(place, row)| {
            let names = Vec::from_iter(row.cells().map(plain));
            let keys = Vec::from_iter(names.iter().filter_map(|name| self.0.get(name)));
            let known = keys.len() + names.iter().filter(|it| destinations.contains(it)).count();

            let (is_sure, place) = (keys.contains(&&true), std::cmp::Reverse(place));
            (!keys.is_empty()).then_some(Likeness { known, is_sure, place })
        });
        rows.max()
    }
}
