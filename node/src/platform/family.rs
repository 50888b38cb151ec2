//! A child process, with whatever it starts itself. None of them outlives this process, however that ends, and
//! none runs while Ctrl-Z has suspended it.

use std::io;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

#[cfg(unix)]
use super::job_control::{Guard, freeze};
#[cfg(windows)]
use super::windows::{Guard, freeze};

pub struct Family {
    pub child: Child,
    /// Kills the family when it is dropped, or when this process dies. `None` once the family has been killed.
    guard: Option<Guard>,
}

/// Names a family, while that is kept.
#[derive(Clone, Copy)]
pub struct Group(u32);

impl Family {
    pub fn start(command: &mut Command) -> io::Result<Family> {
        let mut child = apart(command).spawn()?;
        let guard = Guard::over(&child).inspect_err(|_| _ = child.kill().and_then(|()| child.wait()))?;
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
        if self.guard.take().is_some() {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}

impl Drop for Family {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Starts a program that goes on after this one, with no window and no output.
pub fn start_in_background(command: &mut Command) -> io::Result<()> {
    apart(command).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(drop)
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

impl Group {
    /// Stops it where it is, or lets it go on. On Windows that reaches only the child itself.
    pub fn freeze(self, is_frozen: bool) {
        freeze(self.0, is_frozen);
    }
}
