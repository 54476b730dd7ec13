//! Reads `console.tiles`: a tile server's URL as its owner gives it, for XYZ, WMTS or WMS.
//!
//! The page knows `{z}`, `{zz}` (two digits), `{x}`, `{y}`, `{-y}` (from the south) and `{bbox}`.

use url::Url;

/// What servers and other programs call the page's placeholders, and values that are fixed here.
const PLACEHOLDERS: [(&str, &str); 17] = [
    ("z", "{z}"),
    ("zoom", "{z}"),
    ("tilematrix", "{z}"),
    ("zz", "{zz}"),
    ("x", "{x}"),
    ("tilecol", "{x}"),
    ("y", "{y}"),
    ("tilerow", "{y}"),
    ("-y", "{-y}"),
    ("bbox", "{bbox}"),
    ("bbox-epsg-3857", "{bbox}"),
    ("proj", "EPSG:3857"),
    ("crs", "EPSG:3857"),
    ("width", "256"),
    ("height", "256"),
    ("style", "default"),
    ("r", ""),
];
/// The codes that Web Mercator has had.
const WEB_MERCATOR: [&str; 5] = ["3857", "900913", "3785", "102100", "102113"];

#[derive(Debug, PartialEq)]
pub struct Template {
    pub url: String,
    /// What may be wrong with it, and cannot be told for sure.
    pub doubt: Option<String>,
}

pub fn read(given: &str) -> Result<Template, String> {
    let (mut url, unknown) = rename_placeholders(&unescaped(given));
    if is_wms(&url) {
        url = complete_wms(&url)?;
    }

    let has = |names: &[&str]| names.iter().any(|name| url.contains(name));
    let names_a_tile = has(&["{z}", "{zz}"]) && has(&["{x}"]) && has(&["{y}", "{-y}"]);
    if !names_a_tile && !has(&["{bbox}"]) || has(&["{s}"]) {
        return Err(
            "it must name one host and a tile, as in https://tiles.example/{z}/{x}/{y}.png, \
            or be a WMTS template, or a WMS URL with its LAYERS"
                .into(),
        );
    }

    let doubt = match (unknown, other_projection(&url)) {
        (Some(name), _) => Some(format!("put a value in place of {{{name}}}")),
        (None, Some(name)) => Some(format!(
            "its tiles seem to be in {name}. Only Web Mercator (EPSG:3857) puts a caller in the right place"
        )),
        (None, None) => None,
    };

    // A plain XYZ template may name a projection by chance, so a doubt about it is only a notice.
    let is_plain = ["{z}", "{x}", "{y}"].iter().all(|name| given.contains(name));
    match doubt {
        Some(fault) if !is_plain => Err(fault),
        doubt => Ok(Template { url, doubt }),
    }
}

/// As copied from a browser's address bar, or from a capabilities document.
fn unescaped(given: &str) -> String {
    let escapes =
        [("&amp;", "&"), ("%7B", "{"), ("%7b", "{"), ("%7D", "}"), ("%7d", "}"), ("${", "{")];
    escapes.iter().fold(given.trim().to_owned(), |text, (from, to)| text.replace(from, to))
}

/// Also gives the first placeholder that is not known.
fn rename_placeholders(template: &str) -> (String, Option<String>) {
    let mut pieces = template.split('{');
    let mut url = pieces.next().unwrap_or_default().to_owned();
    let mut unknown = None;

    for piece in pieces {
        let (name, after) = piece.split_once('}').unwrap_or((piece, ""));
        match PLACEHOLDERS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some((_, ours)) => url.extend([ours, after]),
            None => {
                unknown.get_or_insert(name.to_owned());
                url.extend(["{", piece]);
            }
        }
    }
    (url, unknown)
}

fn parameter(url: &str, name: &str) -> Option<String> {
    let url = Url::parse(url).ok()?;
    url.query_pairs().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.into())
}

fn is_wms(url: &str) -> bool {
    let says_so =
        parameter(url, "service").is_some_and(|service| service.eq_ignore_ascii_case("wms"));
    (says_so || parameter(url, "layers").is_some()) && !url.contains("{x}")
}

/// A GetMap request for one tile (OGC 06-042 section 7.3). A WMS draws in the projection that it is
/// asked for, so the box and the projection of a copied request are replaced.
fn complete_wms(url: &str) -> Result<String, String> {
    if parameter(url, "layers").is_none_or(|layers| layers.is_empty()) {
        return Err("a WMS URL needs the layers to draw, as in …?SERVICE=WMS&LAYERS=base".into());
    }

    let version = parameter(url, "version").unwrap_or("1.3.0".into());
    let projection_key = if version.starts_with("1.3") { "CRS" } else { "SRS" };
    let stated = parameter(url, "crs").or(parameter(url, "srs"));
    let projection =
        stated.filter(|name| WEB_MERCATOR.iter().any(|code| name.ends_with(&format!(":{code}"))));

    let (base, query) = url.split_once('?').unwrap_or((url, ""));
    let is_ours = |pair: &&str| {
        let key = pair.split('=').next().unwrap_or_default().to_ascii_lowercase();
        ["", "request", "bbox", "crs", "srs", "width", "height"].contains(&key.as_str())
    };
    let mut pairs =
        Vec::from_iter(query.split('&').filter(|pair| !is_ours(pair)).map(str::to_owned));
    for (key, value) in
        [("SERVICE", "WMS"), ("VERSION", &version), ("STYLES", ""), ("FORMAT", "image/png")]
    {
        if parameter(url, key).is_none() {
            pairs.push(format!("{key}={value}"));
        }
    }

    let projection = projection.unwrap_or("EPSG:3857".into());
    Ok(format!(
        "{base}?{}&REQUEST=GetMap&{projection_key}={projection}&WIDTH=256&HEIGHT=256&BBOX={{bbox}}",
        pairs.join("&")
    ))
}

/// The name of a set of tiles that is plainly not in Web Mercator.
fn other_projection(url: &str) -> Option<String> {
    let decoded =
        percent_encoding::percent_decode_str(url).decode_utf8_lossy().to_ascii_uppercase();
    let by_code = decoded.split("EPSG").skip(1).find_map(|rest| {
        let digits =
            rest.trim_start_matches([':', '_', '-']).split(|c: char| !c.is_ascii_digit()).next()?;
        (digits.len() >= 4 && !WEB_MERCATOR.contains(&digits)).then(|| format!("EPSG:{digits}"))
    });

    let by_name = ["CRS84", "ETRS-TM35FIN", "ETRS89", "UTM3", "LAMB93"]
        .into_iter()
        .find(|name| decoded.contains(name));
    by_code.or(by_name.map(str::to_owned))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn url(given: &str) -> String {
        let template = read(given).unwrap();
        assert_eq!(template.doubt, None);
        template.url
    }

    #[test]
    fn a_wmts_template_reads_in_any_usual_spelling() {
        assert_eq!(
            url(
                "https://t.example/wmts/base/{Style}/EPSG:3857/{TileMatrix}/{TileRow}/{TileCol}.png"
            ),
            "https://t.example/wmts/base/default/EPSG:3857/{z}/{y}/{x}.png"
        );
        assert_eq!(
            url(
                " https://t.example/w?layer=b&amp;TileMatrix=EPSG:900913:%7Bz%7D&amp;TileCol={TILECOL}&amp;TileRow=${y}"
            ),
            "https://t.example/w?layer=b&TileMatrix=EPSG:900913:{z}&TileCol={x}&TileRow={y}"
        );
    }

    #[test]
    fn a_wms_url_always_asks_for_one_tile_in_web_mercator() {
        let rest = "WIDTH=256&HEIGHT=256&BBOX={bbox}";
        assert_eq!(
            url("https://t.example/wms?layers=base"),
            format!(
                "https://t.example/wms?layers=base&SERVICE=WMS&VERSION=1.3.0&STYLES=&FORMAT=image/png&REQUEST=GetMap&CRS=EPSG:3857&{rest}"
            )
        );
        assert_eq!(
            url(
                "https://t.example/wms?service=WMS&version=1.1.1&request=GetMap&layers=a,b&styles=&format=image/jpeg&srs=EPSG%3A25830&bbox=1,2,3,4&width=900&height=600"
            ),
            format!(
                "https://t.example/wms?service=WMS&version=1.1.1&layers=a,b&styles=&format=image/jpeg&REQUEST=GetMap&SRS=EPSG:3857&{rest}"
            )
        );
    }

    #[test]
    fn what_would_show_no_map_or_the_wrong_place_is_refused_with_its_cause() {
        for (given, cause) in [
            ("https://t.example/wms?service=WMS&request=GetCapabilities", "layers"),
            (
                "https://t.example/{TileMatrixSet}/{TileMatrix}/{TileCol}/{TileRow}.png",
                "{TileMatrixSet}",
            ),
            ("https://t.example/EPSG%3A28992/{TileMatrix}/{TileCol}/{TileRow}.png", "EPSG:28992"),
            ("https://{s}.t.example/{z}/{x}/{y}.png", "one host"),
            ("https://t.example/map.png", "a tile"),
        ] {
            assert!(read(given).unwrap_err().contains(cause), "{given}");
        }
        assert!(
            read("https://t.example/EPSG:25832/{z}/{x}/{y}.png")
                .unwrap()
                .doubt
                .unwrap()
                .contains("25832")
        );
    }
}
