//! Counting what a node sends against a cap.
//!
//! Answers to a master that is being served are never held back, since it paces its questions. Leases and reports wait for
//! the meter, and table entries get only what is left.

use std::time::Duration;

use yomiai_protocol::{Message, Wire};

use crate::leasing::extensions::Route;
use crate::time::Instant;

/// How much of the cap may be saved up and spent at once. With the receipts that follow, that is under a second's worth.
const BURST: Duration = Duration::from_millis(700);

/// The most bytes of an extension's version, variant and two lengths.
const EXTENSION_HEADER: usize = 6;

/// The bytes that a message costs beyond its own: streams, encryption, TCP and IP.
///
/// Measured on loopback over TCP; QUIC costs less.
#[derive(Clone, Copy)]
pub struct Overhead {
    pub sender: usize,
    /// For acknowledging it.
    pub receiver: usize,
}

/// Of a message that opens a stream of its own.
pub const REQUEST_OVERHEAD: Overhead = Overhead { sender: 350, receiver: 300 };
/// Of one that travels on a lasting stream.
pub const STREAM_OVERHEAD: Overhead = Overhead { sender: 90, receiver: 55 };

impl Overhead {
    pub fn of(message: &Message) -> Overhead {
        if Route::of(message) == Route::Request { REQUEST_OVERHEAD } else { STREAM_OVERHEAD }
    }
}

/// A token bucket, kept as the time at which it will be full again. Unlike a rate limiter it refuses nothing: it goes
/// into debt, and says when that is paid.
#[derive(Clone, Copy, Debug)]
pub struct Meter {
    bytes_per_second: f64,
    full_at: Instant,
}

impl Meter {
    pub fn new(now: Instant, bytes_per_second: u64) -> Meter {
        Meter { bytes_per_second: bytes_per_second as f64, full_at: now }
    }

    pub fn rate(&self) -> f64 {
        self.bytes_per_second
    }

    pub fn set_rate(&mut self, bytes_per_second: u64) {
        self.bytes_per_second = bytes_per_second as f64;
    }

    /// How long it takes to earn so many bytes.
    pub fn time_for(&self, bytes: usize) -> Duration {
        Duration::from_secs_f64(bytes as f64 / self.bytes_per_second)
    }

    pub fn spend(&mut self, now: Instant, bytes: usize) {
        self.full_at = self.full_at.max(now) + self.time_for(bytes);
    }

    /// Counts the acknowledgement of what a peer has sent. That alone never shuts the meter, or a peer could silence the node.
    pub fn count_receipt(&mut self, now: Instant, bytes: usize) {
        self.full_at = self.full_at.max((self.full_at.max(now) + self.time_for(bytes)).min(now + BURST));
    }

    pub fn count_sent(&mut self, now: Instant, message: &Message) {
        let bytes = match message {
            Message::Extension(extension) => extension.kind.len() + extension.body.len() + EXTENSION_HEADER,
            _ => message.encode().len(),
        };
        self.spend(now, bytes + Overhead::of(message).sender);
    }

    /// When a lease or report may next be sent.
    pub fn opens_at(&self) -> Instant {
        self.full_at.checked_sub(BURST).unwrap_or(self.full_at)
    }

    pub fn is_open(&self, now: Instant) -> bool {
        now >= self.opens_at()
    }

    /// The bytes that can be spent now if as many are to be spent again after `interval`. Some of the burst is always
    /// left for leases and reports.
    pub fn spare(&self, now: Instant, interval: Duration) -> usize {
        let owed = self.full_at.saturating_duration_since(now);
        (interval.min(BURST * 3 / 4).saturating_sub(owed).as_secs_f64() * self.bytes_per_second) as usize
    }
}
