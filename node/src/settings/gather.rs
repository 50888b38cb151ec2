//! Waiting for the workers that a master has asked for.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use tr::tr;
use yomiai_core::leasing::Planner;

use crate::platform::Interrupt;
use crate::render::terminal;
use crate::render::words::{Noun, counted};
use crate::runtime::{Runtime, sleep_until};

/// How long workers are waited for.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// Waits until so many cores of other machines are on offer.
pub async fn gather<P: Planner>(runtime: &mut Runtime<P>, wanted: usize) -> Result<()> {
    runtime.node.wait_for(wanted);
    let outcome = wait(runtime, wanted).await;
    runtime.node.wait_for(0);
    if outcome.is_ok() && wanted > 0 {
        await_network(runtime).await;
    }
    outcome
}

/// Waits while donors on the LAN fetch the master's network, since that is soon done. Others work with what they have meanwhile.
pub async fn await_network<P: Planner>(runtime: &mut Runtime<P>) {
    /// The time in which any peer may still say that it has the network, or turn out to be on the LAN.
    const ANSWER_WAIT: Duration = Duration::from_secs(1);
    const TRANSFER_WAIT: Duration = Duration::from_secs(15);
    let started = Instant::now();
    while runtime.node.files().is_offering() {
        let node = &runtime.node;
        let on_lan = node.files().fetchers().filter(|&peer| node.is_on_lan(peer)).count();
        let is_unclear = node.files().fetchers().next().is_some()
            || node.connected().iter().any(|&peer| node.hello_of(peer).is_none())
            || !node.master().is_in_step();
        let deadline = started + if on_lan > 0 { TRANSFER_WAIT } else { ANSWER_WAIT };
        if !is_unclear || Instant::now() >= deadline {
            return;
        }
        terminal::show(|| tr!("sending the network to {}", counted(on_lan, Noun::Machine)));
        tokio::select! {
            () = runtime.step() => {}
            () = sleep_until(Some(deadline)) => {}
        }
    }
}

async fn wait<P: Planner>(runtime: &mut Runtime<P>, wanted: usize) -> Result<()> {
    let deadline = Instant::now() + PATIENCE;
    while let found = runtime.node.master().capacity().remote
        && found < wanted
    {
        terminal::show(|| tr!("waiting for workers: {found} of {wanted}", found, wanted));
        tokio::select! {
            () = runtime.step() => {}
            () = sleep_until(Some(deadline)) => {
                let troubles: String = runtime.troubles().iter().map(|trouble| format!("; {trouble}")).collect();
                let unwanted: Vec<_> = runtime.node.master().unwanted().iter().map(|engine| format!("{} ({})", engine.name, engine.id)).collect();
                let cause = match runtime.node.connected().len() {
                    0 => tr!("no peer could be reached"),
                    peers if unwanted.is_empty() => tr!("{} connected, with no more cores free", counted(peers, Noun::Peer)),
                    _ => tr!("these engines are on offer, but ruled out: {}", unwanted.join(", ")),
                };
                bail!(tr!("only {found} of {} came within {} s: {cause}{troubles}", counted(wanted, Noun::RemoteWorker), PATIENCE.as_secs(), found, cause, troubles));
            }
        }
    }
    Ok(())
}

pub async fn gather_unless<P: Planner>(
    interrupt: &mut Interrupt,
    runtime: &mut Runtime<P>,
    wanted: usize,
) -> Result<()> {
    tokio::select! {
        gathered = gather(runtime, wanted) => gathered,
        () = interrupt.comes() => bail!(tr!("interrupted while waiting for workers")),
    }
}
