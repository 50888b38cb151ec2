//! Waiting for the workers that a master has asked for.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::print::counted;
use super::terminal;
use crate::analysis::Analyst;
use crate::runtime::{Runtime, sleep_until};

/// How long workers are waited for.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// Waits until so many cores of other machines are on offer.
pub async fn gather(runtime: &mut Runtime<Analyst>, wanted: usize) -> Result<()> {
    let deadline = Instant::now() + PATIENCE;
    while let found = runtime.node.master().crew().remote
        && found < wanted
    {
        terminal::show(|| format!("waiting for workers: {found} of {wanted}"));
        tokio::select! {
            () = runtime.step() => {}
            () = sleep_until(Some(deadline)) => {
                let troubles: String = runtime.troubles().iter().map(|trouble| format!("; {trouble}")).collect();
                let cause = match (runtime.node.connected().len(), runtime.node.master().outsiders()) {
                    (0, _) => "no peer could be reached".into(),
                    (peers, 0) => format!("{} connected, with no more cores free", counted(peers, "peer")),
                    (_, outsiders) => format!("{} ran another engine or version", counted(outsiders, "peer")),
                };
                bail!("only {found} of {} came within {} s: {cause}{troubles}", counted(wanted, "remote worker"), PATIENCE.as_secs());
            }
        }
    }
    Ok(())
}
