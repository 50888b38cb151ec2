//! `--systemd`: a unit that keeps this same command running.

use std::path::absolute;

use anyhow::{Context, Result, anyhow};
use tracing::info;

use crate::render::terminal;
use crate::settings::{BadInput, Settings};

/// systemd expands `%` and `$` even inside quotes.
fn quote(word: &str) -> String {
    let escaped =
        word.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('%', "%%").replace('$', "$$");
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "/.-_=:".contains(c));
    if is_plain { escaped } else { format!("\"{escaped}\"") }
}

pub fn print(command: &str, settings: &Settings) -> Result<()> {
    if command == "donate" && settings.flags.network_path().is_some() {
        // A service with a bad file would fail and restart for ever.
        settings.network()?;
    }
    let mut words = vec![std::env::current_exe()?.display().to_string()];
    let mut given = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = given.next() {
        let (name, value) = word.split_once('=').unwrap_or((&word, &word));
        if value.parse::<yomiai_bootstrap::Invite>().is_ok_and(|invite| invite.secret().is_some()) {
            let why = "a unit would show the cluster's secret to every user; run 'yomiai cluster join INVITE' and leave --join out";
            return Err(anyhow!(why).context(BadInput));
        }
        match name {
            // A service starts in another folder, so these are given again below, in full.
            "--home" | "--secret-file" => drop((name == word).then(|| given.next())),
            "--network" => {
                if name == word {
                    given.next();
                }
                let path = settings.flags.network_path().map(absolute).transpose().context(BadInput)?;
                words.extend(["--network".into(), path.unwrap_or_default().display().to_string()]);
            }
            "--systemd" => {}
            _ => words.push(word),
        }
    }
    for (flag, path) in
        [("--home", Some(settings.home.path())), ("--secret-file", settings.flags.secret_file.as_deref())]
    {
        if let Some(path) = path {
            words.extend([flag.into(), absolute(path).context(BadInput)?.display().to_string()]);
        }
    }
    let start = words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" ");
    // The invite is the only output, and a cluster's must stay out of the journal.
    let output = if settings.secret()?.is_some() { "StandardOutput=null\nStandardError=journal\n" } else { "" };
    let manners = if command == "donate" { "Nice=19\nCPUWeight=1\nIOSchedulingClass=idle\n" } else { "" };
    // The engine's command may hold paths from here.
    let here = settings.program()?.map(|_| absolute(".")).transpose()?;
    let folder =
        here.map(|here| format!("WorkingDirectory={}\n", here.display()).replace('%', "%%")).unwrap_or_default();
    terminal::say(format_args!(
        "[Unit]\nDescription=Yomiai {command}\n\n[Service]\nExecStart={start}\nRestart=on-failure\nRestartSec=10\n\
        NoNewPrivileges=yes\n{folder}{manners}{output}\n[Install]\nWantedBy=default.target"
    ))?;
    info!("save this as ~/.config/systemd/user/yomiai.service, and run: systemctl --user enable --now yomiai");
    info!("to keep it running when you are logged out: loginctl enable-linger");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_reaches_the_service_as_it_was_given() {
        assert_eq!(["--cores", "50%", "/a b/$x\"", ""].map(quote), ["--cores", "\"50%%\"", r#""/a b/$$x\"""#, "\"\""]);
    }
}
