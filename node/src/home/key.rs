//! The key file: one line of `yomiai-key-1`, a space, and the secret as 64 hexadecimal digits.

use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use tracing::warn;
use yomiai_protocol::Identity;

use super::platform;

const FORMAT: &str = "yomiai-key-1";

pub fn random() -> Result<Identity> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed).context("the system gives no random numbers")?;
    Ok(Identity::from_seed(seed))
}

/// Reads the key in `folder`, making one if there is none. A damaged key is never replaced.
pub fn load(folder: &Path) -> Result<Identity> {
    let path = folder.join("key");
    if path.symlink_metadata().is_err() {
        create(folder, &path).with_context(|| format!("cannot write the key {}", path.display()))?;
    }
    let bytes = std::fs::read(&path).with_context(|| format!("cannot read the key {}", path.display()))?;
    if platform::make_private(&path).unwrap_or(false) {
        warn!("others could read {}; it is now readable by you alone", path.display());
    }
    parse(&String::from_utf8_lossy(&bytes)).ok_or_else(|| {
        anyhow!(
            "the key {} is damaged or from a newer Yomiai; restore it, or move it away to get a new one",
            path.display()
        )
    })
}

/// The file appears whole or not at all, and of two commands that race, both end up with the winner's key.
fn create(folder: &Path, path: &Path) -> Result<()> {
    let digits: String = random()?.seed().iter().map(|byte| format!("{byte:02x}")).collect();
    // A temporary file is readable by its owner alone.
    let mut file = tempfile::NamedTempFile::with_prefix_in(".key", folder)?;
    writeln!(file, "{FORMAT} {digits}")?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error.into()),
        _ => Ok(()),
    }
}

fn parse(text: &str) -> Option<Identity> {
    let [FORMAT, digits] = text.trim_start_matches('\u{feff}').split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let digits: Vec<u8> = digits.chars().map(|digit| Some(digit.to_digit(16)? as u8)).collect::<Option<_>>()?;
    let digits: [u8; 64] = digits.try_into().ok()?;
    Some(Identity::from_seed(std::array::from_fn(|index| digits[2 * index] << 4 | digits[2 * index + 1])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn format_1_opens() {
        let text = format!("yomiai-key-1 {}\n", "1f".repeat(32));
        assert_eq!(parse(&text).map(|identity| identity.seed()), Some([0x1f; 32]));
    }

    #[test]
    fn a_key_is_made_once_and_a_damaged_one_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let first = load(folder.path()).unwrap().peer();
        assert_eq!(load(folder.path()).unwrap().peer(), first);
        assert!(!platform::make_private(&folder.path().join("key")).unwrap());

        std::fs::write(folder.path().join("key"), "yomiai-key-1 00").unwrap();
        assert!(load(folder.path()).is_err());
        assert_eq!(std::fs::read(folder.path().join("key")).unwrap(), b"yomiai-key-1 00");
    }
}
