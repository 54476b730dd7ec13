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
        let draft = run.join("runtime.new");
        let _ = fs::remove_dir_all(&draft);
        super::make_public_folder(&draft)?;
        tar::Archive::new(ruzstd::decoding::StreamingDecoder::new(ARCHIVE)?).unpack(&draft)?;
        open_to_all(&draft)?;
        fs::rename(&draft, &unpacked)?;
    }
    Ok(unpacked.join("bin"))
}

/// Postgres may run as another user, whatever the umask is.
#[cfg(embedded_postgres)]
fn open_to_all(path: &Path) -> Result<()> {
    use std::os::unix::fs::PermissionsExt;

    if !path.is_symlink() {
        std::fs::set_permissions(path, PermissionsExt::from_mode(0o755))?;
    }
    if path.is_dir() {
        path.read_dir()?.try_for_each(|entry| open_to_all(&entry?.path()))?;
    }
    Ok(())
}

/// This build has no Postgres of its own, so it takes the newest installed one.
#[cfg(not(embedded_postgres))]
fn default_folder(_run: &Path) -> Result<PathBuf> {
    use anyhow::Context;

    let on_path: Vec<_> =
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let packaged = (15..40).rev().flat_map(|version| {
        [
            format!("/usr/lib/postgresql/{version}/bin"),
            format!("/usr/pgsql-{version}/bin"),
            format!("/opt/homebrew/opt/postgresql@{version}/bin"),
        ]
    });
    (on_path.into_iter().chain(packaged.map(PathBuf::from)).find(|folder| holds_postgres(folder)))
        .context("this build has no Postgres inside and none is installed: set database.url or database.binaries")
}
