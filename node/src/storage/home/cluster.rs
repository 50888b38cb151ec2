//! A cluster's secret in a file: `yomiai-cluster-1` and 64 hexadecimal digits, or an invite that carries it.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tr::tr;
use tracing::warn;
use yomiai_bootstrap::{Invite, Secret};

use super::{Home, key, notes};
use crate::platform;

const FORMAT: &str = "yomiai-cluster-1";
/// No more is read than this, which is more than any invite takes in any encoding.
const MAX_BYTES: u64 = 16 << 10;
/// What byte order marks are made of, in UTF-8, UTF-16 and UTF-32.
const MARK_BYTES: [u8; 5] = [0xef, 0xbb, 0xbf, 0xfe, 0xff];

/// What is wrong with the file is never quoted, since it may be most of the secret.
pub fn read_secret(path: &Path) -> Result<Secret> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes));
    read.with_context(|| tr!("cannot read the secret in {}", path.display()))?;
    parse(&ascii_text(&bytes)).with_context(|| tr!("{} holds no cluster's secret", path.display()))
}

/// A secret is written in ASCII, so its UTF-16 (which PowerShell's `>` writes) differs only by a mark and by zeros.
fn ascii_text(bytes: &[u8]) -> String {
    let letters = bytes.iter().filter(|&&byte| byte != 0).skip_while(|byte| MARK_BYTES.contains(byte));
    letters.map(|&byte| if byte.is_ascii() { byte.into() } else { char::REPLACEMENT_CHARACTER }).collect()
}

/// An invite may have other text around it, as in the output of `cluster new`.
fn parse(text: &str) -> Result<Secret> {
    if let Some(bytes) = key::parse(FORMAT, text) {
        return Ok(Secret::from_bytes(bytes));
    }
    let mut secrets = Vec::new();
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric());
    for word in words.filter(|word| begins_as_invite(word)) {
        secrets.push(word.parse::<Invite>()?.secret());
    }
    ensure!(!secrets.is_empty(), tr!("expected a cluster's invite, or a home's whole 'cluster' file"));
    let mut secrets: Vec<Secret> = secrets.into_iter().flatten().collect();
    secrets.dedup();
    match secrets[..] {
        [secret] => Ok(secret),
        [] => bail!(tr!("its invite has none; 'yomiai cluster invite' prints one that has")),
        _ => bail!(tr!("it has the invites of several clusters")),
    }
}

fn begins_as_invite(word: &str) -> bool {
    word.strip_prefix("yomiai").is_some_and(|rest| rest.starts_with(|format: char| format.is_ascii_digit()))
}

impl Home {
    /// The file that makes this home a private cluster, if it is one.
    pub fn cluster(&self) -> Option<PathBuf> {
        Some(self.path.join("cluster")).filter(|path| path.symlink_metadata().is_ok())
    }

    /// Makes that file readable by its owner alone. A copy or a backup may have left it open to others.
    pub fn protect_cluster_file(&self) {
        let Some(path) = self.cluster().filter(|path| path.is_file()) else { return };
        match platform::make_private(&path) {
            Ok(false) => {}
            Ok(true) => warn!("{}", tr!("others could read {}; it is now readable by you alone", path.display())),
            Err(why) => warn!("{}", tr!("others can read {}, and that cannot be changed: {why}", path.display(), why)),
        }
    }

    pub fn set_cluster(&self, secret: Secret) -> Result<()> {
        self.make()?;
        let path = self.path.join("cluster");
        let line = format!("{FORMAT} {}\n", hex::encode(secret.to_bytes()));
        notes::replace(&path, line.as_bytes()).with_context(|| tr!("cannot write {}", path.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn invite(byte: u8) -> String {
        Invite::to_cluster(Secret::from_bytes([byte; 32])).to_string()
    }

    fn encodings(text: &str) -> [Vec<u8>; 4] {
        [
            text.into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|letter| u32::from(letter).to_be_bytes()).collect(),
        ]
    }

    #[test]
    fn a_secret_is_read_from_format_1_or_from_an_invite_in_any_encoding() {
        let invite = invite(0x1f);
        for text in [
            format!("yomiai-cluster-1 {}\r\n", "1F".repeat(32)),
            format!("{invite}\n"),
            format!("{{\"invite\":\"{invite}\"}}"),
            format!("次を実行:\r\n\r\n  yomiai donate --join {invite}\r\n"),
        ] {
            for bytes in [encodings(&text), encodings(&format!("\u{feff}{text}"))].concat() {
                assert_eq!(parse(&ascii_text(&bytes)).unwrap(), Secret::from_bytes([0x1f; 32]), "{bytes:?}");
            }
        }
    }

    #[test]
    fn a_file_without_one_secret_is_refused_with_its_cause() {
        let public = "/ip4/192.0.2.7/tcp/4001".parse::<Invite>().unwrap().to_string();
        for (text, cause) in [
            (String::new(), "expected a cluster's invite"),
            (format!("yomiai-cluster-1 {}", "1f".repeat(31)), "whole 'cluster' file"),
            (invite(1)[..40].into(), "cut short"),
            (public, "its invite has none"),
            (format!("{}\n{}", invite(1), invite(2)), "several clusters"),
        ] {
            let message = parse(&text).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
