//! Stopping and continuing the groups of child processes.
//!
//! The terminal's Ctrl-Z reaches only this process, since each child has a group of its own. So it is caught, and passed on.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use rustix::process::{Pid, Signal, getpid, kill_process, kill_process_group};
use tokio::signal::unix::{self, SignalKind};
use tracing::warn;

/// The groups that are alive, and whether each has been frozen. Locked for as long as this process is suspended, so that no
/// thread can wake a group at the last moment.
static GROUPS: Mutex<BTreeMap<u32, bool>> = Mutex::new(BTreeMap::new());

fn groups() -> MutexGuard<'static, BTreeMap<u32, bool>> {
    GROUPS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// From now on, a group is suspended whenever this process is.
pub fn add(group: u32) {
    static CATCH: Once = Once::new();
    CATCH.call_once(|| catch_ctrl_z().unwrap_or_else(|why| warn!("Ctrl-Z will not stop child processes: {why}")));
    groups().insert(group, false);
}

pub fn remove(group: u32) {
    groups().remove(&group);
}

pub fn freeze(group: u32, is_frozen: bool) {
    if let Some(state) = groups().get_mut(&group) {
        *state = is_frozen;
        signal_group(group, if is_frozen { Signal::STOP } else { Signal::CONT });
    }
}

fn signal_group(group: u32, signal: Signal) {
    // A group that has ended needs no signal.
    let _ = Pid::from_raw(group as i32).map(|group| kill_process_group(group, signal));
}

fn listen_for(signal: Signal) -> io::Result<unix::Signal> {
    unix::signal(SignalKind::from_raw(signal.as_raw()))
}

/// It has a thread and a runtime of its own, so that it works whatever the others are waiting for.
fn catch_ctrl_z() -> io::Result<()> {
    let (sender, started) = std::sync::mpsc::channel();
    let serve = move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        let _context = runtime.enter();
        let mut requests = listen_for(Signal::TSTP)?;
        let _ = sender.send(());
        while runtime.block_on(requests.recv()).is_some() {
            let groups = groups();
            let running = || groups.iter().filter(|(_, is_frozen)| !**is_frozen).map(|(&group, _)| group);
            let mut continued = listen_for(Signal::CONT)?;
            running().for_each(|group| signal_group(group, Signal::STOP));
            kill_process(getpid(), Signal::STOP)?;
            // This thread may run on for a moment before it is stopped.
            runtime.block_on(continued.recv());
            running().for_each(|group| signal_group(group, Signal::CONT));
        }
        io::Result::Ok(())
    };
    let thread = std::thread::Builder::new().name("job control".into()).spawn(serve)?;
    started.recv().or_else(|_| thread.join().unwrap_or(Ok(())))
}
