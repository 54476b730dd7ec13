//! `keys`

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, chown, fchown};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Error, Result, ensure};
use clap::{Args, Subcommand};
use serde_json::{Value, json};

use super::output::{self, say};
use super::{ConfigFile, Verdict, database};
use crate::config::{Document, read_keyring};
use crate::gateway::now;
use crate::model::rfc3339;
use crate::store::Keyring;

/// Longer than a write that was sealed a moment ago can take to commit.
const WRITES_SETTLE: Duration = Duration::from_secs(12);

#[derive(Args)]
pub struct Options {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    file: ConfigFile,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Show each key, its calls, and the replicas that hold it [default]
    List,
    /// Write a first keyring. It overwrites nothing
    Create,
    /// Add a key. It seals new calls once every running replica has the file
    Rotate,
    /// Drop the keys that no call needs, which makes their data in backups unreadable.
    /// `audit --number` then no longer finds what was stored under them
    Retire,
    /// After the keyring is lost: erase the calls that this one cannot open, so that the gateway starts
    Adopt {
        /// Confirm the erasure
        #[arg(long)]
        erase_calls: bool,
    },
}

/// What an action has done, in both forms of output.
struct Summary {
    json: Value,
    words: String,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let document = Document::load(&options.file.config)?;

    let summary = match options.action.unwrap_or(Action::List) {
        Action::List => return list(&document, options.json).await,
        Action::Create => create(&document.database.keyring)?,
        Action::Rotate => rotate(&document).await?,
        Action::Retire => retire(&document).await?,
        Action::Adopt { erase_calls } => {
            ensure!(
                erase_calls,
                "this erases every call that the keyring cannot open: confirm with --erase-calls"
            );
            adopt(&document).await?
        }
    };

    if options.json {
        output::json(&summary.json)?;
    } else {
        say!("{}", summary.words)?;
    }
    Ok(Verdict::Done)
}

async fn list(document: &Document, as_json: bool) -> Result<Verdict> {
    let keyring = read_keyring(&document.database.keyring)?;
    let (mut database, _embedded) = database::open(document).await?;

    if !as_json {
        say!("{:<16}  {:<20}  {:>8}  REPLICAS HOLDING  SEALING", "KEY", "CREATED", "CALLS")?;
    }
    for (key, used) in keyring.keys().zip(database.key_use(&keyring, now()).await?) {
        let id = key.id().to_string();
        let created = rfc3339(key.created);
        if as_json {
            output::json(&json!({
                "id": id,
                "created_at": created,
                "calls": used.calls,
                "replicas_holding": used.holders,
                "replicas_sealing": used.sealers,
            }))?;
        } else {
            say!("{id}  {created}  {:>8}  {:>16}  {:>7}", used.calls, used.holders, used.sealers)?;
        }
    }

    database.check_keyring(&keyring, now()).await?;
    Ok(Verdict::Done)
}

fn create(file: &Path) -> Result<Summary> {
    ensure!(!file.exists(), "{} exists already. To add a key, use `keys rotate`", file.display());

    let keyring = Keyring::generate(now()).map_err(Error::msg)?;
    super::init::write_new(file, &keyring.to_file(), true)?;

    // Under sudo, the gateway's own user must still be able to read it.
    let folder = file.parent().unwrap_or(file).metadata()?;
    let _ = chown(file, Some(folder.uid()), Some(folder.gid()));

    Ok(Summary {
        json: json!({ "added": keyring.newest().id().to_string() }),
        words: format!("Wrote {}.", file.display()),
    })
}

async fn rotate(document: &Document) -> Result<Summary> {
    let file = &document.database.keyring;
    let _lock = lock(file)?;
    let mut keyring = read_keyring(file)?;

    // The new file is copied to every replica, so check that the old one is this database's.
    // A key may have leaked, so a database that is away does not hold up the rotation.
    match database::open(document).await {
        Ok((mut database, _embedded)) => database.check_keyring(&keyring, now()).await?,
        Err(cause) => output::complain(&format!(
            "warning: cannot check that {} is this database's keyring: {cause:#}",
            file.display()
        )),
    }

    let id = keyring.add_key(now()).map_err(Error::msg)?;
    replace(file, &keyring)?;

    Ok(Summary {
        json: json!({ "added": id.to_string() }),
        words: format!(
            "Added key {id}. It seals new calls once every running replica has this file."
        ),
    })
}

async fn retire(document: &Document) -> Result<Summary> {
    let file = &document.database.keyring;
    let _lock = lock(file)?;
    let keyring = read_keyring(file)?;
    let (mut database, _embedded) = database::open(document).await?;
    database.check_keyring(&keyring, now()).await?;

    // A key that looks unused may have sealed a write that has not committed yet.
    let mut uses = database.key_use(&keyring, now()).await?;
    if uses.iter().any(|used| used.holders > 0 && used.calls + used.sealers == 0) {
        tokio::time::sleep(WRITES_SETTLE).await;
        uses.extend(database.key_use(&keyring, now()).await?);
    }

    let before: Vec<_> = keyring.keys().map(|key| key.id()).collect();
    let needed: Vec<_> =
        uses.iter().filter(|used| used.calls + used.sealers > 0).map(|used| used.key).collect();
    let kept = keyring.keeping(&needed).map_err(Error::msg)?;
    let retired: Vec<_> = before
        .iter()
        .filter(|id| kept.keys().all(|key| key.id() != **id))
        .map(ToString::to_string)
        .collect();

    if !retired.is_empty() {
        database.enrol(&kept).await?;
        replace(file, &kept)?;
    }

    let advice =
        if retired.is_empty() { "Every key is in use." } else { "Replace every copy of the file." };
    Ok(Summary {
        json: json!({ "retired": retired }),
        words: format!("Retired {} key(s). {advice}", retired.len()),
    })
}

async fn adopt(document: &Document) -> Result<Summary> {
    let (mut database, _embedded) = database::open(document).await?;
    let keyring = read_keyring(&document.database.keyring)?;
    let erased = database.adopt(&keyring, &database::operator(), now()).await?;

    Ok(Summary {
        json: json!({ "erased": erased }),
        words: format!("Erased {erased} call(s). The gateway can start with this keyring."),
    })
}

/// Two commands at once could otherwise lose a key that is already in use.
fn lock(file: &Path) -> Result<File> {
    let folder = File::open(file.parent().unwrap_or(file))?;
    folder.lock()?;
    Ok(folder)
}

/// In one step, and with the old file's owner and mode, so that a running gateway can still read it.
fn replace(file: &Path, keyring: &Keyring) -> Result<()> {
    let write = || -> Result<()> {
        let target = file.canonicalize()?;
        let old = file.metadata()?;
        let folder = target.parent().context("it has no folder")?;

        let mut draft = tempfile::NamedTempFile::new_in(folder)?;
        fchown(&draft, Some(old.uid()), Some(old.gid()))?;
        draft.as_file().set_permissions(old.permissions())?;
        draft.write_all(keyring.to_file().as_bytes())?;
        draft.as_file().sync_all()?;

        draft.persist(&target)?;
        Ok(File::open(folder)?.sync_all()?)
    };
    write().with_context(|| format!("cannot replace {}", file.display()))
}
