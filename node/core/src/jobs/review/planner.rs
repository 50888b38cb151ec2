//! The planner for many positions. Each is searched by one worker, which makes the best use of any number of them.
//!
//! A lone search has no vote to outweigh a lie. So a stranger's result is audited before it counts, and if the audit does not
//! bear it out, the most trusted worker searches the position again.

use std::collections::{BTreeMap, VecDeque};

use yomiai_engine::search::MAX_DEPTH;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{Budget, Engine, PeerKey, Report, SignedReport, Trust};

use crate::jobs::analysis::{
    Answer, CONTRADICTION, CarryOver, Context, Limit, Method, Request, SearchOrder, TooLong, Tree, chance,
};
use crate::leasing::{Auditor, Capacity, EnginePool, Impossible, Order, OrderId, Outcome, Planner, Verdict};
use crate::time::Instant;

/// One position in this many is audited even if its worker is trusted.
const POSITIONS_PER_SPOT_CHECK: u64 = 8;
/// A second look takes this many times the nodes or the time, or goes this much deeper.
const SECOND_LOOK_EFFORT: u32 = 4;
const SECOND_LOOK_PLIES: u8 = 4;
/// Far from an analysis's numbers, so that the two can be parts of one job.
const FIRST_TREE: u32 = 1 << 31;

/// One search of a whole position. Its time runs on the worker's clock, so a lost lease is done again in full.
struct OneSearch {
    order: Option<OrderId>,
    suspect: Option<PeerKey>,
}

impl Method for OneSearch {
    fn plan(&mut self, job: &mut Context) -> bool {
        let Limit { time, nodes, depth } = job.request.limit;
        let budget = Budget { nodes, depth, millis: time.map(|time| time.as_millis().try_into().unwrap_or(u32::MAX)) };
        let search = || SearchOrder::new(job.request.game(), &[], job.request.moves().to_vec());
        let order = *self
            .order
            .get_or_insert_with(|| job.open_orders.post(SearchOrder { budget, suspect: self.suspect, ..search() }));
        job.open_orders.is_finished(order)
    }

    fn wake_at(&self) -> Option<Instant> {
        None
    }
}

/// A position of one of the games.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Subject {
    pub game: usize,
    pub ply: usize,
    /// For a second look: the one move that is searched, and more deeply.
    pub only: Option<Move>,
}

impl Subject {
    /// What it comes to in a review with this limit for each position.
    pub fn request(&self, games: &[Game], limit: Limit) -> Result<Request, TooLong> {
        let deeper = Limit {
            time: limit.time.map(|time| time * SECOND_LOOK_EFFORT),
            nodes: limit.nodes.map(|nodes| nodes.saturating_mul(SECOND_LOOK_EFFORT.into())),
            depth: limit.depth.map(|depth| (depth + SECOND_LOOK_PLIES).min(MAX_DEPTH)),
        };
        let mut request =
            Request::at_ply(&games[self.game], self.ply, if self.only.is_some() { deeper } else { limit })?;
        request.restrict(self.only.as_slice());
        Ok(request)
    }
}

/// A position and its search.
pub struct Reviewed {
    pub subject: Subject,
    pub tree: Tree,
    number: u32,
    begun: Instant,
    /// The result that this search is in place of.
    doubted: Option<Answer>,
}

impl Reviewed {
    /// A result that an audit has refuted leaves the answer incomplete. So does a tiny budget, which no repeat would mend.
    fn stands(&self, now: Instant) -> bool {
        let answer = self.answer(now);
        let reports = self.tree.findings.reports();
        answer.is_checked && (answer.is_complete || reports.iter().all(|filed| filed.evidence.trust == Trust::Vouched))
    }

    pub fn answer(&self, now: Instant) -> Answer {
        self.tree.answer(now, &BTreeMap::new())
    }
}

pub struct ReviewPlanner {
    engine: Engine,
    limit: Limit,
    games: Vec<Game>,
    waiting: VecDeque<Subject>,
    searching: Vec<Reviewed>,
    /// Audits and repeats take a trusted worker from its own work, so only the first of these has one under way.
    unchecked: VecDeque<Reviewed>,
    finished: Vec<Reviewed>,
    begun: u32,
    /// Whether its engine was on offer at the last plan.
    has_workers: bool,
    /// It draws the spot checks and judges the repeats. Each position's tree runs its own audits.
    auditor: Auditor<()>,
    /// From those.
    verdicts: Vec<(PeerKey, Verdict)>,
}

impl ReviewPlanner {
    /// All `positions`, each a game and a ply, are searched by one engine, so that their scores can be compared. None may be
    /// too long for a [`Request`]. `salt` decides which are spot-checked, and must not be guessable.
    pub fn new(
        engine: Engine,
        limit: Limit,
        games: Vec<Game>,
        positions: Vec<(usize, usize)>,
        salt: u64,
    ) -> ReviewPlanner {
        ReviewPlanner {
            engine,
            limit,
            games,
            waiting: positions.into_iter().map(|(game, ply)| Subject { game, ply, only: None }).collect(),
            searching: Vec::new(),
            unchecked: VecDeque::new(),
            finished: Vec::new(),
            begun: FIRST_TREE,
            has_workers: true,
            auditor: Auditor::new(salt),
            verdicts: Vec::new(),
        }
    }

    /// Adds positions that go before those that are waiting.
    pub fn insert(&mut self, subjects: &[Subject]) {
        subjects.iter().for_each(|&subject| self.waiting.push_front(subject));
    }

    /// The positions that have been settled since the last call.
    pub fn take_finished(&mut self) -> Vec<Reviewed> {
        std::mem::take(&mut self.finished)
    }

    pub fn has_workers(&self) -> bool {
        self.has_workers
    }

    pub fn has_finished_some(&self) -> bool {
        !self.finished.is_empty()
    }

    fn begin(&mut self, now: Instant, subject: Subject, doubted: Option<Answer>) -> Reviewed {
        let request = subject.request(&self.games, self.limit).expect("the positions have been checked");
        self.begun += 1;
        let mut tree = Tree::new(now, &request, self.engine.clone(), self.begun, CarryOver::default());
        tree.method = Box::new(OneSearch { order: None, suspect: doubted.as_ref().and_then(author) });
        Reviewed { subject, tree, number: self.begun, begun: now, doubted }
    }

    fn search(&mut self, now: Instant, capacity: Capacity, held: &[OrderId]) {
        for mut done in self.searching.extract_if(.., |position| position.tree.plan(now, capacity, held)) {
            if self.auditor.draw(done.number.into()).is_multiple_of(POSITIONS_PER_SPOT_CHECK) {
                // A stranger's result is always audited, so its author counts as one.
                for evidence in done.tree.findings.evidence().iter().filter(|evidence| evidence.trust < Trust::Vouched)
                {
                    done.tree.findings.distrust(evidence.signed.signer());
                }
            }
            if done.stands(now) { self.finished.push(done) } else { self.unchecked.push_back(done) }
        }
        while self.searching.len() < capacity.cores
            && let Some(subject) = self.waiting.pop_front()
        {
            let mut position = self.begin(now, subject, None);
            if position.tree.plan(now, capacity, held) {
                self.finished.push(position)
            } else {
                self.searching.push(position)
            }
        }
    }

    fn check(&mut self, now: Instant, pool: Option<&EnginePool>, held: &[OrderId]) {
        let (capacity, can_check) = pool.map(|pool| (pool.capacity, pool.is_known)).unwrap_or_default();
        while let Some(mut first) = self.unchecked.pop_front() {
            let is_searched = first.tree.plan(now, capacity, held);
            if is_searched && can_check {
                first.tree.audit(now, capacity, held);
                self.verdicts.extend(first.tree.verdicts());
            }
            if !is_searched || can_check && first.tree.is_checking() {
                // A repeat that nobody can take is left to anyone.
                if !is_searched && first.tree.orders().all(|order| !held.contains(&order.id)) && now > first.begun {
                    self.waiting.push_front(first.subject);
                    continue;
                }
                return self.unchecked.push_front(first);
            }
            let answer = first.answer(now);
            match first.doubted.take() {
                None if can_check && !first.stands(now) => {
                    let repeat = self.begin(now, first.subject, Some(answer));
                    self.unchecked.push_front(repeat);
                    continue;
                }
                Some(doubted) if answer.is_complete && contradicts(&answer, &doubted) => {
                    if let Some(peer) = author(&doubted) {
                        self.auditor.judge(peer, Outcome::Contradicted(Trust::Vouched));
                    }
                }
                _ => {}
            }
            self.finished.push(first);
        }
    }

    fn trees(&mut self) -> impl Iterator<Item = &mut Tree> {
        self.searching.iter_mut().chain(self.unchecked.front_mut()).map(|position| &mut position.tree)
    }
}

fn contradicts(answer: &Answer, doubted: &Answer) -> bool {
    !doubted.is_complete || (chance(doubted.score) - chance(answer.score)).abs() > CONTRADICTION
}

fn author(answer: &Answer) -> Option<PeerKey> {
    answer.workers.first().map(|&(peer, _)| peer)
}

impl Planner for ReviewPlanner {
    fn plan(&mut self, now: Instant, pools: &[EnginePool], held: &[OrderId]) {
        let pool = pools.iter().find(|pool| pool.engine.id == self.engine.id);
        self.has_workers = pool.is_some();
        self.search(now, pool.map(|pool| pool.capacity).unwrap_or_default(), held);
        self.check(now, pool, held);
    }

    fn orders(&self) -> Vec<&Order> {
        self.searching.iter().chain(self.unchecked.front()).flat_map(|position| position.tree.orders()).collect()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        self.trees()
            .find(|tree| tree.has_issued(order))
            .map_or(Ok(()), |tree| tree.on_report(order, report, signed, trust))
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.verdicts.drain(..).chain(self.auditor.take_verdicts()).collect()
    }

    fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        self.searching.iter_mut().for_each(|position| position.tree.discredit(peer, is_banned));
    }

    fn is_done(&self) -> bool {
        self.waiting.is_empty() && self.searching.is_empty() && self.unchecked.is_empty()
    }
}
