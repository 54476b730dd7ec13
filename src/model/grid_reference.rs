//! A position in Universal Transverse Mercator (UTM) and in the Military Grid Reference System (MGRS).
//!
//! Mountain rescue, helicopters and paper maps use these.

use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use super::Position;

/// Bands of 8° from 80° S. The last is 12° high.
const BANDS: &[u8] = b"CDEFGHJKLMNPQRSTUVWX";
/// For squares of 100 km. Columns take a third of them in each zone, and rows the first twenty.
const SQUARE_LETTERS: &[u8] = b"ABCDEFGHJKLMNPQRSTUVWXYZ";
const SQUARE_METRES: u32 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GridReference {
    zone: u32,
    band: char,
    easting: u32,
    northing: u32,
}

impl GridReference {
    /// `None` near the poles, where the grid ends.
    pub fn of(at: Position) -> Option<Self> {
        if !(-80.0..84.0).contains(&at.lat()) {
            return None;
        }

        let band_index = ((at.lat() + 80.0) / 8.0) as usize;
        let band = char::from(BANDS[band_index.min(BANDS.len() - 1)]);
        let zone = zone(at.lon(), band);

        let south = if at.lat() < 0.0 { " +south" } else { "" };
        let degrees = Proj::from_proj_string("+proj=longlat +ellps=WGS84").ok()?;
        let grid =
            Proj::from_proj_string(&format!("+proj=utm +zone={zone} +ellps=WGS84{south}")).ok()?;
        let (east, north) =
            transform_xy(&degrees, &grid, at.lon().to_radians(), at.lat().to_radians()).ok()?;

        // A reference names the square that holds the position, so it is cut and never rounded.
        Some(Self { zone, band, easting: east as u32, northing: north as u32 })
    }

    /// Such as "30T 440290 4474257". The letter is the band of latitude.
    pub fn utm(self) -> String {
        format!("{}{} {} {}", self.zone, self.band, self.easting, self.northing)
    }

    /// Such as "30T VK 40290 74257".
    pub fn mgrs(self) -> String {
        let column = (self.zone - 1) % 3 * 8 + (self.easting / SQUARE_METRES).clamp(1, 8) - 1;
        let row_shift = if self.zone.is_multiple_of(2) { 5 } else { 0 };
        let row = (self.northing / SQUARE_METRES + row_shift) % 20;
        let [column, row] = [column, row].map(|index| char::from(SQUARE_LETTERS[index as usize]));

        let (east, north) = (self.easting % SQUARE_METRES, self.northing % SQUARE_METRES);
        format!("{}{} {column}{row} {east:05} {north:05}", self.zone, self.band)
    }
}

/// Zones are 6° wide, except in south-west Norway and on Svalbard.
fn zone(lon: f64, band: char) -> u32 {
    match (band, lon) {
        ('V', 3.0..12.0) => 32,
        ('X', 0.0..9.0) => 31,
        ('X', 9.0..21.0) => 33,
        ('X', 21.0..33.0) => 35,
        ('X', 33.0..42.0) => 37,
        _ => (((lon + 180.0) / 6.0) as u32).min(59) + 1,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values are from NGA's GEOTRANS.
    #[test]
    fn references_agree_with_geotrans_also_where_the_zones_are_irregular() {
        for (lat, lon, mgrs) in [
            (40.4168, -3.7038, "30T VK 40290 74257"),
            (43.734356, 7.4201, "32T LP 72768 43581"),
            (60.39, 5.32, "32V KN 97230 00510"),
            (78.22, 15.65, "33X WG 14813 83004"),
            (64.14, -21.9, "27W VM 56200 12924"),
            (28.12, -15.43, "28R DS 57768 10570"),
            (-20.88, 55.45, "40K CB 38767 90355"),
            (60.17, 24.94, "35V LG 85700 72126"),
            (4.93, -52.33, "22N CL 52535 45073"),
        ] {
            let reference = GridReference::of(Position::new(lat, lon, None).unwrap()).unwrap();
            assert_eq!(reference.mgrs(), mgrs);
        }
    }

    #[test]
    fn utm_gives_whole_metres_and_nothing_at_the_pole() {
        let utm = |lat, lon| {
            GridReference::of(Position::new(lat, lon, None).unwrap()).map(GridReference::utm)
        };
        assert_eq!(utm(40.4168, -3.7038).unwrap(), "30T 440290 4474257");
        assert_eq!(utm(84.5, 10.0), None);
    }
}
