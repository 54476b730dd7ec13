//! How the commands that maintain the database reach it.

use anyhow::{Context, Result, ensure};

use super::output::complain;
use crate::config::Document;
use crate::store::embedded::Embedded;
use crate::store::{DatabaseSettings, Maintenance};

/// An embedded database that is not running is started, until the guard drops.
pub async fn open(document: &Document) -> Result<(Maintenance, Option<Embedded>)> {
    let section = &document.database;
    let (settings, embedded) = if let Some(url) = &section.url {
        let settings = DatabaseSettings::from_url(url).map_err(anyhow::Error::msg);
        (settings.context("database.url")?, None)
    } else if let Some(settings) = Embedded::running_in(&section.folder) {
        (settings, None)
    } else {
        ensure!(
            section.folder.exists(),
            "there is no database yet: the gateway makes it when it first starts"
        );
        // A leftover trial database would be taken for the real one, and show no calls or keys in use.
        ensure!(
            std::net::TcpStream::connect(document.admin.listen).is_err(),
            "a gateway is running, and not on the embedded database: give this command its PEMEA_DATABASE__URL"
        );

        complain(&format!(
            "database.url is not set, so using the embedded database in {}",
            section.folder.display()
        ));
        let embedded = Embedded::start(&section.folder, section.binaries.as_deref()).await?;
        (embedded.settings(), Some(embedded))
    };

    Ok((Maintenance::open(&settings).await?, embedded))
}

/// Who runs this command, for the audit trail.
pub fn operator() -> String {
    let uid = nix::unistd::getuid();
    let user = nix::unistd::User::from_uid(uid).ok().flatten();
    let account = user.map_or(uid.to_string(), |user| user.name);

    match std::env::var("SUDO_USER") {
        Ok(invoker) => format!("{invoker} as {account}"),
        Err(_) => account,
    }
}
