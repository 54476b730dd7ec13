//! Tests against other people's programs and documents. `.ci/run` installs and runs them.

mod browser;
mod certificates;
mod console;
mod containers;
mod databases;
mod deploy;
mod otlp;
mod postgis;
mod python;
mod requests;
mod samples;
mod telephony;

use std::path::PathBuf;

use tokio::process::Command;

use crate::support::*;

/// The files of a shared folder whose names hold `part`.
pub fn shared_files(folder: &str, part: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(shared(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        paths.filter(|path| path.file_name().unwrap().to_str().unwrap().contains(part)).collect();
    assert!(!files.is_empty(), "no {part} in {folder}");
    files.sort();
    files
}

/// An EDS around each sample PIDF-LO, from callers 1 and up.
pub fn sample_calls() -> impl Iterator<Item = Eds> {
    shared_files("samples/pidf", ".xml").into_iter().zip(1..).map(|(file, caller)| {
        let text = std::fs::read_to_string(file).unwrap();
        Eds {
            parts: text.rsplit("?>").next().unwrap().into(),
            place: String::new(),
            ..Eds::of(caller)
        }
    })
}

/// Validates with `xmllint`, where `option` is `--schema`, `--relaxng` or `--dtdvalid`.
pub async fn assert_valid(site: &Site, option: &str, schema: &str, xml: &str) {
    site.write("checked.xml", xml);
    let ran = run(Command::new("xmllint")
        .args(["--nonet", "--noout", option])
        .arg(shared(schema))
        .arg(site.path("checked.xml")))
    .await;
    assert_eq!(ran.code, 0, "{}\n{xml}", ran.err);
}
