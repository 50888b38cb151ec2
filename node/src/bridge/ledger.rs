//! The solved worlds of one question, who solved each, and which must be checked.

use std::collections::{BTreeMap, BTreeSet};

use sha2::{Digest, Sha256};
use yomiai_engine::bridge::{Method, Problem, Solution, Tally, Worlds};
use yomiai_protocol::{PeerKey, Trust};

use crate::master::Verdict;

/// A stranger's first world is solved again and then one in so many, and of a trusted peer's, one in so many.
const SPOT_CHECKS: (u8, u8) = (12, 40);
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

struct Entry {
    solution: Solution,
    /// Unless it is vouched for, or from the store.
    author: Option<PeerKey>,
    needs_check: bool,
}

pub struct Ledger {
    question: Question,
    known: BTreeMap<Problem, Solution>,
    salt: u64,
    entries: BTreeMap<u64, Entry>,
    authors: BTreeSet<PeerKey>,
    /// Of the worlds from the first, up to a gap or until there are enough.
    tally: Tally,
    pub verdicts: Vec<(PeerKey, Verdict)>,
}

impl Ledger {
    pub fn new(question: Question, known: BTreeMap<Problem, Solution>, salt: u64) -> Ledger {
        let ((entries, authors, verdicts), tally) = (Default::default(), question.tally.clone());
        let mut ledger = Ledger { question, known, salt, entries, authors, tally, verdicts };
        while !ledger.is_enough() && ledger.recall(ledger.tally.worlds()) {}
        ledger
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
            self.entries.insert(number, Entry { solution, author: None, needs_check: false });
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
    pub fn enter(&mut self, number: u64, solution: Solution, by: PeerKey, trust: Trust, is_audit: bool) {
        let author = (trust < Trust::Vouched).then_some(by);
        match self.entries.get_mut(&number) {
            Some(Entry { author: None, .. }) => {}
            Some(first) if is_audit || author.is_none() => {
                let verdict = if first.solution == solution { Verdict::Passed } else { Verdict::Convicted };
                self.verdicts.extend(first.author.map(|peer| (peer, verdict)));
                *first = Entry { solution, author: None, needs_check: false };
                if verdict == Verdict::Convicted {
                    self.recount();
                }
            }
            Some(first) => first.needs_check |= first.solution != solution,
            None => {
                let lot = Sha256::digest([self.salt, number].map(u64::to_le_bytes).concat())[0];
                let needs_check = match trust {
                    Trust::Stranger => self.authors.insert(by) || lot.is_multiple_of(SPOT_CHECKS.0),
                    Trust::Trusted => lot.is_multiple_of(SPOT_CHECKS.1) || self.wanted() == 1,
                    Trust::Vouched => false,
                };
                self.entries.insert(number, Entry { solution, author, needs_check });
                self.count();
            }
        }
    }

    fn recount(&mut self) {
        self.tally = self.question.tally.clone();
        self.count();
    }

    /// The worlds that are still to be checked, with their authors.
    pub fn unchecked(&self) -> impl Iterator<Item = (u64, PeerKey)> {
        let due = self.entries.iter().filter(|(_, entry)| entry.needs_check);
        due.filter_map(|(&number, entry)| Some((number, entry.author?)))
    }

    /// The solutions of all who have no check pending.
    pub fn standing(&self) -> BTreeMap<Problem, Solution> {
        let doubted: BTreeSet<_> =
            self.entries.values().filter(|entry| entry.needs_check).map(|entry| entry.author).collect();
        let sound = self.entries.iter().filter(|(_, entry)| !doubted.contains(&entry.author));
        sound.map(|(&number, entry)| (self.world(number), entry.solution)).collect()
    }

    /// Forgets a peer's solutions, and returns their worlds.
    pub fn expunge(&mut self, peer: PeerKey) -> Vec<u64> {
        let gone =
            self.entries.extract_if(.., |_, entry| entry.author == Some(peer)).map(|(number, _)| number).collect();
        self.recount();
        gone
    }
}
