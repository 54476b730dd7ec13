//! The account that Postgres runs under.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::Path;

use anyhow::{Context, Result};
use nix::unistd::{User, geteuid};

/// The permission bit that lets any user enter a folder.
const OTHERS_MAY_ENTER: u32 = 0o001;

/// The gateway's own account, or `nobody` if the gateway is root.
pub enum Account {
    Own,
    Nobody { uid: u32, gid: u32 },
}

impl Account {
    pub fn for_postgres() -> Result<Self> {
        if !geteuid().is_root() {
            return Ok(Self::Own);
        }

        let user = User::from_name("nobody")?
            .context("Postgres must not run as root, and there is no user `nobody`")?;
        Ok(Self::Nobody { uid: user.uid.as_raw(), gid: user.gid.as_raw() })
    }

    /// Whether the account may enter `folder` and every folder above it.
    pub fn can_reach(&self, folder: &Path) -> bool {
        let open_to_all = |step: &Path| {
            fs::metadata(step).is_ok_and(|metadata| metadata.mode() & OTHERS_MAY_ENTER != 0)
        };

        matches!(self, Self::Own) || folder.ancestors().all(open_to_all)
    }

    pub fn make_private_folder(&self, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder)?;
        fs::set_permissions(folder, fs::Permissions::from_mode(0o700))?;

        if let Self::Nobody { uid, gid } = *self {
            chown(folder, Some(uid), Some(gid))?;
        }

        Ok(())
    }
}
