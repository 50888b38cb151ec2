//! How long each engine has worked on a job. One that came at the end, or left at the start, must not lead by its rank.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_protocol::EngineId;

use crate::time::Instant;

/// An engine loses its rank while another has had this many times as long. Three doublings are worth some 500 Elo.
const DECISIVE_TIME_RATIO: u32 = 8;

#[derive(Default)]
pub struct Attendance {
    times: BTreeMap<EngineId, Duration>,
    /// The engines that were there at the last call, and when that was.
    present: Vec<EngineId>,
    since: Option<Instant>,
}

impl Attendance {
    /// Credits the time since the last call, and notes who is there from now on.
    pub fn record(&mut self, now: Instant, present: Vec<EngineId>) {
        let passed = self.since.replace(now).map_or(Duration::ZERO, |since| now - since);
        for engine in std::mem::replace(&mut self.present, present) {
            *self.times.entry(engine).or_default() += passed;
        }
    }

    /// Whether an engine has had far less time than another.
    pub fn is_brief(&self, engine: EngineId) -> bool {
        let own = self.times.get(&engine).copied().unwrap_or_default();
        self.times.values().any(|&other| other > own * DECISIVE_TIME_RATIO)
    }
}
