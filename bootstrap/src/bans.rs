//! When each ban ends.

use std::collections::VecDeque;
use std::time::Duration;

use libp2p::PeerId;
use tokio::time::Instant;

const BAN_TIME: Duration = Duration::from_secs(600);
/// Beyond this many, the oldest bans end early.
const MAX_BANS: usize = 10_000;

struct Ban {
    peer: PeerId,
    until: Instant,
}

/// The oldest first.
#[derive(Default)]
pub struct Bans(VecDeque<Ban>);

impl Bans {
    pub fn add(&mut self, now: Instant, peer: PeerId) {
        self.0.push_back(Ban { peer, until: now + BAN_TIME });
    }

    /// The peers that may come back.
    pub fn take_ended(&mut self, now: Instant) -> Vec<PeerId> {
        let expired = self.0.iter().take_while(|ban| ban.until <= now).count();
        let excess = self.0.len().saturating_sub(MAX_BANS);
        self.0.drain(..expired.max(excess)).map(|ban| ban.peer).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ban_ends_after_ten_minutes() {
        let start = Instant::now();
        let peer = PeerId::random();
        let mut bans = Bans::default();
        bans.add(start, peer);
        assert_eq!(bans.take_ended(start + Duration::from_secs(599)), []);
        assert_eq!(bans.take_ended(start + Duration::from_secs(600)), [peer]);
    }

    #[test]
    fn the_oldest_ban_makes_room() {
        let now = Instant::now();
        let peers: Vec<_> = (0..=MAX_BANS).map(|_| PeerId::random()).collect();
        let mut bans = Bans::default();
        for &peer in &peers {
            bans.add(now, peer);
        }
        assert_eq!(bans.take_ended(now), [peers[0]]);
    }
}
