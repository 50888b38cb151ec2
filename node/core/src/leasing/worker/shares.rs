//! Which master gets a donor's cores when several want them.
//!
//! The owner comes first, and then a game that the donor favours. Masters that have been served for long share equally, and all the rest together count as one
//! more, so fresh identities can take no more than half from a master that is being served, however many they are. Parties
//! that cannot each have a core take turns. Work for spare time has no share: it gets only a donor that serves nobody.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use yomiai_protocol::PeerKey;

use crate::time::Instant;

/// Masters served at once. Each needs a table of its own.
pub const MASTERS: usize = 4;
/// A party keeps its only core this long before one that has none can take it.
const TURN: Duration = Duration::from_secs(10);
/// A master that has been served this long has a share of its own.
const ESTABLISHED: Duration = Duration::from_secs(600);
/// A gap shorter than this does not begin a new turn.
const GAP: Duration = Duration::from_secs(2);
/// A master counts as being served, and its table as warm, until it has had no core for this long.
pub const WARM: Duration = Duration::from_secs(60);
/// A donor has time to spare once it has served nobody for this long.
const QUIET: Duration = Duration::from_secs(10);
/// Masters remembered. The least served is forgotten first.
const REMEMBERED: usize = 256;

/// The cores that each master holds.
pub type Holdings = BTreeMap<PeerKey, usize>;

/// Who has one share: a master, or with `None` all the newcomers.
type Party = Option<PeerKey>;

#[derive(Clone, Copy)]
struct Turn {
    began: Instant,
    last_served: Instant,
}

impl Turn {
    fn goes_on(turn: Option<Turn>, now: Instant) -> Turn {
        let began = turn.filter(|turn| now <= turn.last_served + GAP).map_or(now, |turn| turn.began);
        Turn { began, last_served: now }
    }
}

struct Service {
    first_served: Instant,
    served: Duration,
    turn: Turn,
    is_present: bool,
}

#[derive(Default)]
pub struct Shares {
    pub owners: BTreeSet<PeerKey>,
    pub favourite: Option<PeerKey>,
    services: BTreeMap<PeerKey, Service>,
    newcomers: Option<Turn>,
}

impl Shares {
    /// Notes who is being served. It is called at every renewal, and so at least once in a term.
    pub fn note(&mut self, now: Instant, before: &Holdings, after: &Holdings) {
        for &master in before.keys().chain(after.keys()) {
            let turn = Turn::goes_on(None, now);
            let fresh = Service { first_served: now, served: Duration::ZERO, turn, is_present: true };
            let service = self.services.entry(master).or_insert(fresh);
            if before.contains_key(&master) {
                service.served += now - std::mem::replace(&mut service.turn.last_served, now);
            }
            service.turn = Turn::goes_on(Some(service.turn), now);
            service.is_present = true;
        }
        let has_newcomer = |holdings: &Holdings| holdings.keys().any(|&master| self.party(now, master).is_none());
        let had = has_newcomer(before);
        let has = has_newcomer(after);
        if had || has {
            let earlier =
                self.newcomers.map(|turn| Turn { last_served: if had { now } else { turn.last_served }, ..turn });
            self.newcomers = Some(Turn::goes_on(earlier, now));
        }
        if self.services.len() > REMEMBERED {
            let idle = self.services.iter().filter(|(master, _)| !after.contains_key(master));
            idle.min_by_key(|(_, service)| service.served)
                .map(|(&master, _)| master)
                .map(|master| self.services.remove(&master));
        }
    }

    pub fn has_left(&mut self, master: PeerKey) {
        self.services.entry(master).and_modify(|service| service.is_present = false);
    }

    pub fn is_warm(&self, now: Instant, master: PeerKey) -> bool {
        self.services.get(&master).is_some_and(|service| service.is_present && now < service.turn.last_served + WARM)
    }

    pub fn is_quiet(&self, now: Instant) -> bool {
        self.services.values().all(|service| now >= service.turn.last_served + QUIET)
    }

    fn precedence(&self, master: PeerKey) -> u8 {
        if self.owners.contains(&master) { 2 } else { (self.favourite == Some(master)).into() }
    }

    /// Where no established master is being served, the one that came first stands in.
    fn party(&self, now: Instant, master: PeerKey) -> Party {
        let warm = self.services.iter().filter(|&(&other, _)| self.is_warm(now, other) && self.precedence(other) == 0);
        let senior = warm.min_by_key(|(_, service)| (service.served < ESTABLISHED, service.first_served));
        let is_established = self.services.get(&master).is_some_and(|service| service.served >= ESTABLISHED);
        let is_senior = senior.is_some_and(|(&senior, _)| senior == master);
        (self.precedence(master) > 0 || is_established || is_senior).then_some(master)
    }

    fn has_had_turn(&self, now: Instant, party: Party) -> bool {
        let turn = party.map_or(self.newcomers, |master| Some(self.services.get(&master)?.turn));
        turn.is_none_or(|turn| now >= turn.began + TURN)
    }

    /// The masters that would each give up a core to `asker`, in order, once `free` cores have gone to it.
    pub fn yielders(&self, now: Instant, asker: PeerKey, holdings: &Holdings, free: usize) -> Option<Vec<PeerKey>> {
        let mut held = holdings.clone();
        let parties: BTreeMap<_, _> = held.keys().chain([&asker]).map(|&key| (key, self.party(now, key))).collect();
        let standing = |master: PeerKey| (self.precedence(master), parties[&master].is_some());
        let mut yielders = Vec::new();
        if held.len() >= MASTERS && !held.contains_key(&asker) {
            let may_go = |&&other: &&PeerKey| {
                standing(other) < standing(asker)
                    || standing(other) == standing(asker) && self.has_had_turn(now, Some(other))
            };
            let began = |master| self.services.get(master).map(|service| service.turn.began);
            let &last = held.keys().filter(may_go).min_by_key(|&other| (standing(*other), began(other)))?;
            yielders = vec![last; held.remove(&last)?];
        }
        *held.entry(asker).or_default() += free + yielders.len();
        loop {
            let of_party = |master| {
                held.iter().filter(|(other, _)| parties[other] == parties[&master]).map(|(_, cores)| cores).sum()
            };
            let must_yield = |&other: &PeerKey| {
                let (theirs, ours, party): (usize, usize, _) = match standing(other).0.cmp(&standing(asker).0) {
                    order if order.is_ne() => return order.is_lt(),
                    _ if parties[&other] == parties[&asker] => (held[&other], held[&asker], Some(other)),
                    _ => (of_party(other), of_party(asker), parties[&other]),
                };
                theirs > ours + 1 || ours == 0 && self.has_had_turn(now, party)
            };
            let others = held.keys().copied().filter(|other| *other != asker && held[other] > 0);
            let Some(other) = others.filter(must_yield).max_by_key(|other| (of_party(*other), held[other])) else {
                return Some(yielders);
            };
            held.entry(other).and_modify(|cores| *cores -= 1);
            held.entry(asker).and_modify(|cores| *cores += 1);
            yielders.push(other);
        }
    }

    /// A master that has had its last core taken begins a new turn when it gets one back, however soon.
    pub fn end_turn(&mut self, now: Instant, master: PeerKey, holdings: &Holdings) {
        if !holdings.keys().any(|&other| self.party(now, other).is_none()) {
            self.newcomers = None;
        }
        if let Some(service) = self.services.get_mut(&master).filter(|_| !holdings.contains_key(&master)) {
            service.turn.last_served = now.checked_sub(2 * GAP).unwrap_or(now);
        }
    }
}
