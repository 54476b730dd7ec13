//! Draws the areas of a routing table as SVG. A browser shows what each shape is when it is pointed at.

use std::collections::BTreeSet;

use geo::{Area as _, BoundingRect, Centroid, Coord, LineString, MultiPolygon, Rect};

use crate::model::Position;
use crate::routing::{Area, Blemish, BlemishKind, Table};
use crate::wire::xml::Writer;

/// The longer side of the map, in pixels.
const SIZE: f64 = 1100.0;
const MARGIN: f64 = 20.0;
const LEGEND_WIDTH: f64 = 260.0;
const LINE_HEIGHT: f64 = 18.0;
const LETTER_WIDTH: f64 = 6.5;
/// Vertices closer than this many pixels are drawn as one.
const DETAIL: f64 = 0.2;
const MAX_LEGEND_LINES: usize = 55;

const STYLE: &str = "text { font: 12px sans-serif; fill: #1a1a1a } \
    path { fill-rule: evenodd; stroke-linejoin: round } \
    .area { stroke: #555; stroke-width: 0.4 } \
    .label { text-anchor: middle; paint-order: stroke; stroke: #fff; stroke-width: 2.5; pointer-events: none } \
    .gap { fill: #d7191c; stroke: #d7191c } \
    .overlap { fill: #2c2cb0; fill-opacity: 0.55; stroke: #2c2cb0 } \
    .crossing { fill: #000; stroke: #000 } \
    .ring { fill-opacity: 0; stroke-width: 1.5 }";

/// Places degrees on the page, with true shapes at the middle latitude.
struct Frame {
    north_west: Coord,
    pixels_per_degree: Coord,
    size: Coord,
}

pub fn is_svg(bytes: &[u8]) -> bool {
    bytes[..bytes.len().min(500)].windows(4).any(|part| part == b"<svg")
}

pub fn draw(table: &Table, blemishes: &[Blemish], caller: Option<Position>) -> String {
    let caller = caller.map(|position| position.point().0);
    let areas = Vec::from_iter(table.areas());
    let frame = Frame::around(&areas, caller);
    let destinations = Vec::from_iter(BTreeSet::from_iter(areas.iter().map(|(to, _)| *to)));

    let legend_height = LINE_HEIGHT * (destinations.len().min(MAX_LEGEND_LINES) + 6) as f64;
    let width = frame.size.x + LEGEND_WIDTH + 3.0 * MARGIN;
    let view = format!("0 0 {width:.0} {:.0}", frame.size.y.max(legend_height) + 2.0 * MARGIN);

    Writer::document(|svg| {
        svg.element("svg", &[("xmlns", "http://www.w3.org/2000/svg"), ("viewBox", &view)], |svg| {
            svg.text("style", &[], STYLE);
            svg.empty("rect", &[("width", "100%"), ("height", "100%"), ("fill", "#fff")]);

            // The earlier of two areas gets the calls, so it lies on top.
            for (to, area) in areas.iter().rev() {
                let fill = colour(destinations.binary_search(to).unwrap_or_default());
                let outline = frame.outline(&area.geometry);
                let attributes = [("class", "area"), ("fill", &fill), ("d", &outline)];
                titled(svg, "path", &attributes, &format!("{}, to {to}", area.label));
            }
            for blemish in blemishes {
                draw_blemish(svg, &frame, blemish);
            }
            draw_labels(svg, &frame, &areas);

            if let Some(Coord { x, y }) = caller.map(|at| frame.place(at)) {
                let cross = format!("M{x:.1} {y:.1}m-9 0h18m-9 -9v18");
                let attributes = [("d", &*cross), ("stroke", "#000"), ("stroke-width", "2.5")];
                titled(svg, "path", &attributes, "The caller");
            }
            draw_legend(svg, frame.size.x + 2.0 * MARGIN, &destinations, blemishes);
        });
    })
}

/// Most are too small to see, so each has a ring round it too.
fn draw_blemish(svg: &mut Writer, frame: &Frame, blemish: &Blemish) {
    let class = class(blemish.kind);
    let rungs = blemish.rungs.iter().map(|rung| frame.line(&LineString::from(*rung)));
    let outline = frame.outline(&blemish.region) + &String::from_iter(rungs);
    titled(svg, "path", &[("class", class), ("d", &outline)], &blemish.words);

    let [x, y] = numbers(frame.place(blemish.near));
    let ring = [("class", &*format!("{class} ring")), ("cx", &x), ("cy", &y), ("r", "7")];
    titled(svg, "circle", &ring, &blemish.words);
}

/// The larger areas come first, and a label that would cover another is left out.
fn draw_labels(svg: &mut Writer, frame: &Frame, areas: &[(&str, &Area)]) {
    let by_size =
        |a: &&geo::Polygon, b: &&geo::Polygon| a.unsigned_area().total_cmp(&b.unsigned_area());
    let main_part = |area: &Area| {
        let part = area.geometry.iter().max_by(by_size)?;
        Some((part.unsigned_area(), frame.place(part.centroid()?.0)))
    };
    let mut labels =
        Vec::from_iter(areas.iter().filter_map(|(_, it)| Some((main_part(it)?, &it.label))));
    labels.sort_by(|((size, _), _), ((other_size, _), _)| other_size.total_cmp(size));

    let mut taken: Vec<Rect> = Vec::new();
    for ((_, at), label) in labels {
        let half = Coord { x: LETTER_WIDTH * label.chars().count() as f64, y: LINE_HEIGHT } / 2.0;
        let space = Rect::new(at - half, at + half);
        if !taken.iter().any(|other| geo::Intersects::intersects(other, &space)) {
            let [x, y] = numbers(at);
            svg.text("text", &[("class", "label"), ("x", &x), ("y", &y), ("dy", "4")], label);
            taken.push(space);
        }
    }
}

fn draw_legend(svg: &mut Writer, left: f64, destinations: &[&str], blemishes: &[Blemish]) {
    let kinds = [
        (BlemishKind::Gap, "Gaps"),
        (BlemishKind::Overlap, "Overlaps"),
        (BlemishKind::Crossing, "Borders that cross themselves"),
    ];
    let counts = kinds.map(|(kind, words)| {
        let count = blemishes.iter().filter(|blemish| blemish.kind == kind).count();
        (("class", class(kind).to_owned()), format!("{words}: {count}"))
    });

    let shown = destinations.iter().take(MAX_LEGEND_LINES).enumerate();
    let fills = shown.map(|(index, to)| (("fill", colour(index)), format!("To {to}")));
    let rest = destinations.len().checked_sub(MAX_LEGEND_LINES).filter(|rest| *rest > 0);
    let rest = rest.map(|rest| (("fill", "none".into()), format!("and {rest} more")));

    for (line, ((name, value), words)) in counts.into_iter().chain(fills).chain(rest).enumerate() {
        let top = MARGIN + LINE_HEIGHT * line as f64;
        svg.empty("path", &[(name, &value), ("d", &format!("M{left:.0} {top}h12v12h-12z"))]);

        let [x, y] = numbers(Coord { x: left + 18.0, y: top + 10.0 });
        svg.text("text", &[("x", &x), ("y", &y)], &words);
    }
}

impl Frame {
    fn around(areas: &[(&str, &Area)], caller: Option<Coord>) -> Self {
        let boxes = areas.iter().filter_map(|(_, area)| area.geometry.bounding_rect());
        let corners =
            LineString::from_iter(boxes.flat_map(|it| [it.min(), it.max()]).chain(caller));
        let extent = corners.bounding_rect().unwrap_or(Rect::new((0.0, 0.0), (1.0, 1.0)));

        let narrowing = extent.center().y.to_radians().cos();
        let scale = SIZE / (extent.width() * narrowing).max(extent.height());
        Self {
            north_west: Coord { x: extent.min().x, y: extent.max().y },
            pixels_per_degree: Coord { x: scale * narrowing, y: -scale },
            size: Coord { x: extent.width() * narrowing, y: extent.height() } * scale,
        }
    }

    fn place(&self, at: Coord) -> Coord {
        let offset = at - self.north_west;
        let scale = self.pixels_per_degree;
        Coord { x: MARGIN + offset.x * scale.x, y: MARGIN + offset.y * scale.y }
    }

    fn outline(&self, geometry: &MultiPolygon) -> String {
        let rings = geometry.iter().flat_map(|it| it.interiors().iter().chain([it.exterior()]));
        rings.map(|ring| self.line(ring) + "z").collect()
    }

    fn line(&self, line: &LineString) -> String {
        let mut points = Vec::from_iter(line.coords().map(|at| self.place(*at)));
        points.dedup_by(|next, last| (next.x - last.x).hypot(next.y - last.y) < DETAIL);

        let pairs = Vec::from_iter(points.into_iter().map(|at| numbers(at).join(" ")));
        format!("M{}", pairs.join(" "))
    }
}

fn titled(svg: &mut Writer, name: &str, attributes: &[(&str, &str)], title: &str) {
    svg.element(name, attributes, |svg| svg.text("title", &[], title));
}

fn class(kind: BlemishKind) -> &'static str {
    match kind {
        BlemishKind::Gap => "gap",
        BlemishKind::Overlap => "overlap",
        BlemishKind::Crossing => "crossing",
    }
}

/// Pale, so that the blemishes stand out. Steps of the golden angle keep the hues far apart.
fn colour(index: usize) -> String {
    format!("hsl({}, 45%, {}%)", (80 + index * 137) % 360, 84 - 6 * (index % 3))
}

fn numbers(at: Coord) -> [String; 2] {
    [at.x, at.y].map(|number| format!("{number:.1}"))
}
