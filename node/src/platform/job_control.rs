//! Ending, stopping and continuing the groups of child processes.
//!
//! The terminal's Ctrl-Z reaches only this process, since each child has a group of its own. So it is caught, and passed on.

use std::collections::BTreeMap;
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use rustix::process::{Pid, Signal, getpid, kill_process, kill_process_group};
use tokio::signal::unix::{self, SignalKind};
use tr::tr;
use tracing::warn;

/// The groups that are alive, and whether each has been frozen. Locked for as long as this process is suspended, so that no
/// thread can wake a group at the last moment.
static GROUPS: Mutex<BTreeMap<u32, bool>> = Mutex::new(BTreeMap::new());

fn groups() -> MutexGuard<'static, BTreeMap<u32, bool>> {
    GROUPS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A shell that kills a child's group when its input ends, as it does when this process dies. While it is kept, the group is
/// suspended whenever this process is.
pub struct Guard {
    shell: Child,
    group: u32,
}

impl Guard {
    pub fn over(child: &Child) -> io::Result<Guard> {
        static CATCH: Once = Once::new();
        let group = child.id();
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", &format!("trap '' HUP INT TERM; read line; kill -s KILL -- -{group}")]);
        let shell = shell.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        CATCH.call_once(|| {
            catch_ctrl_z().unwrap_or_else(|why| warn!("{}", tr!("Ctrl-Z will not stop child processes: {why}", why)))
        });
        groups().insert(group, false);
        Ok(Guard { shell, group })
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        groups().remove(&self.group);
        // Waiting for the shell closes its input.
        let _ = self.shell.wait();
    }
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
