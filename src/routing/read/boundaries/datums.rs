//! The datums that can be brought to WGS 84 with an error of less than 5 m.

use crate::routing::spelling::plain;

/// Parts of the names of WGS 84, ETRS89 and its national forms, which are within a metre of each other.
const LIKE_WGS_84: &str = "wgs84 wgs1984 worldgeodeticsystem1984 etrs etrf europeanterrestrialreference \
    euref regcan redgeodesicadecanarias rgf93 rgf1993 reseaugeodesiquefrancais1993 rdn2008 \
    retedinamicanazionale2008 igm95 igm1995 istitutogeograficomilitaire1995 istitutogeograficomilitare1995 \
    sweref99 irenet95 latvia1992 latviangeodetic latviancoordinatesystem2020 lks92 lks94 lithuania1994 est97 \
    estonia1997 estonia1992 htrs96 croatianterrestrialreference slovenia1996 sloveniageodeticdatum1996 \
    bgs2005 bulgariageodeticsystem2005 serbianreferencenetwork1998 serbianspatialreferencesystem2000 \
    moldref99 kosovoreferencesystem2001 islandsnet ptra08 autonomousregionsofportugal2008 \
    turkishnationalreferenceframe swisstrf1995 swissterrestrialreference greenland1996 \
    antillesfrancaises2009 rgaf09 geodesiquedelareunion1992 rgr1992 francaisguyane1995 rgfg1995 \
    geodesiquedemayotte2004 rgm2004";

/// A shift by seven parameters, in place of a datum's grid. The figures are those of the EPSG dataset.
pub(super) struct Shift {
    pub title: &'static str,
    /// The datum's names in EPSG and in Esri's files.
    names: &'static str,
    /// Where other countries use the datum with other shifts, a part of the name of this country's systems.
    systems: &'static str,
    /// As PROJ's `towgs84` takes them.
    pub parameters: &'static str,
    pub error_metres: f64,
    /// Where that error holds: south, west, north and east.
    extent: [f64; 4],
}

/// Borders run out to sea, a little past the extents that EPSG gives.
const MARGIN_DEGREES: f64 = 0.5;
const CZECH: &str = "S-JTSK in Czechia";
const SLOVAK: &str = "S-JTSK in Slovakia";
const JTSK: &str = "sjtsk systemjednotnetrigonometrickesitekatastralni \
    systemoftheunifiedtrigonometricalcadastralnetwork";

static SHIFTS: [Shift; 18] = [
    Shift {
        title: "OSGB36",
        names: "osgb1936 osgb36 ordnancesurveyofgreatbritain1936",
        systems: "",
        parameters: "446.448,-125.157,542.06,0.15,0.247,0.842,-20.489",
        error_metres: 2.0,
        extent: [49.79, -8.82, 60.94, 1.92],
    },
    Shift {
        title: "the Irish datum of 1965",
        names: "tm65 tm75 geodeticdatumof1965",
        systems: "",
        parameters: "482.5,-130.6,564.6,-1.042,-0.214,-0.631,8.15",
        error_metres: 1.0,
        extent: [51.39, -10.56, 55.43, -5.34],
    },
    Shift {
        title: "Amersfoort",
        names: "amersfoort",
        systems: "",
        parameters: "565.4171,50.3319,465.5524,-0.398957,0.343988,-1.877402,4.0725",
        error_metres: 1.0,
        extent: [50.75, 3.2, 53.7, 7.22],
    },
    Shift {
        title: "BD72",
        names: "belge1972 reseaunationalbelge1972",
        systems: "",
        parameters: "-106.8686,52.2978,-103.7239,0.3366,-0.457,1.8422,-1.2747",
        error_metres: 1.0,
        extent: [49.5, 2.5, 51.51, 6.4],
    },
    Shift {
        title: "LUREF",
        names: "luxembourg1930 luxembourgreferenceframe",
        systems: "",
        parameters: "-193,13.7,-39.3,-0.41,-2.933,2.688,0.43",
        error_metres: 1.0,
        extent: [49.44, 5.73, 50.19, 6.53],
    },
    Shift {
        title: "NTF",
        names: "ntf ntfparis nouvelletriangulationfrancaise nouvelletriangulationfrancaiseparis",
        systems: "",
        parameters: "-168,-60,320",
        error_metres: 2.0,
        extent: [41.31, -4.87, 51.14, 9.63],
    },
    Shift {
        title: "CH1903",
        names: "ch1903",
        systems: "",
        parameters: "674.374,15.056,405.346",
        error_metres: 1.5,
        extent: [45.82, 5.96, 47.81, 10.49],
    },
    Shift {
        title: "DHDN",
        names: "deutscheshauptdreiecksnetz",
        systems: "",
        parameters: "598.1,73.7,418.2,0.202,0.045,-2.455,6.7",
        error_metres: 3.0,
        // EPSG gives the former West Germany. A test holds it to the national grid in the east too.
        extent: [47.27, 5.86, 55.09, 15.04],
    },
    Shift {
        title: "MGI",
        names: "mgi militargeographischeinstitut militargeographischeinstitute",
        systems: "austria",
        parameters: "577.326,90.129,463.919,5.137,1.474,5.297,2.4232",
        error_metres: 1.5,
        extent: [46.4, 9.53, 49.02, 17.17],
    },
    Shift {
        title: CZECH,
        names: JTSK,
        systems: "",
        parameters: "570.8,85.7,462.8,4.998,1.587,5.261,3.56",
        error_metres: 1.0,
        extent: [48.58, 12.09, 51.06, 18.86],
    },
    Shift {
        title: SLOVAK,
        names: JTSK,
        systems: "",
        parameters: "485,169.5,483.8,7.786,4.398,4.103,0",
        error_metres: 1.0,
        extent: [47.73, 16.84, 49.61, 22.56],
    },
    Shift {
        title: "JTSK03",
        names: "sjtskjtsk03 systemoftheunifiedtrigonometricalcadastralnetworkjtsk03",
        systems: "",
        parameters: "485.021,169.465,483.839,7.786342,4.397554,4.102655,0",
        error_metres: 1.0,
        extent: [47.73, 16.84, 49.61, 22.56],
    },
    Shift {
        title: "Pulkovo 1942(58) in Romania",
        names: "pulkovo194258 pulkovo1942adj1958",
        systems: "stereo70",
        parameters: "2.329,-147.042,-92.08,-0.309,0.325,0.497,5.69",
        error_metres: 3.0,
        extent: [43.44, 20.26, 48.27, 31.41],
    },
    Shift {
        title: "HD72",
        names: "hungarian1972 hungariandatum1972",
        systems: "",
        parameters: "52.684,-71.194,-13.975,-0.312,-0.1063,-0.3729,1.0191",
        error_metres: 1.0,
        extent: [45.74, 16.11, 48.58, 22.9],
    },
    Shift {
        title: "GGRS87",
        names: "ggrs1987 greekgeodeticreferencesystem1987",
        systems: "",
        parameters: "-199.87,74.79,246.62",
        error_metres: 1.0,
        extent: [34.88, 19.57, 41.75, 28.3],
    },
    Shift {
        title: "CGRS93",
        names: "cyprusgeodeticreferencesystem1993",
        systems: "",
        parameters: "8.846,-4.394,-1.122,-0.00237,-0.146528,0.130428,0.783926",
        error_metres: 1.0,
        extent: [34.59, 32.2, 35.74, 34.65],
    },
    Shift {
        title: "RT90",
        names: "rt1990 riketskoordinatsystem1990",
        systems: "",
        parameters: "414.1,41.3,603.1,-0.855,2.141,-7.023,0",
        error_metres: 1.0,
        extent: [54.96, 10.03, 69.07, 24.17],
    },
    Shift {
        title: "KKJ",
        names: "kkj kartastokoordinaattijarjestelma1966",
        systems: "",
        parameters: "-96.062,-82.428,-121.753,4.801,0.345,-1.376,1.496",
        error_metres: 1.0,
        extent: [59.75, 19.24, 70.09, 31.59],
    },
];

/// Whether `text` names a datum that needs no shift.
pub(super) fn is_like_wgs_84(text: &str) -> bool {
    let text = plain(text).replace("towgs84", "");
    LIKE_WGS_84.split_whitespace().any(|part| text.contains(part))
}

/// A datum can have one for each country that uses it.
pub(super) fn shifts_of(datum: &str, system: &str) -> Vec<&'static Shift> {
    let name = plain(datum.strip_prefix("D_").unwrap_or(datum));
    let is_named = |shift: &&Shift| shift.names.split_whitespace().any(|known| known == name);
    SHIFTS.iter().filter(is_named).filter(|shift| plain(system).contains(shift.systems)).collect()
}

impl Shift {
    /// The two shifts of S-JTSK differ by 6 m where their extents overlap. A line stands for the border.
    pub fn is_meant_for(&self, at: geo::Coord) -> bool {
        let is_north_of_border = at.y > 48.62 + (at.x - 16.94) * 0.47;
        match self.title {
            CZECH => is_north_of_border && self.holds_at(at),
            SLOVAK => !is_north_of_border && self.holds_at(at),
            _ => self.holds_at(at),
        }
    }

    pub fn holds_at(&self, at: geo::Coord) -> bool {
        let [south, west, north, east] = self.extent;
        (south - MARGIN_DEGREES..north + MARGIN_DEGREES).contains(&at.y)
            && (west - MARGIN_DEGREES..east + MARGIN_DEGREES).contains(&at.x)
    }
}
