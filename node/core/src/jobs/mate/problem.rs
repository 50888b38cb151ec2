//! One mate problem on some workers.
//!
//! One of them, the lead, solves the whole problem undisturbed, so the mesh is never slower than it is alone. Half of
//! the others race it with other orders of moves, and the rest share the most-proving nodes of the tree.

use std::collections::BTreeMap;
use std::time::Duration;

use tr::tr;
use yomiai_engine::mate::{Node, Proof};
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::{Finding, MateFinding, MateTask, PeerKey, ProofPiece, Report, Task, Trust, limits};

use super::goal::{Conclusion, Goal, Solved};
use super::proof_tree::{self, Claimant, ProofTree, ROOT, State};
use crate::jobs::shogi::codes;
use crate::leasing::{Auditor, Impossible, Order, OrderId, Outcome};
use crate::time::Instant;

/// Most problems are solved within this time, and are not worth sharing.
const HEAD_START: Duration = Duration::from_millis(50);
/// Workers are moved each time that the search has run longer by this fraction, but stay for two round trips at least.
const MOVE_FRACTION: u32 = 24;
/// The plies of its most-proving line that a worker reports.
const FORKS: u8 = 12;
const MOST_RACERS: usize = 16;

struct OpenOrder {
    order: Order,
    index: usize,
    /// Of the proof that is arriving: its lease, and its pieces by number.
    pieces: (Option<u64>, BTreeMap<u32, Vec<u8>>),
}

pub struct Problem {
    number: usize,
    goal: Goal,
    started: Instant,
    tree: ProofTree,
    lead: OpenOrder,
    racers: Vec<OpenOrder>,
    helpers: Vec<OpenOrder>,
    /// When the helpers are next moved, if nothing makes that necessary sooner.
    next_move: Instant,
    helpers_wanted: usize,
    is_stale: bool,
    /// The least trust on which a no-mate is believed.
    standard: Trust,
    /// Those whose no-mate the lead is checking.
    doubted: Option<BTreeMap<PeerKey, Trust>>,
    /// The best so far.
    conclusion: Conclusion,
    is_final: bool,
    /// By lease.
    nodes: BTreeMap<u64, (PeerKey, u64)>,
    orders: u64,
}

/// With `forks` it is a helper's, and with a `variant` a racer's.
fn posted(id: u64, node: &Node, index: usize, (forks, variant): (u8, u16), shortest: bool) -> OpenOrder {
    let task =
        Task::Mate(MateTask { start: node.root().to_string(), path: codes(node.path()), forks, shortest, variant });
    let id = OrderId(id);
    let rank = usize::from(forks > 0 || variant > 0);
    let order = Order { rank, ..Order::new(id, task) };
    OpenOrder { order, index, pieces: Default::default() }
}

impl Problem {
    /// Problems with different numbers never use the same id for an order.
    pub fn new(now: Instant, number: usize, position: Position, goal: Goal, standard: Trust) -> Problem {
        let root = Node::from(position);
        let orders = (number as u64) << 32;
        Problem {
            number,
            goal,
            started: now,
            lead: posted(orders, &root, ROOT, (0, 0), false),
            tree: ProofTree::new(root),
            racers: Vec::new(),
            helpers: Vec::new(),
            next_move: now + HEAD_START,
            helpers_wanted: 0,
            is_stale: false,
            standard,
            doubted: None,
            conclusion: Conclusion::Unknown,
            is_final: false,
            nodes: BTreeMap::new(),
            orders,
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.started.checked_add(self.goal.time?)
    }

    /// Brings the orders up to date, and says whether the problem is over.
    pub fn plan(&mut self, now: Instant, helpers: usize, round_trip: Duration) -> bool {
        let helpers = if now >= self.started + HEAD_START && self.tree.nodes[ROOT].is_open() { helpers } else { 0 };
        // A few workers gain more by racing than on the tree.
        let racers = if helpers < 4 { helpers } else { (helpers / 2).min(MOST_RACERS) };
        self.racers.truncate(racers);
        while self.racers.len() < racers {
            self.orders += 1;
            self.racers.push(posted(
                self.orders,
                &self.tree.node(ROOT),
                ROOT,
                (0, self.racers.len() as u16 + 1),
                false,
            ));
        }
        let helpers = helpers - racers;
        if std::mem::take(&mut self.is_stale) || now >= self.next_move || helpers != self.helpers_wanted {
            let chosen = self.tree.choose(helpers, self.helpers.iter().map(|helper| helper.index));
            self.helpers.retain(|helper| chosen.contains(&helper.index));
            for index in chosen {
                if self.helpers.iter().all(|helper| helper.index != index) {
                    self.orders += 1;
                    let mut helper = posted(self.orders, &self.tree.node(index), index, (FORKS, 0), false);
                    helper.order.follows = self.tree.nodes[index].warm.replace(helper.order.id);
                    self.helpers.push(helper);
                }
            }
            self.next_move = now + ((now - self.started) / MOVE_FRACTION).max(2 * round_trip).max(HEAD_START);
            self.helpers_wanted = helpers;
        }
        self.is_final || self.deadline().is_some_and(|deadline| now >= deadline)
    }

    pub fn orders(&self) -> impl Iterator<Item = &Order> {
        [&self.lead].into_iter().chain(&self.racers).chain(&self.helpers).map(|posted| &posted.order)
    }

    pub fn wake_at(&self) -> Instant {
        self.deadline().map_or(self.next_move, |deadline| deadline.min(self.next_move))
    }

    pub fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        by: Claimant,
        auditor: &mut Auditor<()>,
    ) -> Result<(), Impossible> {
        let is_lead = order == self.lead.order.id;
        let posted = [&mut self.lead]
            .into_iter()
            .chain(&mut self.racers)
            .chain(&mut self.helpers)
            .find(|posted| posted.order.id == order);
        let (Some(posted), Finding::Mate(finding)) = (posted, &report.finding) else {
            return Err(Impossible::other_kind());
        };
        self.nodes.insert(report.lease.serial, (by.0, report.nodes));
        let index = posted.index;
        match finding {
            MateFinding::Mate(piece) => {
                let Some(bytes) = posted.collect(piece, report.lease.serial)? else { return Ok(()) };
                let proof = proof_tree::check(&bytes, &self.tree.node(index))?;
                if matches!(self.conclusion, Conclusion::Mate { .. }) {
                    return self.shorten(proof, &piece.shortest, by);
                }
                self.tree.settle(index, State::Mate(Some(proof)));
            }
            MateFinding::Open(forks) if !report.finished => {
                let was_bare = self.helpers.len() < self.helpers_wanted;
                self.tree.grow(index, if is_lead { &[] } else { forks }, order, by)?;
                self.is_stale |= was_bare || !self.tree.nodes[index].is_open();
                self.conclude(by, auditor);
                return Ok(());
            }
            MateFinding::NoMate if is_lead && self.doubted.is_some() => {
                self.doubted.iter().flatten().for_each(|(&peer, _)| auditor.judge(peer, Outcome::Confirmed));
                self.finish(Conclusion::NoMate);
            }
            MateFinding::NoMate => self.tree.settle(index, State::NoMate(Some(by))),
            _ if !is_lead => self.tree.settle(index, State::Stuck),
            _ if by.1 == Trust::Stranger => self.repost(Some(by.0)),
            _ => self.is_final = true,
        }
        self.is_stale = true;
        self.conclude(by, auditor);
        // A lead that denies a mate which has been proved has nothing more to give.
        self.is_final |= is_lead && report.finished && order == self.lead.order.id;
        Ok(())
    }

    fn finish(&mut self, conclusion: Conclusion) {
        self.conclusion = conclusion;
        self.is_final = true;
    }

    /// Acts on a verdict of the root.
    fn conclude(&mut self, last: Claimant, auditor: &mut Auditor<()>) {
        match &self.tree.nodes[ROOT].state {
            _ if self.conclusion != Conclusion::Unknown => {}
            State::Mate(_) => {
                let Some(proof) = self.tree.proof() else { return self.tree.nodes[ROOT].state = State::Stuck };
                // Where several had a part in a false no-mate, it is not known whose part was false.
                let liars = self.doubted.take().filter(|doubted| doubted.len() == 1).unwrap_or_default();
                liars.into_keys().for_each(|peer| auditor.judge(peer, Outcome::Disproved));
                self.conclusion = Conclusion::Mate { line: proof.line().to_vec(), proof, is_shortest: false };
                self.is_final = !self.goal.shortest;
                self.repost((last.1 == Trust::Stranger).then_some(last.0));
            }
            State::NoMate(_) if self.doubted.is_none() => {
                let mut doubted = self.tree.claimants();
                doubted.retain(|_, trust| *trust < self.standard);
                match doubted.first_key_value() {
                    Some((&suspect, _)) => self.repost(Some(suspect)),
                    None => self.finish(Conclusion::NoMate),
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
            return Err(Impossible(tr!("a shortest line that does not mate")));
        }
        if by.1 == Trust::Stranger {
            self.repost(Some(by.0));
        } else {
            let is_shortest = end.is_some();
            let line = if end.is_some() { line } else { proof.line().to_vec() };
            self.finish(Conclusion::Mate { proof, line, is_shortest });
        }
        Ok(())
    }

    /// Has the lead begin again: with a suspect, on the most trusted other worker.
    fn repost(&mut self, suspect: Option<PeerKey>) {
        let follows = Some(self.lead.order.id);
        let is_proved = self.conclusion != Conclusion::Unknown;
        self.orders += 1;
        self.lead = posted(self.orders, &self.tree.node(ROOT), ROOT, (0, 0), is_proved);
        self.lead.order.follows = follows;
        self.lead.order.suspect = suspect;
    }

    /// Some peer has lost its trust, so what was taken on trust must be audited.
    pub fn grow_wary(&mut self) {
        self.standard = Trust::Vouched;
    }

    pub fn is_audited(&self) -> bool {
        self.lead.order.suspect.is_some()
    }

    pub fn solved(&self, now: Instant) -> Solved {
        let mut workers = BTreeMap::<PeerKey, u64>::new();
        for &(peer, nodes) in self.nodes.values() {
            workers.insert(peer, nodes.saturating_add(workers.get(&peer).copied().unwrap_or(0)));
        }
        Solved { number: self.number, conclusion: self.conclusion.clone(), elapsed: now - self.started, workers }
    }
}

impl OpenOrder {
    /// The whole proof, once its last piece has come.
    fn collect(&mut self, piece: &ProofPiece, lease: u64) -> Result<Option<Vec<u8>>, Impossible> {
        let (last, pieces) = &mut self.pieces;
        if last.replace(lease) != Some(lease) {
            pieces.clear();
        }
        let count = (piece.size as usize).div_ceil(limits::PIECE_BYTES);
        if piece.number as usize >= count {
            return Err(Impossible(tr!("piece {} of a proof of {} bytes", piece.number, piece.size)));
        }
        pieces.insert(piece.number, piece.bytes.clone());
        Ok((pieces.len() >= count).then(|| std::mem::take(pieces).into_values().flatten().collect()))
    }
}
