//! The bound on an ending's search.

use crate::bridge::Skipped;

/// Nodes between two calls of the caller's `stop`.
const POLL_INTERVAL: u64 = 1 << 13;

pub(super) struct Budget<'a> {
    left: u64,
    until_poll: u64,
    stop: &'a mut dyn FnMut() -> bool,
}

impl<'a> Budget<'a> {
    pub fn new(nodes: u64, stop: &'a mut dyn FnMut() -> bool) -> Self {
        Self { left: nodes, until_poll: 0, stop }
    }

    pub fn spend(&mut self, nodes: usize) -> Result<(), Skipped> {
        self.left = self.left.checked_sub(nodes as u64).ok_or(Skipped::OverBudget)?;
        self.until_poll = self.until_poll.saturating_sub(nodes as u64);
        if self.until_poll == 0 {
            self.until_poll = POLL_INTERVAL;
            if (self.stop)() {
                return Err(Skipped::Stopped);
            }
        }
        Ok(())
    }
}
