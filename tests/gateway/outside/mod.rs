//! Tests against other people's programs and documents. `.ci/run` installs and runs them.

mod browser;
mod cases;
mod certificates;
mod chat;
mod console;
mod containers;
mod databases;
mod deploy;
mod gdal;
mod guide;
mod i3;
mod maps;
mod otlp;
mod postgis;
mod python;
mod requests;
mod samples;
mod telephony;

use std::fs;
use std::path::PathBuf;

use serde_json::Value;
use tokio::process::Command;

use crate::support::*;

/// The files of a shared folder whose names hold `part`.
pub fn shared_files(folder: &str, part: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(shared(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        paths.filter(|path| path.file_name().unwrap().to_str().unwrap().contains(part)).collect();
    assert!(!files.is_empty(), "no {part} in {folder}");
    files.sort();
    files
}

/// An EDS around each sample PIDF-LO, from callers 1 and up.
pub fn sample_calls() -> impl Iterator<Item = Eds> {
    shared_files("samples/pidf", ".xml").into_iter().zip(1..).map(|(file, caller)| {
        let text = fs::read_to_string(file).unwrap();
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

/// The `name` of the area that the gateway routes each point to. `keys` name the file.
pub async fn routed(
    site: &Site,
    keys: &str,
    names: &[String],
    points: &[(f64, f64)],
) -> Vec<Option<String>> {
    let entry = |(index, name): (usize, &String)| {
        format!(
            "[[psap]]\nname = 'p{index}'\nuri = 'sip:a@b'\ncountry = 'ES'\n[[route]]\nto = 'p{index}'\n{keys}\nwhere.name = \"{name}\"\n"
        )
    };
    site.write(
        "routes.toml",
        format!(
            "routing.nearest_within_metres = 0\n{}",
            names.iter().enumerate().map(entry).collect::<String>()
        ),
    );
    site.write(
        "points",
        points.iter().map(|(lat, lon)| format!("{lat},{lon}\n")).collect::<String>(),
    );
    let mut command = site.command(&["route", "--config", "routes.toml", "--positions", "--json"]);
    let lines = run(command.stdin(fs::File::open(site.path("points")).unwrap())).await.ok();
    let name = |line| {
        Some(
            names[serde_json::from_str::<Value>(line).unwrap()["to"].as_str()?[1..]
                .parse::<usize>()
                .unwrap()]
            .clone(),
        )
    };
    lines.lines().map(name).collect()
}
