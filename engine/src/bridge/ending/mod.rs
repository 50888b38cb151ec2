//! The search of an ending over all its worlds together: Cazenave and Ventos's αμ, run to the last trick.
//!
//! The player must choose one card for all the worlds that he cannot tell apart, so a guess stays a guess. The
//! opponents see everything and know his plan. A defender's partner plays his cheapest double-dummy best card.

mod budget;
mod front;
mod oracle;
mod sight;

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use budget::Budget;
use front::{Front, Outcome};
use oracle::Oracle;
use sight::Sight;

use super::card::{Card, Cards};
use super::contract::imps;
use super::{Problem, Scoring, Skipped, Solution, View, Worlds};

/// Beyond these the search hardly ever ends within its budget, so it does not start.
const MAX_TRICKS: u8 = 7;
const MAX_WORLDS: u64 = 2000;

/// For every world, the tricks that each card takes when the best single strategy follows it.
pub(super) fn search(
    worlds: &Worlds,
    scoring: Scoring,
    nodes: u64,
    stop: &mut dyn FnMut() -> bool,
) -> Result<Vec<Solution>, Skipped> {
    let view = worlds.view();
    let all = (view.tricks_left() <= MAX_TRICKS).then(|| worlds.all(MAX_WORLDS)).flatten().ok_or(Skipped::TooEarly)?;
    let side = view.turn().side();
    let budget = Budget::new(nodes, stop);
    let marked = sight::marked(view, &all);
    let mut search = Search { view, side, marked, oracle: Oracle::new(side), fronts: HashMap::new(), budget };
    let sight = search.sight(&all[0]);

    let unlimited = vec![view.tricks_left(); all.len()];
    let mut options = Vec::new();
    let mut ideal = vec![0; all.len()];
    for run in view.choices() {
        let plays = everywhere(&all, run);
        let ceiling = search.ceiling(&all, &plays, &unlimited)?;
        ideal.iter_mut().zip(&ceiling).for_each(|(ideal, &tricks)| *ideal = tricks.max(*ideal));
        options.push((run, plays, ceiling));
    }
    let mut by_card = Vec::new();
    for (run, plays, ceiling) in options {
        let front = search.follow(&all, &plays, &sight, &ceiling)?;
        let best = front.0.into_iter().max_by_key(|outcome| worth(view, scoring, outcome, &ideal));
        by_card.extend(std::iter::repeat_n(best.expect("a front is never empty"), run.len().into()));
    }
    Ok((0..all.len()).map(|world| Solution::new(by_card.iter().map(|outcome| outcome[world]))).collect())
}

/// Ranks strategies: by the scoring, and then by score.
fn worth(view: &View, scoring: Scoring, outcome: &[u8], ideal: &[u8]) -> (i32, i32) {
    let in_world = |(&taken, &ideal): (&u8, &u8)| match scoring {
        Scoring::Make => (view.own_score(taken) > 0).into(),
        Scoring::Imps => imps(view.own_score(taken) - view.own_score(ideal)),
        Scoring::Matchpoints => i32::from(taken),
    };
    (outcome.iter().zip(ideal).map(in_world).sum(), outcome.iter().map(|&taken| view.own_score(taken)).sum())
}

/// A card played in one of a node's worlds.
#[derive(Clone, Copy)]
struct Play {
    world: usize,
    card: Card,
}

/// The same card, one of a run of equals, in every world.
fn everywhere(worlds: &[Problem], run: Cards) -> Vec<Play> {
    run.first().into_iter().flat_map(|card| (0..worlds.len()).map(move |world| Play { world, card })).collect()
}

/// A node is the worlds that look the same to the player. Its outcomes count the side's tricks from the current one on.
///
/// Each node has a ceiling: for each world, the most tricks that can still matter to the nodes above. It is never more
/// than the double-dummy result, and outcomes are cut off at it, so nothing is spent on punishing an opponent's
/// blunder.
struct Search<'a> {
    view: &'a View,
    side: usize,
    marked: Cards,
    oracle: Oracle,
    /// Nodes at the start of a trick.
    fronts: HashMap<(Vec<Problem>, Outcome), Rc<Front>>,
    budget: Budget<'a>,
}

impl Search<'_> {
    fn sight(&self, position: &Problem) -> Sight {
        let hidden = self.view.hidden_seats().map(|seat| position.hands[seat as usize]).collect();
        Sight::new(position, hidden, self.marked)
    }

    /// Lowers a ceiling to the double-dummy results of one play in each world.
    fn ceiling(&mut self, worlds: &[Problem], plays: &[Play], above: &[u8]) -> Result<Outcome, Skipped> {
        let tricks = |&Play { world, card }| self.oracle.tricks(&worlds[world], card, above[world], &mut self.budget);
        plays.iter().map(tricks).collect()
    }

    fn new_trick(&mut self, worlds: Vec<Problem>, ceiling: Outcome) -> Result<Rc<Front>, Skipped> {
        let key = (worlds, ceiling);
        if let Some(front) = self.fronts.get(&key) {
            return Ok(front.clone());
        }
        let front = Rc::new(self.node(&key.0, &self.sight(&key.0[0]), &key.1)?);
        self.fronts.insert(key, front.clone());
        Ok(front)
    }

    fn node(&mut self, worlds: &[Problem], sight: &Sight, ceiling: &[u8]) -> Result<Front, Skipped> {
        let turn = worlds[0].trick.turn();
        if worlds.len() == 1 || worlds[0].tricks_left() <= 1 {
            return Ok(Front(vec![ceiling.to_vec()]));
        }
        if turn.side() == self.side && self.view.hands[turn as usize].is_some() {
            return self.choose(worlds, sight, ceiling);
        }
        let mut plays = Vec::new();
        for (world, position) in worlds.iter().enumerate() {
            if turn.side() == self.side {
                plays.push(Play { world, card: self.partners_card(position)? });
                continue;
            }
            for run in position.choices() {
                // Of equal cards, one for each look that they have.
                let mut last = None;
                let distinct = run.iter().filter(|&card| last.replace(sight.look(card)) != Some(sight.look(card)));
                plays.extend(distinct.map(|card| Play { world, card }));
            }
        }
        self.follow(worlds, &plays, sight, ceiling)
    }

    fn partners_card(&mut self, position: &Problem) -> Result<Card, Skipped> {
        let mut best = None;
        for card in position.choices().filter_map(Cards::last) {
            best = best.max(Some((self.oracle.tricks(position, card, u8::MAX, &mut self.budget)?, card.depth(), card)));
        }
        Ok(best.expect("a position has a legal card").2)
    }

    /// The player's turn: the same card in every world.
    fn choose(&mut self, worlds: &[Problem], sight: &Sight, above: &[u8]) -> Result<Front, Skipped> {
        let mut options = Vec::new();
        for run in worlds[0].choices() {
            let plays = everywhere(worlds, run);
            options.push((self.ceiling(worlds, &plays, above)?, plays));
        }
        options.sort_by_cached_key(|(ceiling, _)| Reverse(ceiling.iter().map(|&t| u32::from(t)).sum::<u32>()));
        let mut front = Front::default();
        for (ceiling, plays) in options {
            // A card that cannot do better even double dummy needs no search.
            if !front.covers(&ceiling) {
                for outcome in self.follow(worlds, &plays, sight, &ceiling)?.0 {
                    front.insert(outcome, &mut self.budget)?;
                }
            }
        }
        Ok(front)
    }

    /// The player answers each thing he may see in its own way, and in each world gets the worst of its plays.
    fn follow(&mut self, worlds: &[Problem], plays: &[Play], sight: &Sight, ceiling: &[u8]) -> Result<Front, Skipped> {
        self.budget.spend(2 * plays.len())?;
        let mut branches = BTreeMap::<_, Vec<(Problem, usize)>>::new();
        for &Play { world, card } in plays {
            let (mut next, winner) = worlds[world].after(card);
            if winner.is_some() {
                sight.forget(&mut next);
            }
            branches.entry((sight.look(card).unwrap_or(card), winner)).or_default().push((next, world));
        }
        let mut front = Front(vec![ceiling.to_vec()]);
        for ((_, winner), mut steps) in branches {
            let won = u8::from(winner.is_some_and(|winner| winner.side() == self.side));
            // Earlier branches may have shown that less is at stake, or nothing.
            let ceiling = front.ceiling();
            steps.retain(|&(_, world)| ceiling[world] > won);
            if steps.is_empty() {
                continue;
            }
            steps.sort_unstable();
            let groups = || steps.chunk_by(|a, b| a.0 == b.0);
            let at_stake =
                |group: &[(Problem, usize)]| group.iter().fold(0, |most, step| most.max(ceiling[step.1] - won));
            let (next, stakes): (Vec<_>, Outcome) = groups().map(|group| (group[0].0, at_stake(group))).unzip();
            let below = match winner {
                Some(_) => self.new_trick(next, stakes)?,
                None => Rc::new(self.node(&next, sight, &stakes)?),
            };
            let mut branch = Front::default();
            for outcome in &below.0 {
                let mut lifted = ceiling.clone();
                for (group, tricks) in groups().zip(outcome) {
                    group.iter().for_each(|&(_, world)| lifted[world] = lifted[world].min(tricks + won));
                }
                branch.insert(lifted, &mut self.budget)?;
            }
            front = front.meet(&branch, &mut self.budget)?;
        }
        Ok(front)
    }
}
