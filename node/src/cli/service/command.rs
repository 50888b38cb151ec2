//! The command that a service runs, and running the system's own tools.

use std::ffi::OsString;
use std::path::{PathBuf, absolute};
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use tr::tr;

use crate::settings::{BadInput, Settings};

/// The given arguments as a service must have them: with full paths, and without the flag that asked for the service.
pub fn words(name: &str, arguments: &[OsString], settings: &Settings) -> Result<Vec<String>> {
    if name == "donate" && settings.flags.network_path().is_some() {
        // A service with a bad file would fail and restart for ever.
        settings.network()?;
    }
    let mut words = vec![std::env::current_exe()?.display().to_string()];
    let mut given = arguments.iter().skip(1).map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = given.next() {
        let (flag, value) = word.split_once('=').unwrap_or((&word, &word));
        if value.parse::<yomiai_bootstrap::Invite>().is_ok_and(|invite| invite.secret().is_some()) {
            let why = tr!(
                "a service would show the cluster's secret to every user; run 'yomiai cluster join INVITE' and leave --join out"
            );
            return Err(anyhow!(why).context(BadInput));
        }
        match flag {
            // A service starts in another folder, so these are given again below, in full.
            "--home" | "--secret-file" => drop((flag == word).then(|| given.next())),
            "--network" => {
                if flag == word {
                    given.next();
                }
                let path = settings.flags.network_path().map(absolute).transpose().context(BadInput)?;
                words.extend(["--network".into(), path.unwrap_or_default().display().to_string()]);
            }
            "--systemd" | "--install-service" => {}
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
    Ok(words)
}

/// Where the service must run, if that matters. An engine's command may hold paths from here.
pub fn working_folder(settings: &Settings) -> Result<Option<PathBuf>> {
    Ok(settings.program()?.map(|_| absolute(".")).transpose()?)
}

pub fn manage(program: &str, arguments: &[&str]) -> Result<()> {
    let output =
        Command::new(program).args(arguments).output().with_context(|| tr!("cannot run {program}", program))?;
    let words = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), tr!("{program} has failed: {}", words.trim(), program));
    Ok(())
}
