//! The donor as an agent of launchd, on macOS.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use maud::html;
use tr::tr;

use super::command::manage;

const LABEL: &str = "yomiai.donor";
const HEAD: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
"#;

/// The text of a property list that runs a command at login, and again if it fails.
pub fn agent(words: &[String], folder: Option<&Path>) -> String {
    let command = html! {
        key { "Label" } string { (LABEL) }
        key { "ProgramArguments" } array { @for word in words { string { (word) } } }
        @if let Some(folder) = folder { key { "WorkingDirectory" } string { (folder.display()) } }
        key { "ProcessType" } string { "Background" }
    };
    let when = "<key>RunAtLoad</key><true/><key>KeepAlive</key><dict><key>SuccessfulExit</key><false/></dict>";
    format!("{HEAD}<plist version=\"1.0\"><dict>{}{when}</dict></plist>", command.into_string())
}

pub fn path() -> Result<PathBuf> {
    let home = dirs::home_dir().with_context(|| tr!("this user has no folder for settings"))?;
    Ok(home.join("Library/LaunchAgents").join(format!("{LABEL}.plist")))
}

pub fn start() -> Result<()> {
    // An earlier one may be running.
    let _ = stop();
    manage("launchctl", &["load", &path()?.to_string_lossy()])
}

pub fn stop() -> Result<()> {
    manage("launchctl", &["unload", &path()?.to_string_lossy()])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_reaches_the_agent_as_it_was_given() {
        let text = agent(&["/将棋/yomiai".into(), "<a> & b".into()], None);
        assert!(
            text.contains("<array><string>/将棋/yomiai</string><string>&lt;a&gt; &amp; b</string></array>"),
            "{text}"
        );
    }
}
