//! The code keeps to the table in `docs/architecture.md`.

#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// For each module, those that its row lets it use.
fn allowed(page: &str) -> BTreeMap<&str, BTreeSet<&str>> {
    let rows = page.lines().filter(|line| line.starts_with("| `") && !line.contains("`src/`"));
    let mut table = BTreeMap::new();
    for cells in rows.map(|row| Vec::from_iter(row.split('|'))) {
        let [modules, uses] = [cells[1], cells[3]]
            .map(|cell| BTreeSet::from_iter(cell.split('`').skip(1).step_by(2)));
        table.extend(modules.into_iter().map(|module| (module, uses.clone())));
    }
    table
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

/// The top-level modules that a file names, when it is `depth` modules below the root.
fn named(source: &str, depth: usize) -> BTreeSet<&str> {
    fn word(text: &str) -> &str {
        text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
    }
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    let paths = code
        .split("crate::")
        .skip(1)
        .chain(Vec::from_iter(code.split(&"super::".repeat(depth)).skip(1)));
    let heads = paths.flat_map(|path| match path.strip_prefix('{') {
        Some(group) => {
            Vec::from_iter(group.split(';').next().unwrap_or_default().split(',').map(str::trim))
        }
        None => vec![path],
    });
    heads.map(word).collect()
}

#[test]
fn each_module_uses_only_what_its_row_allows_and_sql_stays_in_the_store() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let (table, src) = (allowed(&page), root.join("src"));
    let mut faults = Vec::new();
    for file in sources(&src).iter().filter(|file| file.parent() != Some(&src)) {
        let (path, source) = (file.strip_prefix(&src).unwrap(), fs::read_to_string(file).unwrap());
        let module = path.iter().next().unwrap().to_str().unwrap();
        let uses = named(&source, path.iter().count() - usize::from(path.ends_with("mod.rs")));
        let wrong = uses.into_iter().filter(|used| {
            table.contains_key(used) && *used != module && !table[module].contains(used)
        });
        let sql = (module != "store" && source.contains("sqlx::")).then_some("sqlx");
        faults.extend(wrong.chain(sql).map(|used| format!("{} uses {used}", path.display())));
    }
    assert_eq!(faults, Vec::<String>::new());
    assert!(
        table.iter().all(|(module, uses)| uses.iter().all(|used| !table[used].contains(module)))
    );
}

#[test]
fn every_way_to_name_a_module_is_seen() {
    let source = "use crate::a::X;\nuse crate::{b, c::Y};\nuse super::super::d;\nuse super::e;";
    assert_eq!(named(source, 2), ["a", "b", "c", "d"].into());
}

/// The files beside `file` that it imports from.
fn imported_siblings(file: &Path) -> Vec<PathBuf> {
    let source = fs::read_to_string(file).unwrap();
    let siblings =
        named(&source, 1).into_iter().map(|name| file.with_file_name(format!("{name}.rs")));
    siblings.filter(|sibling| sibling.exists() && sibling != file).collect()
}

#[test]
fn no_file_imports_from_itself_by_way_of_its_siblings() {
    let files = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let imports = BTreeMap::from_iter(files.iter().map(|file| (file, imported_siblings(file))));
    assert!(imports.values().any(|siblings| !siblings.is_empty()));

    let is_in_a_cycle = |start: &&PathBuf| {
        let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(&imports[start]));
        while let Some(file) = pending.pop() {
            if reached.insert(file) {
                pending.extend(&imports[file]);
            }
        }
        reached.contains(start)
    };
    assert_eq!(Vec::from_iter(files.iter().filter(is_in_a_cycle)), Vec::<&PathBuf>::new());
}
