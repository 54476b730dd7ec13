//! Where `initdb` and `postgres` come from.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

/// The folder that holds the programs. The built-in ones are unpacked under `run`.
pub fn locate(installed: Option<PathBuf>, run: &Path) -> Result<PathBuf> {
    let folder = match installed {
        Some(folder) => folder,
        None => default_folder(run)?,
    };

    ensure!(holds_postgres(&folder), "{} does not hold initdb and postgres", folder.display());
    Ok(folder)
}

fn holds_postgres(folder: &Path) -> bool {
    folder.join("initdb").is_file() && folder.join("postgres").is_file()
}

#[cfg(embedded_postgres)]
fn default_folder(run: &Path) -> Result<PathBuf> {
    use std::fs;

    const ARCHIVE: &[u8] = include_bytes!(env!("POSTGRES_ARCHIVE"));

    let unpacked = run.join(format!("runtime-{}", ARCHIVE.len()));
    if !unpacked.exists() {
        // Unpacked under another name first, so that an interrupted start leaves no partial copy.
        let draft = run.join("runtime.new");
        let _ = fs::remove_dir_all(&draft);
        super::make_public_folder(&draft)?;

        let decompressed = ruzstd::decoding::StreamingDecoder::new(ARCHIVE)?;
        tar::Archive::new(decompressed).unpack(&draft)?;
        open_to_all(&draft)?;

        fs::rename(&draft, &unpacked)?;
    }

    Ok(unpacked.join("bin"))
}

/// Lets every user read and run all that is under `path`, since Postgres may run as another user.
#[cfg(embedded_postgres)]
fn open_to_all(path: &Path) -> Result<()> {
    use std::os::unix::fs::PermissionsExt;

    if !path.is_symlink() {
        std::fs::set_permissions(path, PermissionsExt::from_mode(0o755))?;
    }

    if path.is_dir() {
        for entry in path.read_dir()? {
            open_to_all(&entry?.path())?;
        }
    }

    Ok(())
}

/// This build has no Postgres of its own, so it takes the one on the `PATH`, or else the newest
/// that a package has installed.
#[cfg(not(embedded_postgres))]
fn default_folder(_run: &Path) -> Result<PathBuf> {
    use anyhow::Context;

    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let on_path = std::env::split_paths(&search_path);
    let packaged = (15..40).rev().flat_map(|version| {
        [
            format!("/usr/lib/postgresql/{version}/bin"),
            format!("/usr/pgsql-{version}/bin"),
            format!("/opt/homebrew/opt/postgresql@{version}/bin"),
        ]
    });

    let mut candidates = on_path.chain(packaged.map(PathBuf::from));
    candidates.find(|folder| holds_postgres(folder)).context(
        "this build has no Postgres inside and none is installed: \
         set database.url or database.binaries",
    )
}
