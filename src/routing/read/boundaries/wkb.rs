//! Polygons from well-known binary (OGC 06-103r4 section 8.2).

use geo::{Coord, LineString, MultiPolygon, Polygon};

use super::other_formats::CONVERT;

pub(super) const DAMAGED: &str = "has a damaged geometry";
const MAX_DEPTH: usize = 8;

const POINT: u32 = 1;
const LINE: u32 = 2;
const POLYGON: u32 = 3;
const ARC: u32 = 8;
const COMPOUND_CURVE: u32 = 9;
const CURVE_POLYGON: u32 = 10;
/// Of points, lines, polygons, anything, curves and surfaces.
const COLLECTIONS: [u32; 6] = [4, 5, 6, 7, 11, 12];

struct Reader<'b> {
    rest: &'b [u8],
    /// These two are of the geometry whose header was read last.
    is_little_endian: bool,
    dimensions: usize,
}

/// What a geometry is made of. Clipping leaves stray points and lines beside the polygons.
#[derive(Default)]
struct Parts {
    polygons: Vec<Polygon>,
    lines: Vec<LineString>,
}

pub(super) fn polygons(bytes: &[u8]) -> Result<MultiPolygon, String> {
    let mut parts = Parts::default();
    Reader { rest: bytes, is_little_endian: true, dimensions: 2 }.geometry(&mut parts, 0)?;

    if parts.polygons.is_empty() {
        return Err("is empty, a point or a line, and not a polygon".into());
    }
    Ok(parts.polygons.into())
}

impl Reader<'_> {
    fn geometry(&mut self, parts: &mut Parts, depth: usize) -> Result<(), String> {
        match self.header()? {
            _ if depth > MAX_DEPTH => return Err(DAMAGED.into()),
            POINT => {
                // A point is read only to get past it.
                self.vertex()?;
            }
            LINE => parts.lines.push(self.line()?),
            POLYGON => {
                let rings = (0..self.count()?).map(|_| self.line()).collect::<Result<_, _>>()?;
                parts.polygons.extend(polygon(rings));
            }
            // Cadastres store plain polygons under these two types too.
            COMPOUND_CURVE => {
                let pieces = self.members(depth)?.lines;
                parts.lines.push(pieces.into_iter().flatten().collect());
            }
            CURVE_POLYGON => parts.polygons.extend(polygon(self.members(depth)?.lines)),
            ARC => return Err(format!("has curved edges. Convert the file: {CONVERT}")),
            kind if COLLECTIONS.contains(&kind) => {
                parts.polygons.extend(self.members(depth)?.polygons)
            }
            kind => {
                return Err(format!("has a geometry of type {kind}. Convert the file: {CONVERT}"));
            }
        }
        Ok(())
    }

    fn members(&mut self, depth: usize) -> Result<Parts, String> {
        let mut parts = Parts::default();
        for _ in 0..self.count()? {
            self.geometry(&mut parts, depth + 1)?;
        }
        Ok(parts)
    }

    /// Returns the type. A height or a measure adds thousands to it, or in an older form sets a top bit.
    fn header(&mut self) -> Result<u32, String> {
        self.is_little_endian = self.take::<1>()? == [1];
        let code = self.count()?;

        let (flags, code) = (code >> 30, code & 0x3fff_ffff);
        let more = flags.count_ones() + (code / 1000).count_ones();
        self.dimensions = 2 + more as usize;
        Ok(code % 1000)
    }

    fn line(&mut self) -> Result<LineString, String> {
        (0..self.count()?).map(|_| self.vertex()).collect()
    }

    fn vertex(&mut self) -> Result<Coord, String> {
        let [x, y] = [self.take()?, self.take()?].map(f64::from_le_bytes);
        for _ in 2..self.dimensions {
            self.take::<8>()?;
        }
        Ok(Coord { x, y })
    }

    fn count(&mut self) -> Result<u32, String> {
        self.take().map(u32::from_le_bytes)
    }

    /// The next bytes, the least significant first.
    fn take<const N: usize>(&mut self) -> Result<[u8; N], String> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk::<N>().ok_or(DAMAGED)?;
        self.rest = rest;
        if !self.is_little_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }
}

fn polygon(rings: Vec<LineString>) -> Option<Polygon> {
    let mut rings = rings.into_iter();
    Some(Polygon::new(rings.next()?, rings.collect()))
}
