//! A cluster's secret in a file: `yomiai-cluster-1` and 64 hexadecimal digits, or an invite that carries it.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use yomiai_bootstrap::{Invite, Secret};

use super::{Home, key, notes};

const FORMAT: &str = "yomiai-cluster-1";
/// No more is read than this, which is more than any invite.
const MOST_BYTES: u64 = 4096;

/// What is wrong with the file is never quoted, since it may be most of the secret.
pub fn read_secret(path: &Path) -> Result<Secret> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read the secret in {}", path.display()))?;
    let text = String::from_utf8_lossy(&bytes);
    let invited = || text.trim_start_matches('\u{feff}').parse::<Invite>().ok()?.secret();
    key::parse(FORMAT, &text).map(Secret::from_bytes).or_else(invited).with_context(|| {
        format!("{} holds no cluster's secret: expected a home's 'cluster' file, or a cluster's invite", path.display())
    })
}

impl Home {
    /// The file that makes this home a private cluster, if it is one.
    pub fn cluster(&self) -> Option<PathBuf> {
        Some(self.path.join("cluster")).filter(|path| path.symlink_metadata().is_ok())
    }

    pub fn set_cluster(&self, secret: Secret) -> Result<()> {
        self.make()?;
        let path = self.path.join("cluster");
        let line = format!("{FORMAT} {}\n", hex::encode(secret.to_bytes()));
        notes::replace(&path, line.as_bytes()).with_context(|| format!("cannot write {}", path.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_read_from_format_1_or_from_an_invite() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let secret = Secret::from_bytes([0x1f; 32]);
        let read = |text: String| std::fs::write(file.path(), text).map(|()| read_secret(file.path())).unwrap();
        assert_eq!(read(format!("yomiai-cluster-1 {}\r\n", "1F".repeat(32))).unwrap(), secret);
        assert_eq!(read(format!("\u{feff}{}\n", Invite::to_cluster(secret))).unwrap(), secret);
        assert!(!format!("{:#}", read(format!("yomiai-cluster-1 {}", "1f".repeat(31))).unwrap_err()).contains("1f1f"));
    }
}
