//! `issue`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;

use super::init::write_new;
use super::input::parse_span;
use super::output::{self, say};
use super::{ConfigFile, Verdict};
use crate::config::Document;
use crate::gateway::now;
use crate::tls::KeyFiles;
use crate::tls::authority::Authority;

#[derive(Args)]
pub struct Options {
    /// The signing request (CSR). Only its key is used, and none of the names in it
    #[arg(value_name = "CSR")]
    request: PathBuf,
    /// Certify it for the certificate_names of this configured peer
    #[arg(long, value_name = "NAME", required_unless_present = "names")]
    peer: Option<String>,
    /// Certify it for this DNS name or URI. May be repeated
    #[arg(long = "name", value_name = "NAME")]
    names: Vec<String>,
    /// The file to write. It must not exist
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// How long the certificate lasts
    #[arg(long, value_name = "TIME", default_value = "365d", value_parser = parse_span)]
    lifetime: Duration,
    /// The CA's certificate, or a PKCS#12 file with its key too [default: border.ca]
    #[arg(long, value_name = "FILE")]
    ca: Option<PathBuf>,
    /// The CA's key [default: beside its certificate, ending in .key]
    #[arg(long, value_name = "FILE")]
    ca_key: Option<PathBuf>,
    /// A file with the password of the CA's key
    #[arg(long, value_name = "FILE", visible_alias = "password-file")]
    ca_password_file: Option<PathBuf>,
    #[command(flatten)]
    file: ConfigFile,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let names = names_to_certify(options)?;
    let authority = load_authority(options)?;

    let certificate = authority.sign(&options.request, &names, options.lifetime)?;
    write_new(&options.out, &certificate, false)?;

    if authority.not_after < now() + options.lifetime {
        output::complain(&format!(
            "notice: the CA ends on {}, and peers may refuse the certificate from then on",
            authority.not_after.date()
        ));
    }

    if options.json {
        output::json(&serde_json::json!({ "certificate": options.out, "names": names }))?;
    } else {
        // The CA's file is not named, as it may hold the key too.
        say!(
            "Wrote {} for {}. Send it to the peer with the CA's certificate.",
            options.out.display(),
            names.join(", ")
        )?;
    }
    Ok(Verdict::Done)
}

/// The peer's configured names, and then those on the command line.
fn names_to_certify(options: &Options) -> Result<Vec<String>> {
    let Some(name) = &options.peer else { return Ok(options.names.clone()) };

    let document = Document::load(&options.file.config)?;
    let mut peers = document.peers.into_iter().filter_map(|entry| entry.value);
    let peer = peers.find(|peer| peer.name == *name);
    let listed = peer.map(|peer| peer.certificate_names).filter(|names| !names.is_empty());

    let mut names =
        listed.with_context(|| format!("there is no peer {name:?} with certificate_names"))?;
    names.extend_from_slice(&options.names);
    Ok(names)
}

fn load_authority(options: &Options) -> Result<Authority> {
    let certificate = match &options.ca {
        Some(file) => file.clone(),
        None => Document::load(&options.file.config)?.border.ca,
    };
    let key = options.ca_key.clone().unwrap_or(certificate.with_extension("key"));
    let password = options.ca_password_file.as_deref();

    Authority::load(&KeyFiles { certificate: &certificate, key: &key, password })
}
