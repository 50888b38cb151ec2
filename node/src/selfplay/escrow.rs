//! A peer's games are held back until one of them, drawn by lot, has been played again and come out the same.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};
use yomiai_engine::search::selfplay::ScoredGame;
use yomiai_protocol::{PeerKey, Trust, limits};

use crate::master::Verdict;

/// A check is due when a stranger has so many games waiting, or a trusted peer.
const LOTS: (usize, usize) = (12, 40);

pub struct Played {
    pub seed: u64,
    pub game: ScoredGame,
    pub by: PeerKey,
}

/// One peer's games, and whether they are enough for a check.
#[derive(Default)]
struct Lot {
    games: Vec<Played>,
    is_due: bool,
}

#[derive(Default)]
pub struct Escrow {
    salt: u64,
    lots: BTreeMap<PeerKey, Lot>,
    /// The lots of the one audit that may be under way.
    audited: Option<BTreeMap<PeerKey, Lot>>,
    pub released: Vec<Played>,
    pub verdicts: Vec<(PeerKey, Verdict)>,
}

impl Escrow {
    pub fn new(salt: u64) -> Escrow {
        Escrow { salt, ..Escrow::default() }
    }

    pub fn waiting(&self) -> usize {
        self.lots.values().chain(self.audited.iter().flat_map(BTreeMap::values)).map(|lot| lot.games.len()).sum()
    }

    pub fn deposit(&mut self, games: Vec<Played>, by: PeerKey, trust: Trust) {
        if trust == Trust::Vouched {
            return self.released.extend(games);
        }
        let lot = self.lots.entry(by).or_default();
        lot.games.extend(games);
        lot.is_due = lot.games.len() >= if trust == Trust::Stranger { LOTS.0 } else { LOTS.1 };
    }

    /// One of the suspects and the seeds to play again, if any lot is due. With `all`, every lot is.
    pub fn begin_audit(&mut self, all: bool) -> Option<(PeerKey, Vec<u64>)> {
        let is_free = self.audited.is_none();
        let due = self.lots.extract_if(.., |_, lot| is_free && (all || lot.is_due));
        let due: BTreeMap<_, _> = due.take(limits::GAMES).collect();
        let luck = |played: &&Played| Sha256::digest([self.salt, played.seed].map(u64::to_le_bytes).concat());
        let seeds = due.values().filter_map(|lot| Some(lot.games.iter().min_by_key(luck)?.seed)).collect();
        let &suspect = due.keys().next()?;
        self.audited = Some(due);
        Some((suspect, seeds))
    }

    /// Compares the games that were played again, and returns the seeds of the lots that fail.
    pub fn end_audit(&mut self, replays: Vec<Played>) -> Vec<u64> {
        let mut failed = Vec::new();
        for (peer, Lot { games, .. }) in self.audited.take().unwrap_or_default() {
            let is_true =
                |played: &Played| replays.iter().any(|own| (own.seed, &own.game) == (played.seed, &played.game));
            if games.iter().any(is_true) {
                self.verdicts.push((peer, Verdict::Passed));
                self.released.extend(games);
            } else {
                self.verdicts.push((peer, Verdict::Convicted));
                failed.extend(games.iter().map(|played| played.seed));
            }
        }
        failed
    }

    /// Forgets a peer's games, and returns their seeds.
    pub fn expunge(&mut self, peer: PeerKey) -> Vec<u64> {
        let lots = self.audited.iter_mut().chain([&mut self.lots]).filter_map(|lots| lots.remove(&peer));
        lots.flat_map(|lot| lot.games).map(|played| played.seed).collect()
    }
}
