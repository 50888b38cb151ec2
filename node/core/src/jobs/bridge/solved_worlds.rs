//! The solved worlds of one question, who solved each, and which must be checked.

use std::collections::{BTreeMap, BTreeSet};

use yomiai_engine::bridge::{Method, Problem, Solution, Tally, Worlds};
use yomiai_protocol::{PeerKey, Task, Trust, limits};

use crate::leasing::{Auditor, Order, OrderId, Outcome};

/// With fewer worlds than this the figures would be too rough to show, however clear the best card.
const LEAST_WORLDS: u64 = 64;

/// Which card to play.
#[derive(Clone)]
pub struct Question {
    pub worlds: Worlds,
    /// With no world counted.
    pub tally: Tally,
    pub seed: u64,
    pub most_worlds: u64,
    /// Whether to stop once the best card is clear.
    pub stops_early: bool,
}

/// Who has solved a world, or one part of it.
#[derive(Clone, Copy)]
pub struct Author {
    pub peer: PeerKey,
    pub trust: Trust,
    pub part: Option<usize>,
}

struct Entry {
    solution: Solution,
    /// Those that are not vouched for. A solution from the store has none.
    authors: Vec<Author>,
}

pub struct SolvedWorlds {
    question: Question,
    known: BTreeMap<Problem, Solution>,
    entries: BTreeMap<u64, Entry>,
    /// Of the worlds from the first, up to a gap or until there are enough.
    tally: Tally,
    /// A claim is a world's number.
    pub auditor: Auditor<u64>,
}

impl SolvedWorlds {
    pub fn new(question: Question, known: BTreeMap<Problem, Solution>, salt: u64) -> SolvedWorlds {
        let tally = question.tally.clone();
        let mut solved = SolvedWorlds { question, known, entries: BTreeMap::new(), tally, auditor: Auditor::new(salt) };
        while !solved.is_enough() && solved.recall(solved.tally.worlds()) {}
        solved
    }

    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    pub fn world(&self, number: u64) -> Problem {
        self.question.worlds.world(self.question.seed, number)
    }

    /// The most worlds that can be of use.
    pub fn wanted(&self) -> u64 {
        if self.tally.method() == Method::DoubleDummy { 1 } else { self.question.most_worlds }
    }

    pub fn is_enough(&self) -> bool {
        let is_clear = || self.question.stops_early && self.tally.worlds() >= LEAST_WORLDS && self.tally.is_clear();
        self.tally.is_complete() || self.tally.worlds() >= self.wanted() || is_clear()
    }

    pub fn has(&self, number: u64) -> bool {
        self.entries.contains_key(&number)
    }

    /// Whether a world is solved, if need be by what was known before.
    pub fn recall(&mut self, number: u64) -> bool {
        if let Some(&solution) =
            (!self.has(number) && !self.known.is_empty()).then(|| self.known.get(&self.world(number))).flatten()
        {
            self.entries.insert(number, Entry { solution, authors: Vec::new() });
            self.count();
        }
        self.has(number)
    }

    fn count(&mut self) {
        while !self.is_enough()
            && let Some(entry) = self.entries.get(&self.tally.worlds())
        {
            self.tally.add(&entry.solution);
        }
    }

    /// Takes in a solution. There is only one right one, so a second either bears the first out or shows a liar.
    pub fn enter(&mut self, number: u64, solution: Solution, mut authors: Vec<Author>, is_audit: bool) {
        authors.retain(|author| author.trust < Trust::Vouched);
        let Some(first) = self.entries.get(&number) else {
            for &Author { peer, trust, .. } in &authors {
                // Where the answer is one world, all of it rests on this result.
                if self.auditor.picks(number, peer, trust) || self.wanted() == 1 {
                    self.auditor.request(peer, number);
                }
            }
            self.entries.insert(number, Entry { solution, authors });
            return self.count();
        };
        let Some(suspect) = first.authors.first() else { return };
        let is_same = first.solution == solution;
        if is_audit || authors.is_empty() {
            let deal = self.world(number);
            for Author { peer, part, .. } in &first.authors {
                let is_right =
                    part.map_or(is_same, |part| first.solution.part(&deal, part) == solution.part(&deal, part));
                self.auditor.judge(*peer, Outcome::exact(is_right));
            }
            self.auditor.take(|check| check.claim == number);
            self.entries.insert(number, Entry { solution, authors: Vec::new() });
            if !is_same {
                self.recount();
            }
        } else if !is_same && self.auditor.pending().iter().all(|check| check.claim != number) {
            self.auditor.request(suspect.peer, number);
        }
    }

    fn recount(&mut self) {
        self.tally = self.question.tally.clone();
        self.count();
    }

    /// Begins an audit of the worlds that are due, unless one is running.
    pub fn start_audit(&mut self, id: OrderId) {
        let Question { worlds, seed, .. } = &self.question;
        // Several authors of one world need only one check.
        let mut seen = BTreeSet::new();
        self.auditor.take(|check| !seen.insert(check.claim));
        self.auditor.start(limits::DEALS, |checks| {
            let deals = checks.iter().map(|check| worlds.world(*seed, check.claim).to_bytes());
            Order::new(id, Task::Deals(deals.collect()))
        });
    }

    /// The solutions of all who have no check pending.
    pub fn standing(&self) -> BTreeMap<Problem, Solution> {
        let doubted: BTreeSet<_> = self.auditor.pending().iter().map(|check| check.suspect).collect();
        let sound =
            self.entries.iter().filter(|(_, entry)| entry.authors.iter().all(|author| !doubted.contains(&author.peer)));
        sound.map(|(&number, entry)| (self.world(number), entry.solution)).collect()
    }

    /// Forgets a peer's solutions, and returns their worlds.
    pub fn forget(&mut self, peer: PeerKey) -> Vec<u64> {
        let is_its = |_: &u64, entry: &mut Entry| entry.authors.iter().any(|author| author.peer == peer);
        let gone: Vec<u64> = self.entries.extract_if(.., is_its).map(|(number, _)| number).collect();
        self.auditor.take(|check| check.suspect == peer || gone.contains(&check.claim));
        self.recount();
        gone
    }
}
