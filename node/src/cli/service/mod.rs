//! Keeping a command running without its user: `--systemd`, and `--install-service` on each system.

mod command;
mod launchd;
mod login;
mod systemd;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tr::tr;
use tracing::{info, warn};

use super::files;
use crate::render::terminal;
use crate::settings::{Settings, causes};
use crate::storage::home::Home;
pub use login::{LAUNCHER, launch};

/// What starts programs at login.
enum Manager {
    Systemd,
    Launchd,
    Registry,
}

const MANAGER: Manager = if cfg!(windows) {
    Manager::Registry
} else if cfg!(target_os = "macos") {
    Manager::Launchd
} else {
    Manager::Systemd
};

pub fn print_unit(name: &str, arguments: &[OsString], settings: &Settings) -> Result<()> {
    terminal::say(systemd::unit(name, &command::words(name, arguments, settings)?, settings)?)?;
    info!(
        "{}",
        tr!("save this as ~/.config/systemd/user/yomiai.service, and run: systemctl --user enable --now yomiai")
    );
    info!("{}", tr!("to keep it running when you are logged out: loginctl enable-linger"));
    Ok(())
}

/// The file that says what the service runs.
fn definition(home: &Home) -> Result<PathBuf> {
    match MANAGER {
        Manager::Systemd => systemd::path(),
        Manager::Launchd => launchd::path(),
        Manager::Registry => Ok(login::path(home)),
    }
}

/// Writes a definition and starts it. One that cannot be started is taken away again.
fn write_and_start(path: &Path, text: &str, start: fn() -> Result<()>) -> Result<()> {
    let folder = path.with_file_name("");
    std::fs::create_dir_all(&folder).with_context(|| tr!("cannot make {}", folder.display()))?;
    let earlier = std::fs::read(path).ok();
    files::write(path, format!("{text}\n").as_bytes())?;
    start().or_else(|why| {
        earlier.map_or_else(|| Ok(std::fs::remove_file(path)?), |earlier| files::write(path, &earlier))?;
        Err(why.context(tr!("the service is not installed")))
    })
}

pub async fn install(arguments: &[OsString], settings: &Settings) -> Result<()> {
    let words = command::words("donate", arguments, settings)?;
    let folder = command::working_folder(settings)?;
    let path = definition(&settings.home)?;
    match MANAGER {
        Manager::Systemd => write_and_start(&path, &systemd::unit("donate", &words, settings)?, systemd::start)?,
        Manager::Launchd => write_and_start(&path, &launchd::agent(&words, folder.as_deref()), launchd::start)?,
        Manager::Registry => login::install(&settings.home, words, folder).await?,
    }
    Ok(terminal::say(tr!(
        "This machine is lending its cores, and will at every login. Leave the program where it is.\n\
        'yomiai status' shows what it is doing, and 'yomiai donate --uninstall-service' ends it."
    ))?)
}

pub async fn uninstall(home: &Home) -> Result<()> {
    let path = definition(home)?;
    if !path.exists() {
        return Ok(terminal::say(tr!("No service is installed."))?);
    }
    let stopped = match MANAGER {
        Manager::Systemd => systemd::stop(),
        Manager::Launchd => launchd::stop(),
        Manager::Registry => login::stop(home).await,
    };
    if let Err(why) = stopped {
        warn!("{}", tr!("the donor may run until you log out: {}", causes(&why)));
    }
    std::fs::remove_file(&path).with_context(|| tr!("cannot delete {}", path.display()))?;
    Ok(terminal::say(tr!("The service is removed."))?)
}
