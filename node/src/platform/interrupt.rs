//! Ctrl-C, or the system's request to stop.

use std::io;

/// From the moment that this is made, neither ends the process by itself.
#[cfg(unix)]
pub struct Interrupt(tokio::signal::unix::Signal, tokio::signal::unix::Signal);

#[cfg(windows)]
pub struct Interrupt(tokio::signal::windows::CtrlC, tokio::signal::windows::CtrlClose);

impl Interrupt {
    #[cfg(unix)]
    pub fn new() -> io::Result<Interrupt> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Interrupt(signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?))
    }

    #[cfg(windows)]
    pub fn new() -> io::Result<Interrupt> {
        Ok(Interrupt(tokio::signal::windows::ctrl_c()?, tokio::signal::windows::ctrl_close()?))
    }

    pub async fn comes(&mut self) {
        tokio::select! {
            _ = self.0.recv() => {}
            _ = self.1.recv() => {}
        }
    }
}
