//! Notices areas that lie far from the country that they are meant for.

use geo::{BoundingRect, Rect};

use super::Area;

/// A box round each European country, in whole degrees: south, west, north and east.
/// Land that lies far from the rest has a box of its own.
const BOXES: &str = "AD 42 1 43 2, AL 39 19 43 22, AT 46 9 50 18, AX 59 19 61 22, BA 42 15 46 20, \
    BE 49 2 52 7, BG 41 22 45 29, BY 51 23 57 33, CH 45 5 48 11, CY 34 32 36 35, CZ 48 12 52 19, \
    DE 47 5 56 16, DK 54 8 58 16, EE 57 21 60 29, ES 35 -10 44 5, ES 27 -19 30 -13, FI 59 19 71 32, \
    FO 61 -8 63 -6, FR 41 -6 52 10, FR 2 -64 19 -51, FR -22 45 -12 56, FR 46 -57 48 -56, GB 49 -9 61 2, \
    GG 49 -3 50 -2, GI 36 -6 37 -5, GR 34 19 42 30, HR 42 13 47 20, HU 45 16 49 23, IE 51 -11 56 -5, \
    IM 54 -5 55 -4, IS 63 -25 67 -13, IT 35 6 48 19, JE 49 -3 50 -2, LI 47 9 48 10, LT 53 20 57 27, \
    LU 49 5 51 7, LV 55 20 59 29, MC 43 7 44 8, MD 45 26 49 31, ME 41 18 44 21, MK 40 20 43 24, \
    MT 35 14 37 15, NL 50 3 54 8, NL 12 -69 18 -62, NO 57 4 72 32, NO 70 -10 81 34, PL 49 14 55 25, \
    PT 36 -10 43 -6, PT 30 -32 40 -15, RO 43 20 49 30, RS 42 18 47 23, SE 55 10 70 25, SI 45 13 47 17, \
    SK 47 16 50 23, SM 43 12 44 13, TR 35 25 43 45, UA 44 22 53 41, VA 41 12 42 13, XK 41 20 44 22";
/// A centre may serve the sea, or a strip across its border.
const MARGIN_DEGREES: f64 = 1.5;

/// Says in words which areas lie far from `country`, which is that of the route's PSAP. A peer has
/// no country and may be anywhere, so for a peer only swapped latitude and longitude are reported.
pub fn misplacement(areas: &[Area], country: Option<&str>) -> Option<String> {
    let (boxes, with_margin) = (boxes_of(country, 0.0), boxes_of(country, MARGIN_DEGREES));
    let lies_in = |boxes: &[Rect], area: &Area, is_swapped: bool| {
        let parts = area.geometry.iter().filter_map(BoundingRect::bounding_rect);
        let mut parts = parts.map(|part| if is_swapped { swapped(part) } else { part });
        parts.any(|part| boxes.iter().any(|known| geo::Intersects::intersects(known, &part)))
    };

    // Cyprus has nearly the same latitude as longitude, so a swapped area there is still within the
    // margin. An area therefore also counts as far if it is in the country's box only when swapped.
    let is_far = |area: &&Area| {
        !lies_in(&with_margin, area, false)
            || (!lies_in(&boxes, area, false) && lies_in(&boxes, area, true))
    };
    let far = Vec::from_iter(areas.iter().filter(is_far));
    let example = far.first().filter(|_| !boxes.is_empty())?;
    let swap_mends = far.iter().all(|area| lies_in(&with_margin, area, true));

    let centre = example.geometry.bounding_rect()?.center();
    let found = format!(
        "{} of its {} area(s) lie far from {}, as {} does at {:.2}, {:.2}",
        far.len(),
        areas.len(),
        country.unwrap_or("Europe"),
        example.label,
        centre.y,
        centre.x
    );
    if swap_mends {
        let mend = r#"ogr2ogr -ct "+proj=axisswap +order=2,1" swapped.geojson FILE"#;
        Some(format!("{found}. Swapping latitude and longitude would mend that: {mend}"))
    } else {
        country.map(|_| format!("{found}. Check the file's coordinate system, and `where`"))
    }
}

fn boxes_of(country: Option<&str>, margin: f64) -> Vec<Rect> {
    let read = |entry: &str| {
        let (code, numbers) = entry.trim().split_once(' ')?;
        let numbers = Vec::from_iter(numbers.split(' ').filter_map(|it| it.parse::<f64>().ok()));
        let [south, west, north, east] = numbers[..] else { return None };

        let is_wanted = country.map_or(south > 25.0 && west > -35.0, |country| country == code);
        is_wanted
            .then(|| Rect::new((west - margin, south - margin), (east + margin, north + margin)))
    };
    BOXES.split(',').filter_map(read).collect()
}

fn swapped(rect: Rect) -> Rect {
    Rect::new((rect.min().y, rect.min().x), (rect.max().y, rect.max().x))
}
