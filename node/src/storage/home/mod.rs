//! A node's folder, and the files in it.

mod cluster;
mod contribution;
pub mod control;
mod key;
pub mod notes;
mod peers;
mod trust;

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tr::tr;
use tracing::{info, warn};
use yomiai_protocol::{Identity, PeerKey};

use crate::platform;
pub use cluster::read_secret;
pub use contribution::{Contribution, Tally};
pub use key::random_bytes;
pub use peers::MeshName;

#[derive(Clone)]
pub struct Home {
    path: PathBuf,
}

/// Under which key a command appears in a mesh.
pub enum KeyClaim {
    /// The home's own. The system releases the lock however the process ends.
    Holder { _lock: Option<File> },
    /// A temporary one, because another command has the home's or the home cannot be written.
    Guest,
}

impl Home {
    /// The given folder, or the usual one for the system. Nothing is made until it is needed.
    pub fn new(path: Option<PathBuf>) -> Result<Home> {
        let usual = || dirs::data_local_dir().map(|folder| folder.join("yomiai"));
        Ok(Home { path: path.or_else(usual).context(tr!("this user has no home folder; pass --home"))? })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn config(&self) -> PathBuf {
        self.path.join("config.toml")
    }

    pub fn store(&self) -> PathBuf {
        self.path.join("store")
    }

    pub fn downloads(&self) -> PathBuf {
        self.path.join("downloads")
    }

    pub fn make(&self) -> Result<()> {
        platform::create_private_folder(&self.path).with_context(|| tr!("cannot make the home {}", self.path.display()))
    }

    fn key(&self) -> PathBuf {
        self.path.join("key")
    }

    /// The home's peer id, if it has a key yet.
    pub fn peer(&self) -> Option<PeerKey> {
        key::load(&self.key()).ok().map(|identity| identity.peer())
    }

    /// The home's own identity, made on first use. `None` if it cannot be made; a damaged key is an error.
    fn identity(&self) -> Result<Option<Identity>> {
        if self.key().symlink_metadata().is_err()
            && let Err(why) = self.make().and_then(|()| key::create(&self.key()))
        {
            warn!("{}", tr!("{why}; going on with a temporary key", why = format!("{why:#}")));
            return Ok(None);
        }
        key::load(&self.key()).map(Some)
    }

    /// Alone, the key only signs the node's own results, so even a damaged one need not stop it.
    pub fn lone_identity(&self) -> Result<Identity> {
        let own = self
            .identity()
            .inspect_err(|why| warn!("{}", tr!("{why}; going on with a temporary key", why = format!("{why:#}"))))
            .ok()
            .flatten();
        own.map_or_else(key::random, Ok)
    }

    /// The identity to appear under in a mesh. Two nodes cannot share one, so a second command gets a temporary one.
    pub fn claim_identity(&self) -> Result<(Identity, KeyClaim)> {
        let Some(identity) = self.identity()? else { return Ok((key::random()?, KeyClaim::Guest)) };
        // The key itself can be locked even where nothing can be written.
        let lock = if platform::LOCKS_ARE_ADVISORY {
            File::open(self.key()).ok()
        } else {
            open_lock(&self.path.join("lock")).ok()
        };
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            info!(
                "{}",
                tr!("another command is using the key in {}, so this one has a temporary key", self.path.display())
            );
            return Ok((key::random()?, KeyClaim::Guest));
        }
        Ok((identity, KeyClaim::Holder { _lock: lock }))
    }
}

/// Opens an empty file that exists to be locked.
pub fn open_lock(path: &Path) -> Result<File> {
    File::options().create(true).append(true).open(path).with_context(|| tr!("cannot write {}", path.display()))
}
