//! Growing a book: every core searches one position at a time, the likeliest leaf first.
//!
//! Going over the whole book costs time in proportion to its size, so it is done only after the book has changed by a set share.
//! In between, a new position's moves join the leaves with the chances that its own search gives them.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::time::Duration;

use tr::tr;
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Color, Move, Position};
use yomiai_protocol::{Budget, EngineId, Finding, PeerKey, Report, ScoredLine, SignedReport, Trust};

use super::audits::{Audits, compare};
use super::executor::BookTask;
use super::graph::{Book, Edge, NodeId, Source, is_over};
use super::key::Key;
use super::likelihood::{Weighted, heaviest};
use crate::jobs::named_task::NamedTask;
use crate::leasing::{EnginePool, Impossible, Order, OrderId, Outcome, Planner, Verdict};
use crate::time::Instant;

/// The book is surveyed again after one result for every so many of its positions.
const POSITIONS_PER_CHANGE: usize = 32;
/// A survey keeps this many leaves for each that can be searched before the next, since several may lead to one position.
const SPARE_LEAVES: usize = 8;
/// An audit that nobody has taken for this long does not hold up the end.
const AUDIT_PATIENCE: Duration = Duration::from_secs(10);

/// How a book is to grow.
pub struct Growth {
    pub engine: EngineId,
    /// How many it is to have.
    pub positions: usize,
    /// With none, it grows from where it begins.
    pub roots: Vec<Position>,
    /// The player that it is a repertoire for.
    pub side: Option<Color>,
    /// How many moves of a position are kept, and the effort to find them.
    pub moves: u8,
    pub budget: Budget,
}

impl Growth {
    fn order(&self, id: OrderId, position: &Position) -> Order {
        let task = BookTask { sfen: position.to_string(), lines: self.moves, budget: self.budget }.to_task();
        Order { engine: Some(self.engine), rank: id.0 as usize, ..Order::new(id, task) }
    }
}

/// A position to search.
#[derive(Clone, Copy)]
enum Leaf {
    /// By its place among the roots.
    Root(usize),
    After(NodeId, Move),
}

struct Search {
    order: Order,
    position: Position,
    /// `None` for a position that is in the book already.
    reach: Option<f32>,
}

pub struct BookPlanner {
    book: Book,
    growth: Growth,
    /// How many positions it had at first.
    loaded: usize,
    leaves: BinaryHeap<Weighted<Leaf>>,
    /// The results of peers that have been caught, the weightiest last.
    void: Vec<NodeId>,
    searches: BTreeMap<OrderId, Search>,
    /// The positions of those that would add one.
    coming: BTreeSet<Key>,
    audits: Audits,
    /// Since when the running audit has had no holder.
    audit_vacant_since: Option<Instant>,
    orders_made: u64,
    /// Since the last survey.
    changes: usize,
    must_survey: bool,
    /// The most cores that there have been.
    cores: usize,
    is_done: bool,
    /// The results that have yet to be taken, as a book's text.
    news: Vec<u8>,
    /// The nodes that each peer has searched.
    pub workers: BTreeMap<PeerKey, u64>,
}

impl BookPlanner {
    /// `salt` decides which results are audited, and must not be guessable.
    pub fn new(mut book: Book, mut growth: Growth, salt: u64) -> BookPlanner {
        book.link();
        if growth.roots.is_empty() {
            growth.roots = book.own_roots();
        }
        let mut seen = BTreeSet::new();
        growth.roots.retain(|root| !is_over(root) && seen.insert(Key::of(root)));
        let mut planner = BookPlanner {
            loaded: book.len(),
            book,
            growth,
            leaves: BinaryHeap::new(),
            void: Vec::new(),
            searches: BTreeMap::new(),
            coming: BTreeSet::new(),
            audits: Audits::new(salt),
            audit_vacant_since: None,
            orders_made: 0,
            changes: 0,
            must_survey: false,
            cores: 1,
            is_done: false,
            news: Vec::new(),
            workers: BTreeMap::new(),
        };
        planner.survey();
        planner
    }

    pub fn book(&self) -> &Book {
        &self.book
    }

    pub fn book_mut(&mut self) -> &mut Book {
        &mut self.book
    }

    /// The book, with every score backed up.
    pub fn into_book(mut self) -> Book {
        if self.changes > 0 || self.must_survey {
            self.survey();
        }
        self.book
    }

    /// The results since the last call, as a book's text with a blank line after each.
    pub fn take_news(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.news)
    }

    /// Backs the scores up, and finds what to search and to audit next.
    fn survey(&mut self) {
        let Growth { roots, side, .. } = &self.growth;
        let book = &mut self.book;
        let found: Vec<Option<NodeId>> = roots.iter().map(|root| book.find(&Key::of(root))).collect();
        let root_ids: Vec<NodeId> = found.iter().flatten().copied().collect();
        let share = 1.0 / roots.len().max(1) as f32;
        book.link();
        let order = book.children_first(&root_ids);
        book.back_up(&order);
        let book = &self.book;
        let standings = book.standings(&order, &root_ids, share, *side);

        let most = book.len() / POSITIONS_PER_CHANGE * 2 + SPARE_LEAVES * (self.cores + POSITIONS_PER_CHANGE);
        let leaves = book.ids().flat_map(|id| leaves_of(book, id, standings[id.index()].reach, *side));
        self.leaves = heaviest(leaves, most);
        let missing = found.iter().enumerate().filter(|(_, id)| id.is_none());
        self.leaves.extend(missing.map(|(index, _)| Weighted(share, Leaf::Root(index))));

        let repeating: BTreeSet<_> =
            self.searches.values().filter_map(|search| book.find(&Key::of(&search.position))).collect();
        self.void = book.ids().filter(|&id| book.is_void(id) && !repeating.contains(&id)).collect();
        self.void.sort_by_key(|id| Weighted(standings[id.index()].support, ()));
        self.audits.draw(book, &standings, most);
        self.changes = 0;
        self.must_survey = false;
    }

    /// The position that most needs a search, with its reach if it is new.
    fn next_position(&mut self) -> Option<(Position, Option<f32>)> {
        if let Some(id) = self.void.pop() {
            return Some((self.book.position(id), None));
        }
        while self.book.len() + self.coming.len() < self.growth.positions {
            let Weighted(reach, leaf) = self.leaves.pop()?;
            let position = match leaf {
                Leaf::Root(index) => self.growth.roots[index],
                Leaf::After(id, m) => self.book.position(id).play(m).expect("a book's moves are legal"),
            };
            let key = Key::of(&position);
            if self.book.find(&key).is_none() && self.coming.insert(key) {
                return Some((position, Some(reach)));
            }
        }
        None
    }

    /// Posts orders for so many cores, and an audit if one can be run.
    fn post(&mut self, cores: usize, can_audit: bool) {
        // With no core on offer, one order still shows that there is work left.
        while self.searches.len() < cores.max(1)
            && let Some((position, reach)) = self.next_position()
        {
            self.orders_made += 1;
            let order = self.growth.order(OrderId(self.orders_made), &position);
            self.searches.insert(order.id, Search { order, position, reach });
        }
        if can_audit {
            self.audits.start(&self.book, |id| {
                self.orders_made += 1;
                self.growth.order(OrderId(self.orders_made), &self.book.position(id))
            });
        }
    }

    fn file(&mut self, position: &Position, source: Source, depth: u8, edges: &[Edge]) -> NodeId {
        let id = self.book.put(position, source, depth, edges);
        self.book.write_position(id, &mut self.news);
        self.news.push(b'\n');
        self.changes += 1;
        id
    }

    fn on_audit(&mut self, suspect: PeerKey, id: NodeId, depth: u8, edges: &[Edge], trust: Trust) {
        let claimed = self.book.edges(id);
        // A file has backed-up scores, and not those that were reported.
        let is_as_reported = id.index() >= self.loaded || claimed.iter().all(|edge| edge.child().is_none());
        if let Some(outcome) = compare(claimed, edges, trust).filter(|_| is_as_reported) {
            self.must_survey |= outcome != Outcome::Confirmed;
            self.audits.judge(suspect, outcome);
        }
        self.audits.end();
        self.file(&self.book.position(id), Source::Checked, depth, edges);
    }
}

fn leaves_of(book: &Book, id: NodeId, reach: f32, side: Option<Color>) -> impl Iterator<Item = Weighted<Leaf>> {
    let leaves = book.chances(id, side).filter(move |&(edge, chance)| edge.is_leaf() && reach > 0.0 && chance > 0.0);
    // However unlikely a line is, the moves that lead on from it must keep some weight.
    leaves.map(move |(edge, chance)| Weighted((reach * chance).max(f32::MIN_POSITIVE), Leaf::After(id, edge.m)))
}

/// The moves of a finding, the best first.
fn edges_of(position: &Position, lines: &[ScoredLine], most: u8) -> Result<Vec<Edge>, Impossible> {
    let edge = |line: &ScoredLine| {
        let mut moves = line.moves.iter().map(|&code| Move::from_code(code));
        let m = moves.next()??;
        let after = position.play(m).ok()?;
        let reply = moves.next().flatten().filter(|&reply| after.play(reply).is_ok());
        Edge::new(position, m, reply, Score::from_code(line.score)?)
    };
    let edges: Option<Vec<Edge>> = lines.iter().take(most.into()).map(edge).collect();
    let are_distinct =
        |edges: &Vec<Edge>| BTreeSet::from_iter(edges.iter().map(|edge| edge.m.code())).len() == edges.len();
    let mut edges = edges
        .filter(|edges| !edges.is_empty() && are_distinct(edges))
        .ok_or_else(|| Impossible(tr!("a result whose moves are missing, repeated or illegal")))?;
    edges.sort_by_key(|edge| -edge.score);
    Ok(edges)
}

impl Planner for BookPlanner {
    fn plan(&mut self, now: Instant, pools: &[EnginePool], held: &[OrderId]) {
        let pool = pools.iter().find(|pool| pool.engine.id == self.growth.engine);
        let cores = pool.map_or(0, |pool| pool.capacity.cores);
        let can_audit = pool.is_some_and(|pool| pool.is_known);
        if cores > self.cores {
            self.cores = cores;
            self.must_survey |= self.leaves.len() < cores;
        }
        if self.must_survey || self.changes > self.book.len() / POSITIONS_PER_CHANGE {
            self.survey();
        }
        self.post(cores, can_audit);

        let is_vacant = self.audits.auditor.order().is_some_and(|order| !held.contains(&order.id));
        self.audit_vacant_since = is_vacant.then(|| self.audit_vacant_since.unwrap_or(now));
        let is_unattended = self.audit_vacant_since.is_some_and(|since| now >= since + AUDIT_PATIENCE);
        let is_idle = |planner: &BookPlanner| {
            planner.searches.is_empty() && (planner.audits.auditor.order().is_none() || is_unattended)
        };
        // The last results may have changed the main lines.
        if is_idle(self) && self.changes > 0 {
            self.survey();
            self.post(cores, can_audit);
        }
        self.is_done = is_idle(self);
    }

    fn orders(&self) -> Vec<&Order> {
        self.searches.values().map(|search| &search.order).chain(self.audits.auditor.order()).collect()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        if !report.finished {
            return Ok(());
        }
        let Finding::Search(found) = &report.finding else { return Err(Impossible::other_kind()) };
        if let Some(audit) = self.audits.auditor.running().filter(|audit| audit.order.id == order) {
            let check = audit.checks[0].clone();
            let edges = edges_of(&self.book.position(check.claim), &found.lines, self.growth.moves)?;
            self.on_audit(check.suspect, check.claim, found.depth, &edges, trust);
        } else if let Some(&Search { position, reach, .. }) = self.searches.get(&order) {
            let edges = edges_of(&position, &found.lines, self.growth.moves)?;
            self.searches.remove(&order);
            self.coming.remove(&Key::of(&position));
            self.audits.count(trust);
            let source = match trust {
                Trust::Vouched => Source::Checked,
                _ => Source::Unchecked(self.book.author_number(signed.signer())),
            };
            let id = self.file(&position, source, found.depth, &edges);
            self.leaves.extend(leaves_of(&self.book, id, reach.unwrap_or(0.0), self.growth.side));
        }
        let nodes = self.workers.entry(signed.signer()).or_default();
        *nodes = nodes.saturating_add(report.nodes);
        self.is_done = false;
        Ok(())
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.audits.auditor.take_verdicts()
    }

    fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        if is_banned && self.book.discredit(|author| author == peer) {
            self.workers.remove(&peer);
            self.must_survey = true;
            self.is_done = false;
        }
    }

    fn is_done(&self) -> bool {
        self.is_done
    }
}
