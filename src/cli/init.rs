//! `init`

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::Args;

use super::Verdict;
use super::output::{self, say};
use crate::config::SAMPLE_CA;
use crate::gateway::now;
use crate::store::Keyring;
use crate::tls::authority::{Authority, Issued};

pub const DEFAULT_BASE_PORT: u16 = 5980;
const CONFIG_FILE: &str = "gateway.toml";
const LIFETIME: Duration = Duration::from_secs(2 * 365 * 24 * 3600);
/// Each side's certificates: the file's name, and the DNS name in it.
const CERTIFICATES: [(&str, &[(&str, &str)]); 2] = [
    (
        "border",
        &[
            ("border", "psp.example"),
            ("ap", "ap.example"),
            ("asp", "asp.example"),
            ("stranger", "stranger.example"),
        ],
    ),
    (
        "esinet",
        &[
            ("esinet", "gateway.esinet.example"),
            ("madrid", "madrid.psap.example"),
            ("barcelona", "barcelona.psap.example"),
            ("esrp", "esrp.esinet.example"),
        ],
    ),
];

#[derive(Args)]
pub struct Options {
    /// The folder to write to. No file in it is overwritten
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The border's port. The other listeners take the ports after it
    #[arg(long, value_name = "N", default_value_t = DEFAULT_BASE_PORT, value_parser = clap::value_parser!(u16).range(1..=65525))]
    base_port: u16,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let config = write_sample(&options.folder, options.base_port)?;

    if options.json {
        output::json(&serde_json::json!({ "config": config }))?;
    } else {
        let config = config.display();
        say!("Wrote {config}, a keyring, sample areas and sample certificates. Next:")?;
        say!("  pemea-gateway serve --config {config}")?;
        say!("  pemea-gateway watch --config {config}")?;
        say!(
            "  pemea-gateway send  --config {config} --number +34600111222 --position 40.4168,-3.7038"
        )?;
    }
    Ok(Verdict::Done)
}

/// Writes the sample set-up, and returns the path of its configuration file.
pub fn write_sample(folder: &Path, base_port: u16) -> Result<PathBuf> {
    let files = sample_files(base_port)?;

    // New CAs beside old certificates would not work, so it is all or nothing.
    for (name, _) in &files {
        let path = folder.join(name);
        if path.symlink_metadata().is_ok() {
            bail!("{} exists already, so nothing was written", path.display());
        }
    }

    fs::create_dir_all(folder.join("certs"))
        .with_context(|| format!("cannot create {}", folder.display()))?;
    for (name, text) in &files {
        let secret = name.ends_with(".key") || name.starts_with("keyring");
        write_new(&folder.join(name), text, secret)?;
    }
    Ok(folder.join(CONFIG_FILE))
}

pub fn write_new(path: &Path, text: &str, secret: bool) -> Result<()> {
    let write = || {
        let mut file = File::options()
            .write(true)
            .create_new(true)
            .mode(if secret { 0o600 } else { 0o644 })
            .open(path)?;
        file.write_all(text.as_bytes())?;
        file.sync_all()
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

fn sample_files(base_port: u16) -> Result<Vec<(String, String)>> {
    let mut config = include_str!("sample/gateway.toml").to_owned();
    for offset in 0..=10 {
        config = config.replace(&format!("{{N+{offset}}}"), &(base_port + offset).to_string());
    }

    let keyring = Keyring::generate(now()).map_err(anyhow::Error::msg)?;
    let mut files = vec![
        (CONFIG_FILE.to_owned(), config),
        ("areas.geojson".to_owned(), include_str!("sample/areas.geojson").to_owned()),
        ("keyring.toml".to_owned(), keyring.to_file().to_string()),
    ];

    let mut add = |name: &str, issued: Issued| {
        files.extend([
            (format!("certs/{name}.pem"), issued.certificate),
            (format!("certs/{name}.key"), issued.key),
        ]);
    };
    for (side, holders) in CERTIFICATES {
        let (authority, issued) = Authority::generate(&format!("{SAMPLE_CA} {side} CA"), LIFETIME)?;
        add(&format!("{side}-ca"), issued);
        for (name, host) in holders {
            let hosts = [*host, "localhost", "127.0.0.1"].map(str::to_owned);
            add(name, authority.issue(&hosts, LIFETIME)?);
        }
    }

    Ok(files)
}
