//! The donor as a user unit of systemd, on Linux.

use std::path::PathBuf;

use anyhow::{Context, Result};
use tr::tr;

use super::command::{manage, working_folder};
use crate::settings::Settings;

const UNIT: &str = "yomiai.service";

/// systemd expands `%` and `$` even inside quotes.
fn quote(word: &str) -> String {
    let escaped =
        word.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('%', "%%").replace('$', "$$");
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "/.-_=:".contains(c));
    if is_plain { escaped } else { format!("\"{escaped}\"") }
}

/// The text of a user unit that runs a command.
pub fn unit(name: &str, words: &[String], settings: &Settings) -> Result<String> {
    let start = words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" ");
    // The invite is the only output, and a cluster's must stay out of the journal.
    let output = if settings.secret()?.is_some() { "StandardOutput=null\nStandardError=journal\n" } else { "" };
    let manners = if name == "donate" { "Nice=19\nCPUWeight=1\nIOSchedulingClass=idle\n" } else { "" };
    let folder =
        working_folder(settings)?.map(|here| format!("WorkingDirectory={}\n", here.display()).replace('%', "%%"));
    let folder = folder.unwrap_or_default();
    Ok(format!(
        "[Unit]\nDescription=Yomiai {name}\n\n[Service]\nExecStart={start}\nRestart=on-failure\nRestartSec=10\n\
        NoNewPrivileges=yes\n{folder}{manners}{output}\n[Install]\nWantedBy=default.target"
    ))
}

pub fn path() -> Result<PathBuf> {
    Ok(dirs::config_dir().with_context(|| tr!("this user has no folder for settings"))?.join("systemd/user").join(UNIT))
}

pub fn start() -> Result<()> {
    manage("systemctl", &["--user", "daemon-reload"])?;
    manage("systemctl", &["--user", "enable", UNIT])?;
    manage("systemctl", &["--user", "restart", UNIT])
}

pub fn stop() -> Result<()> {
    manage("systemctl", &["--user", "disable", "--now", UNIT])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_reaches_the_service_as_it_was_given() {
        assert_eq!(["--cores", "50%", "/a b/$x\"", ""].map(quote), ["--cores", "\"50%%\"", r#""/a b/$$x\"""#, "\"\""]);
    }
}
