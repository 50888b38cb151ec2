//! A node's folder: its key, its `config.toml` and its store.

mod key;
mod platform;

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tracing::info;
use yomiai_protocol::Identity;

pub use key::random as random_identity;

pub struct Home {
    path: PathBuf,
    /// Held while this process is in a mesh under the home's key. The system releases it however the process ends.
    _presence: Option<File>,
}

impl Home {
    /// The given folder, or the usual one for the system. Nothing is made until it is needed.
    pub fn new(path: Option<PathBuf>) -> Result<Home> {
        let usual = || dirs::data_local_dir().map(|folder| folder.join("yomiai"));
        Ok(Home { path: path.or_else(usual).context("this user has no home folder; pass --home")?, _presence: None })
    }

    pub fn config(&self) -> PathBuf {
        self.path.join("config.toml")
    }

    pub fn store(&self) -> PathBuf {
        self.path.join("store")
    }

    /// The home's own identity, made on first use.
    pub fn identity(&self) -> Result<Identity> {
        platform::create_private_folder(&self.path)
            .with_context(|| format!("cannot make the home {}", self.path.display()))?;
        key::load(&self.path)
    }

    /// The identity to appear under in a mesh. Two nodes cannot share one, so a second command gets a temporary one.
    pub fn claim_identity(&mut self) -> Result<Identity> {
        let identity = self.identity()?;
        let lock = open_lock(&self.path.join("lock"))?;
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            info!("another command is using the key in {}, so this one has a temporary key", self.path.display());
            return key::random();
        }
        self._presence = Some(lock);
        Ok(identity)
    }
}

/// Opens an empty file that exists to be locked.
pub fn open_lock(path: &Path) -> Result<File> {
    File::options().create(true).append(true).open(path).with_context(|| format!("cannot write {}", path.display()))
}
