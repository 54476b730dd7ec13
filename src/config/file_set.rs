//! The files that one path in the configuration stands for.

use std::path::{Path, PathBuf};

/// A file, and for a shapefile the others of its set: `.shp`, `.dbf`, `.prj` and `.cpg`.
pub fn file_set(file: &Path) -> Vec<PathBuf> {
    if !file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("shp")) {
        return vec![file.to_owned()];
    }

    let sibling = |extension: &str| {
        let upper = file.with_extension(extension.to_uppercase());
        if upper.exists() { upper } else { file.with_extension(extension) }
    };
    vec![file.to_owned(), sibling("dbf"), sibling("prj"), sibling("cpg")]
}
