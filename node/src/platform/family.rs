//! A child process, with whatever it starts itself. None of them outlives this process, however that ends, and
//! none runs while Ctrl-Z has suspended it.

use std::io;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

pub struct Family {
    pub child: Child,
    /// Kills the family when its input ends, as it does when this process dies. `None` once the family has been killed.
    guard: Option<Child>,
}

/// Names a family, while that is kept.
#[derive(Clone, Copy)]
pub struct Group(u32);

impl Family {
    pub fn start(command: &mut Command) -> io::Result<Family> {
        let mut child = apart(command).spawn()?;
        let guard = apart(&mut guard(child.id())).stdin(std::process::Stdio::piped()).spawn();
        let guard = guard.inspect_err(|_| _ = child.kill().and_then(|()| child.wait()))?;
        #[cfg(unix)]
        super::job_control::add(child.id());
        Ok(Family { child, guard: Some(guard) })
    }

    pub fn group(&self) -> Group {
        Group(self.child.id())
    }

    /// How the child has ended, if it does within a time.
    pub fn wait(&mut self, patience: Duration) -> Option<ExitStatus> {
        let deadline = Instant::now() + patience;
        while self.child.try_wait().is_ok_and(|status| status.is_none()) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.child.try_wait().ok()?
    }

    pub fn kill(&mut self) {
        let Some(mut guard) = self.guard.take() else { return };
        #[cfg(unix)]
        super::job_control::remove(self.child.id());
        // Waiting for the guard closes its input.
        let _ = guard.wait();
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Family {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Keeps the terminal's Ctrl-C away from a child, and on Unix makes it the head of a group.
fn apart(command: &mut Command) -> &mut Command {
    #[cfg(unix)]
    return std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(windows)]
    {
        const CREATE_NEW_PROCESS_GROUP: u32 = 0x0000_0200;
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;
        std::os::windows::process::CommandExt::creation_flags(command, CREATE_NEW_PROCESS_GROUP | CREATE_NO_WINDOW)
    }
}

fn guard(child: u32) -> Command {
    let mut guard = Command::new(if cfg!(windows) { "cmd" } else { "/bin/sh" });
    if cfg!(windows) {
        guard.args(["/c", &format!("more >nul & taskkill /f /t /pid {child}")]);
    } else {
        guard.args(["-c", &format!("trap '' HUP INT TERM; read line; kill -s KILL -- -{child}")]);
    }
    guard.stdout(std::process::Stdio::null()).stderr(std::process::Stdio::null());
    guard
}

impl Group {
    pub const CAN_FREEZE: bool = cfg!(unix);

    /// Stops every member where it is, or lets them go on. Windows has no such signal.
    pub fn freeze(self, is_frozen: bool) {
        #[cfg(unix)]
        super::job_control::freeze(self.0, is_frozen);
        #[cfg(not(unix))]
        let _ = (self.0, is_frozen);
    }
}
