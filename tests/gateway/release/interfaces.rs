//! Flags and metric names only grow. `.ci/run` checks the `.proto` files with `buf breaking`.

use std::collections::BTreeSet;
use std::path::Path;

use nix::sys::signal::Signal;

use super::*;

/// Every command, and every flag behind the command that takes it.
async fn flags(site: &Site) -> BTreeSet<String> {
    let (mut found, mut pending) = (BTreeSet::new(), vec![String::new()]);
    while let Some(command) = pending.pop() {
        let arguments = Vec::from_iter(command.split_whitespace().chain(["--help"]));
        let help = site.ok(&arguments).await;

        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
        let names = listed.map_while(|line| line.split_whitespace().next());
        pending
            .extend(names.filter(|name| *name != "help").map(|name| format!("{command} {name}")));

        let words = help.split([' ', ',', '\n', '[', ']']);
        let is_flag =
            |word: &&str| word.starts_with("--") || (word.starts_with('-') && word.len() == 2);
        found.extend(words.filter(is_flag).map(|flag| format!("{command} {flag}")));
        found.insert(command);
    }
    found
}

/// Every series that a scrape shows after some traffic, as its name with each of its labels.
async fn scraped(site: &Site, caller: u32) -> BTreeSet<String> {
    let mut node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let call = node.place(&Eds::of(caller)).await;
    watcher.until(EventKind::Created).await;
    node.acknowledge("madrid", &call.id).await.unwrap();
    Phone::new(&node).await.ask(&invite("a", caller)).await;
    let (_, text) = node.admin("/metrics").await.unwrap();
    node.stop(Signal::SIGKILL).await;

    let mut found = BTreeSet::new();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        let name = line.split(['{', ' ']).next().unwrap();
        let labels = line.split(['{', ',']).skip(1).filter_map(|pair| pair.split_once("=\""));
        found.extend(labels.map(|(label, _)| format!("{name} {label}")));
        found.insert(name.to_owned());
    }
    found
}

/// The instruments that the source names. Some appear in a scrape only after a failure.
fn instruments(folder: &Path) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(instruments(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let source = std::fs::read_to_string(path).unwrap();
            let literals = source.split('"').filter(|text| !text.contains(char::is_whitespace));
            let is_name = |text: &&str| {
                ["pemea.", "db.", "http."].iter().any(|start| text.starts_with(start))
            };
            found.extend(literals.filter(is_name).map(str::to_owned));
        }
    }
    found
}

#[track_caller]
fn assert_only_grew(before: &BTreeSet<String>, after: &BTreeSet<String>, one_of_them: &str) {
    assert!(before.contains(one_of_them), "{one_of_them} is not among {before:?}");
    assert_eq!(Vec::from_iter(before.difference(after)), Vec::<&String>::new(), "these are gone");
}

#[tokio::test]
#[ignore = "needs a build of the first release, and Debian's postgresql"]
async fn every_flag_metric_and_sample_key_of_the_release_is_still_there() {
    let (mut site, _postgres) = site_of_the_release().await;
    let (old_flags, old_series) = (flags(&site).await, scraped(&site, 1).await);

    site.program = PROGRAM.into();
    site.ok(&["check"]).await;
    assert_only_grew(&old_flags, &flags(&site).await, " load calls --watch");
    assert_only_grew(&old_series, &scraped(&site, 2).await, "pemea_calls_total psap");
    assert_only_grew(
        &instruments(&released("source/src")),
        &instruments(&project("src")),
        "pemea.forwards.abandoned",
    );
}
