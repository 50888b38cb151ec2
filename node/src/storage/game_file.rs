//! The file of a hosted game.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};
use tr::tr;

use super::home::{Home, notes, open_lock};
use crate::platform;

/// A game's file, which no other command can use meanwhile.
pub struct GameFile {
    path: PathBuf,
    _lock: File,
}

impl GameFile {
    /// The file of the game that began in this way.
    pub fn open(home: &Home, origin: &str) -> Result<GameFile> {
        let folder = home.path().join("games");
        platform::create_private_folder(&folder).with_context(|| tr!("cannot make {}", folder.display()))?;
        let path = folder.join(hex::encode(&Sha256::digest(origin)[..8])).with_extension("json");
        let lock = open_lock(&path.with_extension("lock"))?;
        ensure!(lock.try_lock().is_ok(), tr!("another command is hosting this game, in {}", path.display()));
        Ok(GameFile { path, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn load<T>(&self, parse: impl Fn(&[u8]) -> Result<T>) -> Result<Option<T>> {
        let read = || parse(&std::fs::read(&self.path)?);
        let game = self.path.exists().then(read).transpose();
        game.with_context(|| {
            tr!("cannot resume the game in {}; --new sets it aside and begins another", self.path.display())
        })
    }

    /// Returns once the bytes are on the disk.
    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        let saved = notes::replace(&self.path, bytes);
        saved
            .and_then(|()| Ok(platform::sync_name(&self.path)?))
            .with_context(|| tr!("cannot save the game in {}", self.path.display()))
    }

    /// Keeps the game as it is now under a name with the time, before another takes its place.
    pub fn copy_aside(&self) -> Result<()> {
        let time = humantime::format_rfc3339_millis(SystemTime::now()).to_string().replace(':', "");
        let copy = self.path.with_extension(format!("{time}.json"));
        if self.path.exists() {
            let attempt = || notes::replace(&copy, &std::fs::read(&self.path)?);
            attempt().with_context(|| tr!("cannot keep the old game in {}", copy.display()))?;
            tracing::info!("{}", tr!("the old game is kept in {}", copy.display()));
        }
        Ok(())
    }
}
