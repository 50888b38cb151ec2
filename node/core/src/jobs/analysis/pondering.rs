//! The prediction tree on the opponent's time: teams on the replies that may come in place of the predicted one.
//!
//! The job's own position is that after the predicted reply. A rival team searches the position before it, without that reply
//! and without those that the teams before it have chosen, as the paper's "other moves" leaf does. So it finds the next best
//! reply and spends most of its nodes below that. Its entries reach every table, and are there if that reply is played.
//!
//! Workers are shared out by the chance of each reply, which follows from how much worse it scores than the predicted one.

use std::time::Duration;

use yomiai_engine::shogi::Move;
use yomiai_protocol::{Budget, MoveSet, Report, Task};

use super::request::Request;
use super::results::findings::Findings;
use super::strategies::method::Context;
use crate::jobs::evidence::Evidence;
use crate::jobs::shogi::codes;
use crate::leasing::{Impossible, Order, OrderId, Team};
use crate::time::Instant;

/// The odds of the second and third reply against the predicted one, if they score the same as it.
const LEVEL_ODDS: [f64; 2] = [0.6, 0.4];
/// A reply that scores this many centipawns worse is e times less likely.
const SCORE_SCALE: f64 = 90.0;
/// A reply is believed to be at most this much better than the predicted one.
const MOST_LEAD: f64 = 120.0;
/// How much worse a reply is taken to be until it has been searched deeply enough to tell.
const USUAL_DEFICIT: f64 = 50.0;
const TELLING_DEPTH: u16 = 5;
/// A team's speed grows with this power of its workers.
const TEAM_EXPONENT: f64 = 0.6;
/// Workers are first shared out anew after this long, and then each time that the job has run half as long again.
const FIRST_REVIEW: Duration = Duration::from_millis(300);
/// Rival teams are numbered from here, above any team of the job's own position.
const FIRST_TEAM: usize = 1 << 16;

/// The team that looks for one other reply.
struct Rival {
    excluded: Vec<Move>,
    findings: Findings,
    orders: Vec<Order>,
    /// Whether a search has found all that there is to find, such as a mate.
    is_solved: bool,
}

impl Rival {
    /// Its reply, and that reply's worth to the opponent.
    fn choice(&self) -> Option<(Move, i16)> {
        let best = self.findings.ranking(&[]).lines.into_iter().next()?;
        (best.depth >= TELLING_DEPTH || self.is_solved).then(|| (best.line.moves[0], best.line.score.code()))
    }
}

pub struct Pondering {
    /// For the position before the predicted reply.
    before: Request,
    predicted: Move,
    rivals: Vec<Rival>,
    next_review: Instant,
    /// The job's cores at the last review.
    cores: usize,
}

impl Pondering {
    /// `None` if the request is not one to ponder on with a tree.
    pub fn new(started: Instant, request: &Request) -> Option<Pondering> {
        let game = request.game();
        let &predicted = game.moves().last().filter(|_| request.ponders_widely())?;
        let before = Request::at_ply(game, game.moves().len() - 1, request.limit).ok()?;
        Some(Pondering { before, predicted, rivals: Vec::new(), next_review: started, cores: 0 })
    }

    /// Brings the rival teams up to date, and says how many workers they take.
    pub fn plan(&mut self, job: &mut Context) -> usize {
        let cores = job.capacity.cores - job.capacity.stragglers;
        if job.now >= self.next_review || cores != self.cores {
            self.cores = cores;
            self.next_review = job.now + FIRST_REVIEW.max((job.now - job.started) / 2);
            self.choose_exclusions();
            let sizes = share_out(cores, &self.odds(job));
            for (index, size) in sizes.into_iter().enumerate() {
                self.resize(index, size, job);
            }
        }
        self.orders().count()
    }

    /// Has each team leave out what those before it have chosen. One whose exclusions change starts again.
    fn choose_exclusions(&mut self) {
        let mut excluded = vec![self.predicted];
        for index in 0..LEVEL_ODDS.len().min(self.before.moves().len().saturating_sub(1)) {
            if self.rivals.get(index).is_none_or(|rival| rival.excluded != excluded) {
                self.rivals.truncate(index);
                let findings = Findings::new(&self.before);
                self.rivals.push(Rival { excluded: excluded.clone(), findings, orders: Vec::new(), is_solved: false });
            }
            let Some((choice, _)) = self.rivals[index].choice() else { return self.rivals.truncate(index + 1) };
            excluded.push(choice);
        }
    }

    /// Of each rival's reply against the predicted one.
    fn odds(&self, job: &Context) -> Vec<f64> {
        let own = job.findings.ranking(&[]).lines.into_iter().next().filter(|best| best.depth >= TELLING_DEPTH);
        let predicted_worth = own.map(|best| -f64::from(best.line.score.code()));
        // A later reply is no better than an earlier one.
        let mut least_deficit = -MOST_LEAD;
        let odds = |(rival, level_odds): (&Rival, f64)| {
            let deficit =
                predicted_worth.zip(rival.choice()).map(|(predicted, (_, worth))| predicted - f64::from(worth));
            least_deficit = least_deficit.max(deficit.unwrap_or(USUAL_DEFICIT));
            if rival.is_solved { 0.0 } else { level_odds * (-least_deficit / SCORE_SCALE).exp() }
        };
        self.rivals.iter().zip(LEVEL_ODDS).map(odds).collect()
    }

    fn resize(&mut self, index: usize, size: usize, job: &mut Context) {
        let rival = &mut self.rivals[index];
        rival.orders.truncate(size);
        for member in rival.orders.len()..size {
            let moves = MoveSet::Except(codes(&rival.excluded));
            let task = job.open_orders.search_task(self.before.game(), moves, 1, member as u16 + 1, Budget::default());
            let team = Team { number: FIRST_TEAM + index, parent: Some(0) };
            rival.orders.push(Order { rank: 1 + index, team: Some(team), ..job.open_orders.draft(task) });
        }
    }

    pub fn orders(&self) -> impl Iterator<Item = &Order> {
        self.rivals.iter().flat_map(|rival| &rival.orders)
    }

    pub fn task(&self, id: OrderId) -> Option<&Task> {
        self.orders().find(|order| order.id == id).map(|order| &order.task)
    }

    /// Takes in a report on one of its orders. It only steers the workers, and is no part of any answer.
    pub fn on_report(&mut self, id: OrderId, evidence: Evidence, report: &Report) -> Result<(), Impossible> {
        let Some(rival) = self.rivals.iter_mut().find(|rival| rival.orders.iter().any(|order| order.id == id)) else {
            return Ok(());
        };
        rival.findings.add(evidence, report)?;
        if report.finished {
            rival.is_solved = true;
            rival.orders.clear();
        }
        Ok(())
    }

    pub fn wake_at(&self) -> Instant {
        self.next_review
    }
}

/// The workers of each rival team, given the odds of its reply. The predicted reply has the rest, and at least one.
///
/// Strength grows with the logarithm of the work behind a move, and the move itself gets about as long as the pondering.
/// Each worker goes where it adds most to that.
fn share_out(cores: usize, odds: &[f64]) -> Vec<usize> {
    let worth = |workers: usize| (workers as f64 / cores as f64).powf(TEAM_EXPONENT).ln_1p();
    let odds: Vec<f64> = [1.0].into_iter().chain(odds.iter().copied()).collect();
    let mut sizes = vec![0; odds.len()];
    sizes[0] = 1;
    for _ in 1..cores {
        let gain = |team: usize| odds[team] * (worth(sizes[team] + 1) - worth(sizes[team]));
        let best = (0..odds.len()).max_by(|&a, &b| gain(a).total_cmp(&gain(b))).unwrap_or(0);
        sizes[best] += 1;
    }
    sizes.split_off(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workers_follow_the_odds() {
        assert_eq!(share_out(1, &[0.9, 0.9]), [0, 0]);
        assert_eq!(share_out(8, &[0.01, 0.0]), [0, 0]);
        assert_eq!(share_out(8, &[0.6, 0.2]), [2, 1]);
        assert_eq!(share_out(30, &[1.0, 1.0]), [10, 10]);
    }
}
