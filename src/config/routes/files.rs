//! Opens the files of routes.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use crate::config::file_set::file_set;
use crate::routing::Area;
use crate::routing::read::{BoundaryFile, Filter, Layer, LayerChoices, Reading};

/// Reads each layer once, however many routes name it.
#[derive(Default)]
pub struct Layers(HashMap<(PathBuf, LayerChoices), Result<Layer, String>>);

impl Layers {
    pub fn areas(
        &mut self,
        file: &Path,
        choices: &LayerChoices,
        filter: &Filter,
    ) -> Result<Reading<Area>> {
        let read = || layer(file, choices).map_err(|error| format!("{error:#}"));
        let layer = self.0.entry((file.to_owned(), choices.clone())).or_insert_with(read);

        let layer = layer.as_ref().map_err(|cause| anyhow!("{cause}"))?;
        in_file(file, || layer.select(filter))
    }
}

pub fn table<T>(file: &Path, read: impl FnOnce(&[u8]) -> Result<T, String>) -> Result<T> {
    let bytes = bytes(file)?;
    in_file(file, || read(&bytes))
}

fn layer(file: &Path, choices: &LayerChoices) -> Result<Layer> {
    let name = file.display().to_string();
    ensure!(
        !file.is_dir(),
        "{name} is a folder. Name the .shp file in it, or convert a geodatabase: ogr2ogr converted.gpkg {name}"
    );

    // SQLite keeps the latest changes beside the file until the program that made them closes it.
    let has_log = fs::metadata(format!("{name}-wal")).is_ok_and(|log| log.len() > 0);
    ensure!(
        !has_log,
        "{name} has changes that are still in {name}-wal. Close the program that has it open"
    );

    let main = bytes(file)?;
    let [_, dbf, prj, cpg] = &file_set(file)[..] else {
        return in_file(file, || BoundaryFile::alone(&name, &main).read(choices));
    };

    let optional = |file: &Path| if file.exists() { bytes(file) } else { Ok(Vec::new()) };
    let (dbf, prj, cpg) = (&bytes(dbf)?, &optional(prj)?, &optional(cpg)?);
    in_file(file, || BoundaryFile { name: &name, bytes: &main, dbf, prj, cpg }.read(choices))
}

fn bytes(file: &Path) -> Result<Vec<u8>> {
    fs::read(file).with_context(|| format!("cannot read {}", file.display()))
}

/// Names the file in an error, and in any line to run that the error gives.
fn in_file<T>(file: &Path, read: impl FnOnce() -> Result<T, String>) -> Result<T> {
    read().map_err(|cause| anyhow!("{}: {}", file.display(), with_file(&cause, file)))
}

pub fn with_file(words: &str, file: &Path) -> String {
    let name = file.display().to_string();
    match words.strip_suffix("FILE") {
        Some(line) if name.contains(' ') => format!("{line}\"{name}\""),
        Some(line) => format!("{line}{name}"),
        None => words.into(),
    }
}
