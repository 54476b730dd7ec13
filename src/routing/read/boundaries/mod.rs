//! Boundary files. Each format gives a [`Layer`], which is then brought to degrees of WGS 84.

mod crs;
mod datums;
mod dbf;
mod features;
mod geojson;
mod geopackage;
mod kml;
mod other_formats;
mod shapefile;
#[cfg(test)]
mod tests;
mod topojson;
mod wkb;

pub use crs::System;
pub use features::Layer;

use super::archive::{self, Member, Zip};
use super::{CodePage, some_of};

const SHAPEFILE_MARK: &[u8] = &[0, 0, 0x27, 0x0a];
/// What is looked for in a zip archive.
const EXTENSIONS: [&str; 5] = ["shp", "gpkg", "geojson", "topojson", "json"];

pub struct BoundaryFile<'f> {
    pub name: &'f str,
    pub bytes: &'f [u8],
    /// The files that go with a `.shp`. One that is missing is empty.
    pub dbf: &'f [u8],
    pub prj: &'f [u8],
    pub cpg: &'f [u8],
}

/// What the operator has said of a file. It outranks what the file says.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct LayerChoices {
    pub layer: Option<String>,
    pub system: Option<String>,
    pub code_page: Option<CodePage>,
}

impl<'f> BoundaryFile<'f> {
    pub fn alone(name: &'f str, bytes: &'f [u8]) -> Self {
        Self { name, bytes, dbf: &[], prj: &[], cpg: &[] }
    }

    /// The format is known by the content, and not by the name.
    pub fn read(&self, choices: &LayerChoices) -> Result<Layer, String> {
        let bytes = archive::gunzip(self.bytes)?;
        let mut layer = match Zip::open(&bytes)? {
            Some(zip) => read_zip(zip, choices)?,
            None => BoundaryFile { bytes: &bytes, ..*self }.read_unpacked(choices)?,
        };

        layer.convert(choices.system.as_deref())?;
        Ok(layer)
    }

    fn read_unpacked(&self, choices: &LayerChoices) -> Result<Layer, String> {
        let wanted = choices.layer.as_deref();
        if self.bytes.starts_with(geopackage::MARK) {
            return geopackage::read(self.bytes, wanted);
        }
        let has_no_layers = || match wanted {
            Some(name) if !archive::is_called(self.name, name) => {
                Err(format!("it has no layer {name:?}, nor any other"))
            }
            _ => Ok(()),
        };
        if self.bytes.starts_with(SHAPEFILE_MARK) {
            has_no_layers()?;
            return shapefile::read(self, choices.code_page);
        }

        let (text, _) = choices.code_page.unwrap_or(CodePage::WESTERN).unless_unicode(self.bytes);
        if kml::is_kml(&text) {
            kml::read(&[(self.name, self.bytes)], wanted)
        } else if let Some(refusal) = other_formats::refusal(self.name, self.bytes, &text) {
            Err(refusal)
        } else if topojson::is_topojson(&text) {
            topojson::read(&text, wanted)
        } else {
            has_no_layers()?;
            geojson::read(&text)
        }
    }
}

fn read_zip(zip: Zip, choices: &LayerChoices) -> Result<Layer, String> {
    let mut members = zip.with_extension(&EXTENSIONS);
    // If the archive also has a boundary file of another kind, a .json file is taken to be
    // metadata.
    if members.len() > zip.with_extension(&["json"]).len() {
        members.retain(|member| !member.path.to_ascii_lowercase().ends_with(".json"));
    }

    // As in `layer = "x/areas.gpkg/provinces"`.
    let inner =
        |member: &Member| choices.layer.as_ref()?.strip_prefix(&member.path)?.strip_prefix('/');
    if let Some((member, layer)) = members.iter().find_map(|it| Some((it, inner(it)?))) {
        return read_member(
            zip,
            member,
            &LayerChoices { layer: Some(layer.into()), ..choices.clone() },
        );
    }

    match &members[..] {
        [] => read_kmz(zip, choices),
        // With no choice of file, `layer` is for the layers in it.
        [member] => read_member(zip, member, choices),
        several => {
            let member = archive::choose("layer", several, choices.layer.as_deref())?;
            read_member(zip, member, &LayerChoices { layer: None, ..choices.clone() })
        }
    }
}

fn read_member(mut zip: Zip, member: &Member, choices: &LayerChoices) -> Result<Layer, String> {
    let bytes = zip.read(member)?;
    let mut sibling = |extension| match zip.find(&format!("{}.{extension}", member.stem())) {
        Some(found) => zip.read(&found),
        None => Ok(Vec::new()),
    };
    let (dbf, prj, cpg) = (&sibling("dbf")?, &sibling("prj")?, &sibling("cpg")?);

    let file = BoundaryFile { name: &member.path, bytes: &bytes, dbf, prj, cpg };
    let mut layer =
        file.read_unpacked(choices).map_err(|cause| format!("{}: {cause}", file.name))?;
    layer.format = format!("{} in a zip archive, {}", member.path, layer.format);
    Ok(layer)
}

/// The main document of a KMZ may only link to the others, so all are read.
fn read_kmz(mut zip: Zip, choices: &LayerChoices) -> Result<Layer, String> {
    let members = zip.with_extension(&["kml"]);
    if members.is_empty() {
        let paths = || zip.members().iter().map(|member| member.path.as_str());
        let known = paths().find_map(other_formats::refusal_by_name);
        let known = known.map(|refusal| refusal.replace(" FILE", " /vsizip/FILE"));
        return Err(known.unwrap_or_else(|| {
            format!("it is a zip archive with no boundary file, only: {}", some_of(paths()))
        }));
    }

    let documents: Vec<_> = members.iter().map(|it| zip.read(it)).collect::<Result<_, _>>()?;
    let named = members.iter().zip(&documents).map(|(member, bytes)| (member.name(), &bytes[..]));
    kml::read(&Vec::from_iter(named), choices.layer.as_deref())
}
