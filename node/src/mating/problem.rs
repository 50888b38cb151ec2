//! One mate problem on some workers.
//!
//! One of them, the anchor, solves the whole problem undisturbed, so the mesh is never slower than it is alone. Half of
//! the others race it with other orders of moves, and the rest share the most-proving nodes of the tree.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use yomiai_engine::mate::{Node, Proof};
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::{Finding, MateFinding, MateTask, PeerKey, ProofPiece, Report, Task, Trust, limits};

use super::tree::{self, Claimant, ROOT, State, Tree};
use super::{Conclusion, Goal, Solved};
use crate::analysis::codes;
use crate::master::{Impossible, Order, OrderId, Verdict};

/// Most problems are solved within this time, and are not worth sharing.
const HEAD_START: Duration = Duration::from_millis(50);
/// Workers are moved each time that the search has run longer by this fraction, but stay for two round trips at least.
const REVIEW: u32 = 24;
/// The plies of its most-proving line that a worker reports.
const FORKS: u8 = 12;
const RIVALS: usize = 16;

struct Posted {
    order: Order,
    place: usize,
    /// Of the proof that is arriving: its lease, and its pieces by number.
    pieces: (Option<u64>, BTreeMap<u32, Vec<u8>>),
}

pub struct Problem {
    number: usize,
    goal: Goal,
    started: Instant,
    tree: Tree,
    anchor: Posted,
    rivals: Vec<Posted>,
    helpers: Vec<Posted>,
    /// When the helpers are next moved, if nothing makes that necessary sooner, and how many there should be.
    review: (Instant, usize),
    is_stale: bool,
    /// The least trust on which a no-mate is believed.
    standard: Trust,
    /// Those whose no-mate the anchor is checking.
    doubted: Option<BTreeMap<PeerKey, Trust>>,
    /// The best so far, and whether it is final.
    conclusion: (Conclusion, bool),
    /// By lease.
    nodes: BTreeMap<u64, (PeerKey, u64)>,
    orders: u64,
    pub verdicts: Vec<(PeerKey, Verdict)>,
}

/// With `forks` it is a helper's, and with a `variant` a rival's.
fn posted(id: u64, node: &Node, place: usize, (forks, variant): (u8, u16), shortest: bool) -> Posted {
    let task =
        Task::Mate(MateTask { start: node.root().to_string(), path: codes(node.path()), forks, shortest, variant });
    let (id, rank) = (OrderId(id), usize::from(forks > 0 || variant > 0));
    let order = Order { id, task, engine: None, rank, team: None, follows: None, movable: false, suspect: None };
    Posted { order, place, pieces: Default::default() }
}

impl Problem {
    /// Problems with different numbers never use the same id for an order.
    pub fn new(now: Instant, number: usize, position: Position, goal: Goal, standard: Trust) -> Problem {
        let (root, orders) = (Node::from(position), (number as u64) << 32);
        Problem {
            number,
            goal,
            started: now,
            anchor: posted(orders, &root, ROOT, (0, 0), false),
            tree: Tree::new(root),
            rivals: Vec::new(),
            helpers: Vec::new(),
            review: (now + HEAD_START, 0),
            is_stale: false,
            standard,
            doubted: None,
            conclusion: (Conclusion::Unknown, false),
            nodes: BTreeMap::new(),
            orders,
            verdicts: Vec::new(),
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.started.checked_add(self.goal.time?)
    }

    /// Brings the orders up to date, and says whether the problem is over.
    pub fn plan(&mut self, now: Instant, helpers: usize, round_trip: Duration) -> bool {
        let helpers = if now >= self.started + HEAD_START && self.tree.places[ROOT].is_open() { helpers } else { 0 };
        // A few workers gain more by racing than on the tree.
        let rivals = if helpers < 4 { helpers } else { (helpers / 2).min(RIVALS) };
        self.rivals.truncate(rivals);
        while self.rivals.len() < rivals {
            self.orders += 1;
            self.rivals.push(posted(
                self.orders,
                &self.tree.node(ROOT),
                ROOT,
                (0, self.rivals.len() as u16 + 1),
                false,
            ));
        }
        let helpers = helpers - rivals;
        if std::mem::take(&mut self.is_stale) || now >= self.review.0 || helpers != self.review.1 {
            let chosen = self.tree.choose(helpers, self.helpers.iter().map(|helper| helper.place));
            self.helpers.retain(|helper| chosen.contains(&helper.place));
            for place in chosen {
                if self.helpers.iter().all(|helper| helper.place != place) {
                    self.orders += 1;
                    let mut helper = posted(self.orders, &self.tree.node(place), place, (FORKS, 0), false);
                    helper.order.follows = self.tree.places[place].warm.replace(helper.order.id);
                    self.helpers.push(helper);
                }
            }
            self.review = (now + ((now - self.started) / REVIEW).max(2 * round_trip).max(HEAD_START), helpers);
        }
        self.conclusion.1 || self.deadline().is_some_and(|deadline| now >= deadline)
    }

    pub fn orders(&self) -> impl Iterator<Item = &Order> {
        [&self.anchor].into_iter().chain(&self.rivals).chain(&self.helpers).map(|posted| &posted.order)
    }

    pub fn wake_at(&self) -> Instant {
        self.deadline().map_or(self.review.0, |deadline| deadline.min(self.review.0))
    }

    pub fn absorb(&mut self, order: OrderId, report: &Report, by: Claimant) -> Result<(), Impossible> {
        let is_anchor = order == self.anchor.order.id;
        let posted = [&mut self.anchor]
            .into_iter()
            .chain(&mut self.rivals)
            .chain(&mut self.helpers)
            .find(|posted| posted.order.id == order);
        let (Some(posted), Finding::Mate(finding)) = (posted, &report.finding) else {
            return Err(Impossible("a result of another kind than its task".into()));
        };
        self.nodes.insert(report.lease.serial, (by.0, report.nodes));
        let place = posted.place;
        match finding {
            MateFinding::Mate(piece) => {
                let Some(bytes) = posted.collect(piece, report.lease.serial)? else { return Ok(()) };
                let proof = tree::check(&bytes, &self.tree.node(place))?;
                if matches!(self.conclusion.0, Conclusion::Mate { .. }) {
                    return self.shorten(proof, &piece.shortest, by);
                }
                self.tree.settle(place, State::Mate(Some(proof)));
            }
            MateFinding::Open(forks) if !report.finished => {
                let was_bare = self.helpers.len() < self.review.1;
                self.tree.grow(place, if is_anchor { &[] } else { forks }, order, by)?;
                self.is_stale |= was_bare || !self.tree.places[place].is_open();
                self.conclude(by);
                return Ok(());
            }
            MateFinding::NoMate if is_anchor && self.doubted.is_some() => {
                self.verdicts.extend(self.doubted.iter().flatten().map(|(&peer, _)| (peer, Verdict::Passed)));
                self.conclusion = (Conclusion::NoMate, true);
            }
            MateFinding::NoMate => self.tree.settle(place, State::NoMate(Some(by))),
            _ if !is_anchor => self.tree.settle(place, State::Stuck),
            _ if by.1 == Trust::Stranger => self.repost(Some(by.0)),
            _ => self.conclusion.1 = true,
        }
        self.is_stale = true;
        self.conclude(by);
        // An anchor that denies a mate which has been proved has nothing more to give.
        self.conclusion.1 |= is_anchor && report.finished && order == self.anchor.order.id;
        Ok(())
    }

    /// Acts on a verdict of the root.
    fn conclude(&mut self, last: Claimant) {
        match &self.tree.places[ROOT].state {
            _ if self.conclusion.0 != Conclusion::Unknown => {}
            State::Mate(_) => {
                let Some(proof) = self.tree.proof() else { return self.tree.places[ROOT].state = State::Stuck };
                // Where several had a part in a false no-mate, it is not known whose part was false.
                let liars = self.doubted.take().filter(|doubted| doubted.len() == 1).unwrap_or_default();
                self.verdicts.extend(liars.into_keys().map(|peer| (peer, Verdict::Convicted)));
                self.conclusion =
                    (Conclusion::Mate { line: proof.line().to_vec(), proof, is_shortest: false }, !self.goal.shortest);
                self.repost((last.1 == Trust::Stranger).then_some(last.0));
            }
            State::NoMate(_) if self.doubted.is_none() => {
                let mut doubted = self.tree.claimants();
                doubted.retain(|_, trust| *trust < self.standard);
                match doubted.first_key_value() {
                    Some((&suspect, _)) => self.repost(Some(suspect)),
                    None => self.conclusion = (Conclusion::NoMate, true),
                }
                self.doubted = Some(doubted);
            }
            _ => {}
        }
    }

    /// Takes in the answer to the question of the shortest mate. That none is shorter cannot be checked, so a stranger's
    /// word is not taken for it.
    fn shorten(&mut self, proof: Proof, shortest: &[u16], by: Claimant) -> Result<(), Impossible> {
        let line: Vec<Move> = shortest.iter().map_while(|&code| Move::from_code(code)).collect();
        let end =
            self.tree.node(ROOT).after(&line).ok().filter(|end| !end.attacker_to_move() && end.moves().is_empty());
        if !shortest.is_empty() && end.is_none() {
            return Err(Impossible("a shortest line that does not mate".into()));
        }
        if by.1 == Trust::Stranger {
            self.repost(Some(by.0));
        } else {
            let (is_shortest, line) = (end.is_some(), if end.is_some() { line } else { proof.line().to_vec() });
            self.conclusion = (Conclusion::Mate { proof, line, is_shortest }, true);
        }
        Ok(())
    }

    /// Has the anchor begin again: with a suspect, on the most trusted other worker.
    fn repost(&mut self, suspect: Option<PeerKey>) {
        let (follows, is_proved) = (Some(self.anchor.order.id), self.conclusion.0 != Conclusion::Unknown);
        self.orders += 1;
        self.anchor = posted(self.orders, &self.tree.node(ROOT), ROOT, (0, 0), is_proved);
        (self.anchor.order.follows, self.anchor.order.suspect) = (follows, suspect);
    }

    /// Some peer has lost its trust, so what was taken on trust must be audited.
    pub fn grow_wary(&mut self) {
        self.standard = Trust::Vouched;
    }

    pub fn is_audited(&self) -> bool {
        self.anchor.order.suspect.is_some()
    }

    pub fn solved(&self, now: Instant) -> Solved {
        let mut workers = BTreeMap::<PeerKey, u64>::new();
        for &(peer, nodes) in self.nodes.values() {
            workers.insert(peer, nodes.saturating_add(workers.get(&peer).copied().unwrap_or(0)));
        }
        Solved { number: self.number, conclusion: self.conclusion.0.clone(), elapsed: now - self.started, workers }
    }
}

impl Posted {
    /// The whole proof, once its last piece has come.
    fn collect(&mut self, piece: &ProofPiece, lease: u64) -> Result<Option<Vec<u8>>, Impossible> {
        let (last, pieces) = &mut self.pieces;
        if last.replace(lease) != Some(lease) {
            pieces.clear();
        }
        let count = (piece.size as usize).div_ceil(limits::PIECE_BYTES);
        if piece.number as usize >= count {
            return Err(Impossible(format!("piece {} of a proof of {} bytes", piece.number, piece.size)));
        }
        pieces.insert(piece.number, piece.bytes.clone());
        Ok((pieces.len() >= count).then(|| std::mem::take(pieces).into_values().flatten().collect()))
    }
}
