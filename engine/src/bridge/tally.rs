//! The answer: solved worlds summed into figures for each card.
//!
//! Every sum is of integers, so the order in which worlds arrive cannot change a digit.

use std::cmp::Reverse;

use super::card::{Card, Cards};
use super::contract::imps;
use super::method::{Method, Scoring};
use super::{Solution, View, Worlds, ending, habit};

/// The chance, over all looks together, of calling a card clear that is worse than another by more than the tolerance.
const RISK: f64 = 0.05;
/// The loss that does not matter, as a share of the swing between making the contract and going one down.
const TOLERANCE: f64 = 0.01;
/// At IMPs, a card this many standard errors behind the leader still counts as level with it.
const LEVEL_WITHIN: f64 = 2.0;

/// A mean over the worlds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// Its standard error: 0 if the method is exact, and infinite before the second sampled world.
    pub error: f64,
}

/// How one legal card does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Figures {
    /// The card.
    pub card: Card,
    /// Declarer's tricks at the end of the play.
    pub tricks: Estimate,
    /// The chance that declarer makes the contract, in percent.
    pub make: Estimate,
    /// Declarer's duplicate score.
    pub score: Estimate,
    /// IMPs for the side on turn, against the card that does best in each world: never above 0.
    pub imps: Estimate,
    /// Matchpoints for the side on turn, in percent, against a field that plays each distinct card equally often.
    pub matchpoints: Estimate,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sum {
    values: i64,
    squares: i64,
}

impl Sum {
    fn add(&mut self, value: i32) {
        self.values += i64::from(value);
        self.squares += i64::from(value).pow(2);
    }

    /// The sum of squared deviations from the mean.
    fn spread(self, count: f64) -> f64 {
        (self.squares as f64 - (self.values as f64).powi(2) / count).max(0.0)
    }
}

/// The sums for one run of equal cards.
#[derive(Clone, Debug, Default)]
struct Choice {
    cards: Cards,
    tricks: Sum,
    makes: Sum,
    score: Sum,
    imps: Sum,
    /// Two for each choice beaten and one for each tied with, itself included.
    matchpoints: Sum,
    /// The lead over each choice, under the tally's scoring.
    leads: [Sum; 13],
}

/// Collects the solutions of worlds, and says which card is best.
#[derive(Clone, Debug)]
pub struct Tally {
    view: View,
    scoring: Scoring,
    method: Method,
    worlds: u64,
    choices: Vec<Choice>,
}

impl Tally {
    /// A budget for [`Tally::new`] that takes a second or two when it is all used.
    pub const ENDING_NODES: u64 = 20_000_000;

    /// Decides the method. An ending is searched here and now, within `nodes` and until `stop` returns true; if that
    /// succeeds the tally comes back complete. Otherwise it is empty, and waits for solved worlds.
    pub fn new(worlds: &Worlds, scoring: Scoring, nodes: u64, mut stop: impl FnMut() -> bool) -> Self {
        let (method, solutions) = match worlds.all(1) {
            Some(_) => (Method::DoubleDummy, Vec::new()),
            None => match ending::search(worlds, scoring, nodes, &mut stop) {
                Ok(solutions) => (Method::AlphaMu, solutions),
                Err(why) => (Method::Sampling(why), Vec::new()),
            },
        };
        let view = worlds.view().clone();
        let choices = view.choices().map(|cards| Choice { cards, ..Choice::default() }).collect();
        let mut tally = Self { view, scoring, method, worlds: 0, choices };
        solutions.iter().for_each(|solution| tally.count(solution));
        tally
    }

    /// Where the figures come from.
    pub fn method(&self) -> Method {
        self.method
    }

    /// How many worlds have been counted.
    pub fn worlds(&self) -> u64 {
        self.worlds
    }

    /// Whether the figures are exact, so that no more worlds are wanted.
    pub fn is_complete(&self) -> bool {
        self.worlds > 0 && !matches!(self.method, Method::Sampling(_))
    }

    /// Counts the solution of one of the worlds that this tally was made for, unless it is complete.
    ///
    /// Quick worlds differ from slow ones, so count worlds 0 to n with no gaps, not whichever are solved first.
    pub fn add(&mut self, solution: &Solution) {
        if !self.is_complete() {
            self.count(solution);
        }
    }

    fn count(&mut self, solution: &Solution) {
        let view = &self.view;
        let mut tricks = solution.tricks();
        let of_run = |choice: &Choice| tricks.nth(usize::from(choice.cards.len()) - 1).unwrap_or(0);
        let taken: Vec<u8> = self.choices.iter().map(of_run).map(|taken| taken.min(view.tricks_left())).collect();
        let most = taken.iter().copied().max().unwrap_or(0);
        let mut worths = Vec::new();
        for (choice, &own) in self.choices.iter_mut().zip(&taken) {
            let tricks = view.declarer_tricks(own);
            let score = view.own_score(own);
            let imps = imps(score - view.own_score(most));
            let matchpoints = taken.iter().map(|other| own.cmp(other) as i32 + 1).sum();
            choice.tricks.add(tricks.into());
            choice.makes.add((tricks >= view.contract.target()).into());
            choice.score.add(view.contract.score(tricks, view.vulnerable));
            choice.imps.add(imps);
            choice.matchpoints.add(matchpoints);
            worths.push(match self.scoring {
                Scoring::Make => (score > 0).into(),
                Scoring::Imps => imps,
                Scoring::Matchpoints => matchpoints,
            });
        }
        for (choice, own) in self.choices.iter_mut().zip(&worths) {
            choice.leads.iter_mut().zip(&worths).for_each(|(lead, other)| lead.add(own - other));
        }
        self.worlds += 1;
    }

    /// Every legal card, equals too, in order. Empty until a world has been counted.
    pub fn cards(&self) -> Vec<Figures> {
        let count = self.worlds as f64;
        let estimate = |sum: Sum, unit: f64| {
            let error = match self.worlds {
                _ if self.is_complete() => 0.0,
                1 => f64::INFINITY,
                _ => unit * (sum.spread(count) / (count - 1.0) / count).sqrt(),
            };
            Estimate { mean: unit * sum.values as f64 / count, error }
        };
        let figures = |choice: &Choice, card| Figures {
            card,
            tricks: estimate(choice.tricks, 1.0),
            make: estimate(choice.makes, 100.0),
            score: estimate(choice.score, 1.0),
            imps: estimate(choice.imps, 1.0),
            matchpoints: estimate(choice.matchpoints, 50.0 / self.choices.len() as f64),
        };
        let counted = self.choices.iter().filter(|_| self.worlds > 0);
        counted.flat_map(|choice| choice.cards.iter().map(|card| figures(choice, card))).collect()
    }

    /// The best card for the side on turn. Ties go to the better score, and then to the card that commits to least,
    /// which is also the answer before any world is counted.
    ///
    /// At IMPs, of the cards that the sample cannot tell from the leader, it is the one that makes or beats the
    /// contract most often: overtricks show in any sample, the bad breaks that outweigh them only in a large one.
    pub fn best(&self) -> Card {
        self.chosen().1
    }

    fn chosen(&self) -> (usize, Card) {
        let sign = if self.view.is_declaring() { 1 } else { -1 };
        let mut ranked = habit::preferences(&self.view);
        ranked.sort_by_key(|&(index, _)| {
            let choice = &self.choices[index];
            Reverse((choice.leads[0].values, sign * choice.score.values))
        });
        let leader = ranked[0];
        if self.scoring != Scoring::Imps || self.worlds == 0 || self.is_complete() {
            return leader;
        }
        let is_level = |lead: Sum| lead.values as f64 <= LEVEL_WITHIN * lead.spread(self.worlds as f64).sqrt();
        let level = ranked.into_iter().filter(|&(index, _)| is_level(self.choices[leader.0].leads[index]));
        level.min_by_key(|&(index, _)| Reverse(sign * self.choices[index].makes.values)).unwrap_or(leader)
    }

    /// Whether more worlds are unlikely to find a card that is materially better. It may be asked after every world.
    pub fn is_clear(&self) -> bool {
        if self.worlds == 0 || self.is_complete() {
            return self.is_complete();
        }
        let best = self.chosen().0;
        let count = self.worlds as f64;
        let swing = self.swing();
        let rivals = (0..self.choices.len()).filter(|&rival| rival != best);
        let risk = RISK / rivals.clone().count() as f64;
        // Robbins's normal-mixture boundary on the paired differences, which holds at all sample sizes at once. One
        // full swing is added to their squares, for the bad break that has not been dealt yet.
        rivals.map(|rival| self.choices[best].leads[rival]).all(|lead| {
            let spread = lead.squares as f64 + swing.powi(2);
            let boundary = (spread * (spread / (swing * risk).powi(2)).ln()).sqrt();
            lead.values as f64 + count * TOLERANCE * swing > boundary
        })
    }

    /// What the contract is worth, in the scoring's own units.
    fn swing(&self) -> f64 {
        let View { contract, vulnerable, .. } = self.view;
        let score = |tricks| contract.score(tricks, vulnerable);
        match self.scoring {
            Scoring::Make => 1.0,
            Scoring::Imps => imps(score(contract.target()) - score(contract.target() - 1)).into(),
            Scoring::Matchpoints => 2.0 * (self.choices.len() - 1) as f64,
        }
    }
}
