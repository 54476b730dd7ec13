//! Features from KML (OGC 12-007r2), which is always in degrees of WGS 84.

use std::collections::HashSet;

use geo::{Coord, LineString, Polygon};
use percent_encoding::percent_decode_str;
use quick_xml::events::Event;
use roxmltree::{Document, Node};

use super::features::{Feature, Layer};
use crate::routing::read::{same_value, some_of};
use crate::wire::text;

/// The parser of whole documents is recursive, so deeper nesting could overflow the stack.
const MAX_DEPTH: usize = 64;
const LINES: [&str; 3] = ["LineString", "LinearRing", "Track"];

pub(super) fn is_kml(text: &str) -> bool {
    let opening = String::from_iter(text.trim_start().chars().take(4096));
    opening.starts_with('<')
        && ["<kml", ":kml ", "<Placemark"].iter().any(|it| opening.contains(it))
}

/// Takes each document with its file's name. `wanted` is a folder. Without it, all placemarks are read.
pub(super) fn read(documents: &[(&str, &[u8])], wanted: Option<&str>) -> Result<Layer, String> {
    let texts = Vec::from_iter(documents.iter().map(|(_, bytes)| decode(bytes)));
    let parsed: Vec<_> = texts.iter().map(|text| parse(text)).collect::<Result<_, _>>()?;
    let all = |name| parsed.iter().flat_map(move |document| below(document.root(), name));

    let is_at_hand = |link: Node| {
        let target = percent_decode_str(text_of(link, "href").trim()).decode_utf8_lossy();
        let name = target.rsplit('/').next().unwrap_or_default();
        !target.contains("://") && documents.iter().any(|(known, _)| *known == name)
    };
    if !all("NetworkLink").all(is_at_hand) {
        return Err("it has a NetworkLink, which is not followed. Save what it links to".into());
    }

    let is_named =
        |folder: &Node| name_of(*folder).zip(wanted).is_some_and(|(a, b)| same_value(a, b));
    let folders = HashSet::<Node>::from_iter(all("Folder").chain(all("Document")).filter(is_named));
    let is_wanted = |placemark: &Node| {
        wanted.is_none() || placemark.ancestors().any(|it| folders.contains(&it))
    };
    // A placemark with only a point marks where a label goes, so it is skipped.
    let has_border =
        |placemark: &Node| LINES.iter().any(|it| below(*placemark, it).next().is_some());
    let features =
        Vec::from_iter(all("Placemark").filter(is_wanted).filter(has_border).map(feature));

    match wanted {
        Some(wanted) if features.is_empty() => {
            let folders = some_of(all("Folder").chain(all("Document")).filter_map(name_of));
            Err(format!("it has no layer {wanted:?} with polygons. There are: {folders}"))
        }
        Some(wanted) => Ok(Layer::new(format!("KML, layer {wanted}"), features)),
        None => Ok(Layer::new("KML", features)),
    }
}

fn decode(bytes: &[u8]) -> String {
    let opening = String::from_utf8_lossy(&bytes[..bytes.len().min(100)]);
    let declared = opening.split_once("encoding=").and_then(|it| it.1.split(['"', '\'']).nth(1));
    text::decode(bytes, &[declared]).text.trim_start().to_owned()
}

fn parse(text: &str) -> Result<Document<'_>, String> {
    let malformed = |error: &dyn std::fmt::Display| format!("it is not well-formed KML: {error}");

    let (mut reader, mut depth) = (quick_xml::Reader::from_str(text), 0);
    loop {
        match reader.read_event().map_err(|error| malformed(&error))? {
            Event::Start(_) if depth == MAX_DEPTH => return Err(malformed(&"it nests too deep")),
            Event::Start(_) => depth += 1,
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::Eof => return Document::parse(text).map_err(|error| malformed(&error)),
            _ => {}
        }
    }
}

fn feature(placemark: Node) -> Feature {
    let property = |data: Node| {
        let value = data.children().find(|it| it.has_tag_name("value")).unwrap_or(data).text()?;
        Some((data.attribute("name")?.to_owned(), value.trim().to_owned()))
    };
    let own = [("name", name_of(placemark)), ("id", placemark.attribute("id"))];
    let [name, id] = own.map(|(name, value)| Some((name.to_owned(), value?.to_owned())));
    let data = below(placemark, "SimpleData").chain(below(placemark, "Data")).filter_map(property);

    let polygons: Result<Vec<_>, _> = below(placemark, "Polygon").map(polygon).collect();
    let geometry = match polygons {
        Ok(polygons) if polygons.is_empty() => Err("is a line, and not a polygon".into()),
        polygons => polygons.map(Into::into),
    };
    Feature { properties: name.into_iter().chain(data).chain(id).collect(), geometry }
}

fn polygon(polygon: Node) -> Result<Polygon, String> {
    let rings = |side| below(polygon, side).flat_map(|it| below(it, "coordinates")).map(ring);
    let outer = rings("outerBoundaryIs").next().ok_or("has a polygon with no outer boundary")??;
    Ok(Polygon::new(outer, rings("innerBoundaryIs").collect::<Result<_, _>>()?))
}

/// Tuples of longitude, latitude and perhaps height. Some programs put a space after each comma.
fn ring(coordinates: Node) -> Result<LineString, String> {
    let pieces = coordinates.children().filter(Node::is_text).filter_map(|piece| piece.text());
    let text = String::from_iter(pieces);
    let tight = Vec::from_iter(text.split(',').map(str::trim)).join(",");

    let vertex = |tuple: &str| {
        let numbers: Result<Vec<f64>, _> = tuple.split_terminator(',').map(str::parse).collect();
        match numbers.as_deref() {
            Ok(&[x, y] | &[x, y, _]) => Ok(Coord { x, y }),
            _ => Err(format!("has the point {tuple:.40}, which is not longitude,latitude")),
        }
    };
    tight.split_whitespace().map(vertex).collect()
}

/// KML has had several namespaces, so only local names count.
fn below<'n, 't>(node: Node<'n, 't>, name: &'static str) -> impl Iterator<Item = Node<'n, 't>> {
    node.descendants().filter(move |it| it.has_tag_name(name))
}

fn name_of<'n>(node: Node<'n, '_>) -> Option<&'n str> {
    Some(node.children().find(|child| child.has_tag_name("name"))?.text()?.trim())
}

fn text_of<'n>(node: Node<'n, '_>, name: &'static str) -> &'n str {
    below(node, name).find_map(|found| found.text()).unwrap_or_default()
}
