//! The key file: one line of `yomiai-key-1`, a space, and the secret as 64 hexadecimal digits.

use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use tr::tr;
use tracing::warn;
use yomiai_protocol::Identity;

use crate::platform;

const FORMAT: &str = "yomiai-key-1";

pub fn random_bytes() -> Result<[u8; 32]> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).context(tr!("the system gives no random numbers"))?;
    Ok(bytes)
}

pub fn random() -> Result<Identity> {
    random_bytes().map(Identity::from_seed)
}

pub fn load(path: &Path) -> Result<Identity> {
    let bytes = std::fs::read(path).with_context(|| tr!("cannot read the key {}", path.display()))?;
    if platform::make_private(path).unwrap_or(false) {
        warn!("{}", tr!("others could read {}; it is now readable by you alone", path.display()));
    }
    parse(FORMAT, &String::from_utf8_lossy(&bytes)).map(Identity::from_seed).ok_or_else(|| {
        anyhow!(tr!(
            "the key {} is damaged or from a newer Yomiai; restore it, or move it away to get a new one",
            path.display()
        ))
    })
}

/// The file appears whole or not at all, and never in place of another: of two commands that race, both get the winner's key.
pub fn create(path: &Path) -> Result<()> {
    let write = || -> Result<()> {
        // A temporary file is readable by its owner alone.
        let mut file = tempfile::NamedTempFile::with_prefix_in(".key", path.with_file_name(""))?;
        writeln!(file, "{FORMAT} {}", hex::encode(random_bytes()?))?;
        file.as_file().sync_all()?;
        match file.persist_noclobber(path) {
            Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error.into()),
            _ => Ok(()),
        }
    };
    write().with_context(|| tr!("cannot write the key {}", path.display()))
}

/// A format's name and 32 bytes in hexadecimal.
pub fn parse(format: &str, text: &str) -> Option<[u8; 32]> {
    let [name, digits] = text.trim_start_matches('\u{feff}').split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    hex::decode(digits).ok().filter(|_| name == format)?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn format_1_opens() {
        let text = format!("yomiai-key-1 {}\n", "1f".repeat(32));
        assert_eq!(parse(FORMAT, &text), Some([0x1f; 32]));
    }

    #[test]
    fn a_key_is_made_once_and_a_damaged_one_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let home = crate::storage::home::Home::new(Some(folder.path().into())).unwrap();
        let first = home.lone_identity().unwrap().peer();
        assert_eq!(home.claim_identity().unwrap().0.peer(), first);
        assert!(!platform::make_private(&folder.path().join("key")).unwrap());

        std::fs::write(folder.path().join("key"), "yomiai-key-1 00").unwrap();
        assert!(home.claim_identity().is_err());
        assert!(home.lone_identity().is_ok());
        assert_eq!(std::fs::read(folder.path().join("key")).unwrap(), b"yomiai-key-1 00");
    }
}
