//! One mate problem on some workers.
//!
//! One of them, the lead, solves the whole problem, as it would alone. Half of
//! the others race it with other orders of moves, and the rest share the most-proving nodes of the tree. They are a team, and
//! tell each other their verdicts. Once it is proved, the lead alone works out the main line and then the shortest mate.

use std::collections::BTreeMap;
use std::time::Duration;

use tr::tr;
use yomiai_engine::mate::Proof;
use yomiai_engine::shogi::Move;
use yomiai_protocol::{Finding, MateFinding, PeerKey, Report, Trust};

use super::goal::{Conclusion, Solved};
use super::main_line::{LineCodes, MainLineTask, likelier};
use super::orders::{OpenOrder, Question};
use super::proof_tree::{self, Claimant, ProofTree, ROOT, State};
use crate::jobs::named_task::NamedTask;
use crate::leasing::{Auditor, Impossible, Order, OrderId, Outcome, Team};
use crate::time::Instant;

/// Most problems are solved within this time, and are not worth sharing.
const HEAD_START: Duration = Duration::from_millis(50);
/// Workers are moved each time that the search has run longer by this fraction, but stay for two round trips at least.
const MOVE_FRACTION: u32 = 24;
/// The plies of its most-proving line that a worker reports.
const FORKS: u8 = 12;
const MOST_RACERS: usize = 16;
/// More helpers than this are not in the team.
const MOST_TEAM_HELPERS: usize = 16;
/// A main line that no worker has taken for this long goes to a trusted one, since older releases do not know the task.
const UNHELD: Duration = Duration::from_millis(200);

/// What the lead is doing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Proving,
    MainLine,
    Shortest,
}

pub struct Problem {
    pub question: Question,
    /// How often it has been resumed.
    pub turns: u32,
    stage: Stage,
    /// Who ended the last stage.
    prover: Option<PeerKey>,
    /// Since when the lead's order has had no holder.
    unheld: Option<Instant>,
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

fn team(order: u64) -> Option<Team> {
    Some(Team { number: (order >> 32) as usize, parent: None })
}

impl Problem {
    /// Problems with different serials never use the same id for an order.
    pub fn new(now: Instant, serial: u64, question: Question, standard: Trust) -> Problem {
        let orders = serial << 32;
        let mut lead = OpenOrder::new(orders, question.task(&question.node, (0, 0), false), ROOT);
        lead.order.team = team(orders);
        Problem {
            tree: ProofTree::new(question.node.clone()),
            question,
            turns: 0,
            stage: Stage::Proving,
            prover: None,
            unheld: None,
            started: now,
            lead,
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
        self.started.checked_add(self.question.goal.time?)
    }

    /// The order of a racer or a helper.
    fn post(&mut self, index: usize, role: (u8, u16), is_in_team: bool) -> OpenOrder {
        self.orders += 1;
        let mut posted = OpenOrder::new(self.orders, self.question.task(&self.tree.node(index), role, false), index);
        posted.order.rank = 1;
        posted.order.team = team(self.orders).filter(|_| is_in_team);
        posted
    }

    /// Begins again after having been set aside, if possible where it was.
    pub fn resume(&mut self, now: Instant) {
        self.turns += 1;
        self.started = now;
        self.next_move = now + HEAD_START;
        self.racers.clear();
        self.helpers.clear();
        self.helpers_wanted = 0;
        self.repost(self.lead.order.suspect);
    }

    pub fn started(&self) -> Instant {
        self.started
    }

    /// Brings the orders up to date, and says whether the problem is over.
    pub fn plan(&mut self, now: Instant, helpers: usize, round_trip: Duration, held: &[OrderId]) -> bool {
        let is_unheld = self.stage == Stage::MainLine && !self.is_audited() && !held.contains(&self.lead.order.id);
        self.unheld = is_unheld.then(|| self.unheld.unwrap_or(now));
        if self.unheld.is_some_and(|since| now >= since + UNHELD) {
            self.repost(self.prover);
        }
        let helpers = if now >= self.started + HEAD_START && self.tree.nodes[ROOT].is_open() { helpers } else { 0 };
        // A few workers gain more by racing than on the tree.
        let racers = if helpers < 4 { helpers } else { (helpers / 2).min(MOST_RACERS) };
        self.racers.truncate(racers);
        while self.racers.len() < racers {
            let racer = self.post(ROOT, (0, self.racers.len() as u16 + 1), true);
            self.racers.push(racer);
        }
        let helpers = helpers - racers;
        if std::mem::take(&mut self.is_stale) || now >= self.next_move || helpers != self.helpers_wanted {
            let chosen = self.tree.choose(helpers, self.helpers.iter().map(|helper| helper.index));
            self.helpers.retain(|helper| chosen.contains(&helper.index));
            for index in chosen {
                if self.helpers.iter().all(|helper| helper.index != index) {
                    let mut helper = self.post(index, (FORKS, 0), helpers <= MOST_TEAM_HELPERS);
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
        self.deadline().into_iter().chain(self.unheld.map(|since| since + UNHELD)).fold(self.next_move, Instant::min)
    }

    pub fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        by: Claimant,
        auditor: &mut Auditor<()>,
    ) -> Result<(), Impossible> {
        let is_lead = order == self.lead.order.id;
        self.nodes.insert(report.lease.serial, (by.0, report.nodes));
        if is_lead && self.stage == Stage::MainLine {
            return self.take_main_line(report, by);
        }
        let posted = [&mut self.lead]
            .into_iter()
            .chain(&mut self.racers)
            .chain(&mut self.helpers)
            .find(|posted| posted.order.id == order);
        let (Some(posted), Finding::Mate(finding)) = (posted, &report.finding) else {
            return Err(Impossible::other_kind());
        };
        let index = posted.index;
        match finding {
            MateFinding::Mate(piece) => {
                let Some(bytes) = posted.collect(piece, report.lease.serial)? else { return Ok(()) };
                let proof = proof_tree::check(&bytes, &self.tree.node(index))?;
                if is_lead && self.stage == Stage::Shortest {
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
                self.conclusion =
                    Conclusion::Mate { line: proof.line().to_vec(), proof, is_shortest: false, main_line: None };
                self.begin_next_stage(last);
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

    /// Goes on to whatever else is asked of a mate. Only a trusted worker can say that none is shorter.
    fn begin_next_stage(&mut self, last: Claimant) {
        let Question { node, goal, .. } = &self.question;
        let wanted = [(Stage::MainLine, goal.main_line_nodes(node.root()).is_some()), (Stage::Shortest, goal.shortest)];
        match wanted.into_iter().find(|&(stage, is_wanted)| is_wanted && stage > self.stage) {
            Some((stage, _)) => self.stage = stage,
            None => return self.is_final = true,
        }
        self.prover = Some(last.0);
        self.repost((last.1 == Trust::Stranger).then_some(last.0));
    }

    fn take_main_line(&mut self, report: &Report, by: Claimant) -> Result<(), Impossible> {
        let Finding::Extension(bytes) = &report.finding else { return Err(Impossible::other_kind()) };
        if by.1 == Trust::Stranger {
            self.repost(Some(by.0));
            return Ok(());
        }
        if let Conclusion::Mate { main_line, proof, .. } = &mut self.conclusion
            && !bytes.is_empty()
        {
            let line = postcard::from_bytes::<LineCodes>(bytes)
                .ok()
                .and_then(|line| line.main_line(self.question.node.root()));
            let line = line.ok_or_else(|| Impossible(tr!("a main line that does not mate")))?;
            *main_line = Some(likelier(line, proof));
        }
        if report.finished {
            self.begin_next_stage(by);
        }
        Ok(())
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
        } else if let Conclusion::Mate { main_line, .. } = &mut self.conclusion {
            let main_line = main_line.take();
            let is_shortest = end.is_some();
            let line = if is_shortest { line } else { proof.line().to_vec() };
            self.finish(Conclusion::Mate { proof, line, is_shortest, main_line });
        }
        Ok(())
    }

    /// Has the lead begin again: with a suspect, on the most trusted other worker.
    fn repost(&mut self, suspect: Option<PeerKey>) {
        let follows = Some(self.lead.order.id);
        let Question { node, goal, .. } = &self.question;
        let task = match goal.main_line_nodes(node.root()).filter(|_| self.stage == Stage::MainLine) {
            Some(nodes) => MainLineTask { start: node.root().to_string(), nodes }.to_task(),
            None => self.question.task(node, (0, 0), self.stage == Stage::Shortest),
        };
        self.orders += 1;
        self.unheld = None;
        self.lead = OpenOrder::new(self.orders, task, ROOT);
        self.lead.order.team = team(self.orders).filter(|_| self.stage == Stage::Proving && suspect.is_none());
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
        let mut solved = Solved {
            number: self.question.number,
            conclusion: self.conclusion.clone(),
            cooks: None,
            elapsed: now - self.started,
            workers: BTreeMap::new(),
        };
        solved.add_workers(self.nodes.values().copied());
        solved
    }
}
