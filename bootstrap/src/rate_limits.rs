//! How much a peer may send.

use std::num::NonZeroU32;

use governor::clock::{Clock, MonotonicClock};
use governor::middleware::NoOpMiddleware;
use governor::state::keyed::HashMapStateStore;
use governor::state::{InMemoryState, NotKeyed};
use governor::{Quota, RateLimiter};
use libp2p::PeerId;

const MESSAGES_PER_SECOND: u32 = 500;
const BYTES_PER_SECOND: u32 = 4_000_000;
/// For so long a peer's allowance of messages and bytes can be saved up.
const BURST_SECONDS: u32 = 4;
/// A node sends this many times less than it accepts, so that it never comes near a peer's limit.
const SENDING_MARGIN: u32 = 2;
/// Streams that a peer may open and then leave unfinished until they time out.
const STALLS: Quota = Quota::per_minute(count(30)).allow_burst(count(32));
/// Announcements of one author that are passed on.
const ANNOUNCEMENTS_PER_AUTHOR: Quota = Quota::per_second(count(1)).allow_burst(count(4));
/// Announcements of all authors that are passed on. They stay well inside what a peer may send.
const ANNOUNCEMENTS: Quota = Quota::per_second(count(150)).allow_burst(count(900));

const fn count(number: u32) -> NonZeroU32 {
    NonZeroU32::new(number).expect("no limit is zero")
}

type Middleware<C> = NoOpMiddleware<<C as Clock>::Instant>;
type PerPeer<C> = RateLimiter<PeerId, HashMapStateStore<PeerId>, C, Middleware<C>>;

/// The limits on one direction.
struct Traffic<C: Clock> {
    messages: PerPeer<C>,
    bytes: PerPeer<C>,
}

impl<C: Clock + Clone> Traffic<C> {
    fn new(margin: u32, clock: &C) -> Traffic<C> {
        let limiter = |per_second: u32| {
            let rate = per_second / margin;
            let quota = Quota::per_second(count(rate)).allow_burst(count(rate * BURST_SECONDS));
            RateLimiter::hashmap_with_clock(quota, clock.clone())
        };
        Traffic { messages: limiter(MESSAGES_PER_SECOND), bytes: limiter(BYTES_PER_SECOND) }
    }

    fn allows(&self, peer: PeerId, size: usize) -> bool {
        let Ok(size) = u32::try_from(size) else { return false };
        let size = NonZeroU32::new(size).unwrap_or(NonZeroU32::MIN);
        self.messages.check_key(&peer).is_ok() && matches!(self.bytes.check_key_n(&peer, size), Ok(Ok(())))
    }
}

/// Each question that is answered with yes is also counted.
pub struct RateLimits<C: Clock = MonotonicClock> {
    received: Traffic<C>,
    sent: Traffic<C>,
    stalls: PerPeer<C>,
    announcements_per_author: PerPeer<C>,
    announcements: RateLimiter<NotKeyed, InMemoryState, C, Middleware<C>>,
}

impl<C: Clock + Clone> RateLimits<C> {
    pub fn new(clock: C) -> RateLimits<C> {
        RateLimits {
            received: Traffic::new(1, &clock),
            sent: Traffic::new(SENDING_MARGIN, &clock),
            stalls: RateLimiter::hashmap_with_clock(STALLS, clock.clone()),
            announcements_per_author: RateLimiter::hashmap_with_clock(ANNOUNCEMENTS_PER_AUTHOR, clock.clone()),
            announcements: RateLimiter::direct_with_clock(ANNOUNCEMENTS, clock),
        }
    }

    pub fn may_receive(&self, peer: PeerId, size: usize) -> bool {
        self.received.allows(peer, size)
    }

    pub fn may_send(&self, peer: PeerId, size: usize) -> bool {
        self.sent.allows(peer, size)
    }

    pub fn may_stall(&self, peer: PeerId) -> bool {
        self.stalls.check_key(&peer).is_ok()
    }

    pub fn may_announce(&self, author: PeerId) -> bool {
        self.announcements_per_author.check_key(&author).is_ok() && self.announcements.check().is_ok()
    }

    /// Forgets the peers whose allowance is whole again.
    pub fn forget_idle_peers(&self) {
        for limiter in self.per_peer() {
            limiter.retain_recent();
            limiter.shrink_to_fit();
        }
    }

    fn per_peer(&self) -> [&PerPeer<C>; 6] {
        [
            &self.received.messages,
            &self.received.bytes,
            &self.sent.messages,
            &self.sent.bytes,
            &self.stalls,
            &self.announcements_per_author,
        ]
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use governor::clock::FakeRelativeClock;

    use super::*;

    fn times_allowed(is_allowed: impl Fn() -> bool) -> usize {
        (0..100_000).take_while(|_| is_allowed()).count()
    }

    #[test]
    fn what_a_node_lets_itself_send_is_always_accepted() {
        for size in [0, 5000, 65_536] {
            let clock = FakeRelativeClock::default();
            let limits = RateLimits::new(clock.clone());
            let peer = PeerId::random();
            for _ in 0..20_000 {
                clock.advance(Duration::from_millis(1));
                if limits.may_send(peer, size) {
                    assert!(limits.may_receive(peer, size));
                }
            }
        }
    }

    #[test]
    fn each_kind_of_flood_is_stopped() {
        let limits = RateLimits::new(FakeRelativeClock::default());
        let [chatty, bulky] = [(); 2].map(|()| PeerId::random());
        assert_eq!(times_allowed(|| limits.may_receive(chatty, 10)), 2000);
        assert_eq!(times_allowed(|| limits.may_receive(bulky, 50_000)), 320);
        assert_eq!(times_allowed(|| limits.may_send(chatty, 10)), 1000);
        assert_eq!(times_allowed(|| limits.may_stall(chatty)), 32);
        assert_eq!(times_allowed(|| limits.may_announce(chatty)), 4);
        assert_eq!(times_allowed(|| limits.may_announce(PeerId::random())), 900 - 4);
    }

    #[test]
    fn a_peer_is_forgotten_only_once_its_allowance_is_whole() {
        let clock = FakeRelativeClock::default();
        let limits = RateLimits::new(clock.clone());
        let peer = PeerId::random();
        times_allowed(|| limits.may_receive(peer, 10));
        times_allowed(|| limits.may_stall(peer));

        clock.advance(Duration::from_secs(1));
        limits.forget_idle_peers();
        assert_eq!(times_allowed(|| limits.may_receive(peer, 10)), 500);

        clock.advance(Duration::from_secs(70));
        limits.forget_idle_peers();
        assert_eq!(limits.per_peer().map(|limiter| limiter.len()), [0; 6]);
    }
}
