//! The donor as a program that Windows starts at login.
//!
//! The registry takes only a short command, and would leave its window open. So it names a launcher, which reads the real
//! command from the home, starts that with no window, and ends.

use std::path::{PathBuf, absolute};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use tr::tr;

use crate::platform;
use crate::storage::home::control::Request;
use crate::storage::home::{Home, notes};

pub const LAUNCHER: &str = "launch-service";
/// The time that a donor is given to hand its work back and free the home's key.
const STOPPING: Duration = Duration::from_secs(1);

#[derive(Default, Serialize, Deserialize)]
struct Service {
    words: Vec<String>,
    folder: Option<PathBuf>,
}

pub fn path(home: &Home) -> PathBuf {
    home.path().join("service.json")
}

pub async fn install(home: &Home, words: Vec<String>, folder: Option<PathBuf>) -> Result<()> {
    home.make()?;
    notes::update(&path(home), |service: &mut Service| *service = Service { words, folder })?;
    let program = std::env::current_exe()?;
    // A backslash at the end would escape the quote after it.
    let folder = absolute(home.path())?.join(".");
    platform::set_login_command(Some(&format!(
        "\"{}\" {LAUNCHER} --home \"{}\"",
        program.display(),
        folder.display()
    )))?;
    stop_donor(home).await?;
    launch(home)
}

pub async fn stop(home: &Home) -> Result<()> {
    platform::set_login_command(None)?;
    stop_donor(home).await
}

async fn stop_donor(home: &Home) -> Result<()> {
    if home.ask(&Request::Stop).await?.is_some() {
        tokio::time::sleep(STOPPING).await;
    }
    Ok(())
}

pub fn launch(home: &Home) -> Result<()> {
    let Service { words, folder } = notes::read(&path(home));
    let (program, arguments) = words.split_first().with_context(|| tr!("No service is installed."))?;
    let mut command = Command::new(program);
    command.args(arguments).current_dir(folder.as_deref().unwrap_or(home.path()));
    Ok(platform::start_in_background(&mut command)?)
}
