//! Telling the worker how an assignment stands, often enough and no more.

use std::ops::ControlFlow;
use std::time::Duration;

use yomiai_protocol::Finding;

use super::executor::{Core, Progress};

/// The count of nodes is published each time that the work has run longer by one part in this many.
const REFRESH_FRACTION: u32 = 32;
const SHORTEST_REFRESH: Duration = Duration::from_millis(5);
const LONGEST_REFRESH: Duration = Duration::from_millis(100);

/// The `nodes` that its methods take are those of the step that is under way.
pub struct Publisher<'a> {
    pub core: &'a mut dyn Core,
    /// The result so far.
    pub finding: Finding,
    /// The nodes of the steps that are complete.
    pub earlier_nodes: u64,
    /// When `poll` ends the work, which then counts as finished.
    pub time_limit: Option<Duration>,
    next_refresh: Duration,
    is_abandoned: bool,
}

impl Publisher<'_> {
    pub fn new(core: &mut dyn Core, finding: Finding) -> Publisher<'_> {
        Publisher {
            core,
            finding,
            earlier_nodes: 0,
            time_limit: None,
            next_refresh: Duration::ZERO,
            is_abandoned: false,
        }
    }

    /// To be called every few hundred nodes. It publishes if that is due, and says whether to go on.
    pub fn poll(&mut self, nodes: u64) -> ControlFlow<()> {
        self.is_abandoned = self.core.pause(self.earlier_nodes + nodes).is_break();
        let elapsed = self.core.elapsed();
        if self.is_abandoned || self.time_limit.is_some_and(|limit| elapsed >= limit) {
            return ControlFlow::Break(());
        }
        if elapsed >= self.next_refresh {
            self.publish(nodes);
        }
        ControlFlow::Continue(())
    }

    /// Has the next `poll` publish.
    pub fn hurry(&mut self) {
        self.next_refresh = Duration::ZERO;
    }

    pub fn publish(&mut self, nodes: u64) {
        self.send(nodes, false);
    }

    /// Publishes the finding as final, unless the assignment has been abandoned.
    pub fn finish(mut self, nodes: u64) {
        if !self.is_abandoned && self.core.pause(self.earlier_nodes + nodes).is_continue() {
            self.send(nodes, true);
        }
    }

    fn send(&mut self, nodes: u64, finished: bool) {
        let elapsed = self.core.elapsed();
        self.next_refresh = elapsed + (elapsed / REFRESH_FRACTION).clamp(SHORTEST_REFRESH, LONGEST_REFRESH);
        self.core.publish(Progress {
            nodes: self.earlier_nodes + nodes,
            elapsed,
            finished,
            finding: self.finding.clone(),
        });
    }
}
