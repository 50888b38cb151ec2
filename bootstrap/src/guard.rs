//! How much a peer may send, and shutting out those that send more.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use libp2p::PeerId;
use tokio::time::Instant;

/// What a peer may send in a second, and for how many seconds that can be saved up.
const MESSAGES: Rate = Rate { per_second: 500.0, seconds: 4.0 };
const BYTES: Rate = Rate { per_second: 4e6, seconds: 4.0 };
/// Streams that it may open and then leave unfinished until they time out.
const STALLS: Rate = Rate { per_second: 0.5, seconds: 64.0 };
/// Announcements passed on, of one author and of all. Together they stay well inside what a peer may send.
const AUTHOR: Rate = Rate { per_second: 1.0, seconds: 4.0 };
const GOSSIP: Rate = Rate { per_second: 150.0, seconds: 6.0 };
/// A node's own messages count this many times, so that it never comes near a peer's limit.
const CAUTION: f64 = 2.0;
/// How long a peer is shut out, and how many can be.
const EXILE: Duration = Duration::from_secs(600);
const EXILES: usize = 10_000;

#[derive(Clone, Copy)]
struct Rate {
    per_second: f64,
    seconds: f64,
}

/// A token bucket, kept as the time at which it will be full again.
#[derive(Clone, Copy, Default)]
struct Bucket(Option<Instant>);

impl Bucket {
    fn take(&mut self, now: Instant, rate: Rate, amount: f64) -> bool {
        let full_at =
            self.0.map_or(now, |full_at| full_at.max(now)) + Duration::from_secs_f64(amount / rate.per_second);
        let is_allowed = (full_at - now).as_secs_f64() <= rate.seconds;
        self.0 = if is_allowed { Some(full_at) } else { self.0 };
        is_allowed
    }

    fn is_full(&self, now: Instant) -> bool {
        self.0.is_none_or(|full_at| full_at <= now)
    }
}

#[derive(Default)]
struct Account {
    received: [Bucket; 2],
    sent: [Bucket; 2],
    stalls: Bucket,
    authored: Bucket,
}

#[derive(Default)]
pub struct Guard {
    accounts: HashMap<PeerId, Account>,
    gossip: Bucket,
    /// The earliest first.
    exiles: VecDeque<(Instant, PeerId)>,
}

fn charge([messages, bytes]: &mut [Bucket; 2], now: Instant, size: usize, weight: f64) -> bool {
    messages.take(now, MESSAGES, weight) && bytes.take(now, BYTES, weight * size as f64)
}

impl Guard {
    pub fn may_receive(&mut self, now: Instant, peer: PeerId, size: usize) -> bool {
        charge(&mut self.accounts.entry(peer).or_default().received, now, size, 1.0)
    }

    pub fn may_send(&mut self, now: Instant, peer: PeerId, size: usize) -> bool {
        charge(&mut self.accounts.entry(peer).or_default().sent, now, size, CAUTION)
    }

    pub fn may_stall(&mut self, now: Instant, peer: PeerId) -> bool {
        self.accounts.entry(peer).or_default().stalls.take(now, STALLS, 1.0)
    }

    pub fn may_announce(&mut self, now: Instant, author: PeerId) -> bool {
        self.accounts.entry(author).or_default().authored.take(now, AUTHOR, 1.0) && self.gossip.take(now, GOSSIP, 1.0)
    }

    pub fn exile(&mut self, now: Instant, peer: PeerId) {
        self.exiles.push_back((now + EXILE, peer));
    }

    /// Forgets what no longer matters, and returns the peers that may come back.
    pub fn tidy(&mut self, now: Instant) -> Vec<PeerId> {
        self.accounts.retain(|_, Account { received, sent, stalls, authored }| {
            !received.iter().chain(&*sent).chain([&*stalls, &*authored]).all(|bucket| bucket.is_full(now))
        });
        let over = self.exiles.iter().take_while(|&&(until, _)| until <= now).count();
        self.exiles.drain(..over.max(self.exiles.len().saturating_sub(EXILES))).map(|(_, peer)| peer).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_stopped_but_never_what_a_node_lets_itself_send() {
        let (mut sender, mut receiver, peer, start) =
            (Guard::default(), Guard::default(), PeerId::random(), Instant::now());
        for now in (0..20_000).map(|millis| start + Duration::from_millis(millis)) {
            assert!(!sender.may_send(now, peer, 5000) || receiver.may_receive(now, peer, 5000));
        }
        let flooder = PeerId::random();
        assert_eq!((0..).take_while(|_| receiver.may_receive(start, flooder, 10)).count(), 2000);

        receiver.exile(start, flooder);
        assert_eq!(
            [1, 601].map(|seconds| receiver.tidy(start + Duration::from_secs(seconds))),
            [vec![], vec![flooder]]
        );
        assert!(receiver.accounts.is_empty());
    }
}
