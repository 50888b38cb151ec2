//! Ctrl-C, or another request to stop.

use std::io;
use std::sync::Once;

use tokio::sync::Notify;

/// The process's own request.
static RAISED: Notify = Notify::const_new();

/// From the moment that this is made, no request ends the process by itself.
pub struct Interrupt {
    #[cfg(unix)]
    ctrl_c: tokio::signal::unix::Signal,
    #[cfg(unix)]
    terminate: tokio::signal::unix::Signal,
    #[cfg(windows)]
    ctrl_c: tokio::signal::windows::CtrlC,
    #[cfg(windows)]
    terminate: tokio::signal::windows::CtrlClose,
    #[cfg(windows)]
    ctrl_break: tokio::signal::windows::CtrlBreak,
}

impl Interrupt {
    #[cfg(unix)]
    pub fn new() -> io::Result<Interrupt> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Interrupt { ctrl_c: signal(SignalKind::interrupt())?, terminate: signal(SignalKind::terminate())? })
    }

    #[cfg(windows)]
    pub fn new() -> io::Result<Interrupt> {
        use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};
        Ok(Interrupt { ctrl_c: ctrl_c()?, terminate: ctrl_close()?, ctrl_break: ctrl_break()? })
    }

    /// Asks the command to stop, as Ctrl-C would. Only the first call counts, since a second Ctrl-C cuts the ending short.
    pub fn raise() {
        static FIRST: Once = Once::new();
        FIRST.call_once(|| RAISED.notify_one());
    }

    pub async fn comes(&mut self) {
        #[cfg(windows)]
        let ctrl_break = self.ctrl_break.recv();
        #[cfg(unix)]
        let ctrl_break = std::future::pending::<()>();
        tokio::select! {
            _ = ctrl_break => {}
            _ = self.ctrl_c.recv() => {}
            _ = self.terminate.recv() => {}
            () = RAISED.notified() => {}
        }
    }
}
