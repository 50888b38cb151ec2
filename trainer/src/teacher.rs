//! An endless stream of lessons from the games of a network against itself.
//!
//! A lesson is one move's search: its root, the positions that it evaluated, and some others a move away. So the pupil sees
//! what a search will show it. Most games are played very quickly, since it is different games that a pupil runs short of.
//! Their scores are static. A few are played with care, and their roots have the searched score.

use std::sync::Arc;

use anyhow::Result;
use yomiai_engine::eval::Network;
use yomiai_engine::eval::training::{mirrored, view_of};
use yomiai_engine::search::Score;
use yomiai_engine::search::selfplay::Player;
use yomiai_engine::shogi::{Color, Game, Handicap, Move, Position};

use crate::learning::{Lesson, chance};

/// The most evaluations of one search that are learnt.
const LESSON_POSITIONS: usize = 48;
/// A lesson gets this many positions after random moves too. Each costs a fraction of one that was searched.
const SIDE_POSITIONS: usize = 16;
/// The share of moves that make a lesson. The lessons of neighbouring moves would teach much the same.
const LESSON_SHARE: f32 = 0.35;
/// The other moves get this many times fewer nodes.
const HASTE: u32 = 4;
/// The share of careful games, and how many times the nodes they have.
const CAREFUL_SHARE: f32 = 0.002;
const CAREFUL_FACTOR: f32 = 50.0;
/// The shares of games that start with a handicap, and from the start of an even game although there are openings.
const HANDICAP_SHARE: f32 = 0.06;
const START_SHARE: f32 = 0.1;
/// The share of games in which the kings head for the enemy's camp, from this ply on, and the share of moves that they get.
const ENTERING_SHARE: f32 = 0.06;
const ENTERING_PLY: u32 = 50;
const ENTERING_MOVES: f32 = 0.4;
/// The shares of random moves, in the first plies of a game and later.
const EARLY_PLIES: u32 = 12;
const EARLY_RANDOMNESS: f32 = 0.25;
const RANDOMNESS: f32 = 0.02;
/// A player that leads by this many centipawns moves at random half of the time, which keeps games close for longer.
const CARELESS_LEAD: f32 = 2500.0;
/// A game ends when a player leads by this many.
const DECIDED: i16 = 3500;
const MAX_PLIES: usize = 300;

pub struct Teacher<'a> {
    player: Player,
    openings: &'a [Game],
    nodes: u32,
    rng: fastrand::Rng,
    /// Lessons wait here and are drawn at random, so that a batch has many games in it.
    waiting: Vec<Lesson>,
    least_waiting: usize,
    evaluations: Vec<(Position, i32)>,
    pub games: u64,
}

impl<'a> Teacher<'a> {
    pub fn new(network: Arc<Network>, openings: &'a [Game], nodes: u32, seed: u64) -> Result<Teacher<'a>> {
        Ok(Teacher {
            player: Player::new(network)?,
            openings,
            nodes,
            rng: fastrand::Rng::with_seed(seed),
            waiting: Vec::new(),
            least_waiting: 0,
            evaluations: Vec::new(),
            games: 0,
        })
    }

    /// So many lessons that have not been given before.
    pub fn lessons(&mut self, count: usize) -> impl Iterator<Item = Lesson> {
        /// The pool grows to this by a batch at a time, so that learning starts at once.
        const POOL: usize = 100_000;
        self.least_waiting = (self.least_waiting + count).min(POOL.max(count));
        while self.waiting.len() < self.least_waiting {
            self.play();
        }
        (0..count).map(|_| self.waiting.swap_remove(self.rng.usize(..self.waiting.len())))
    }

    fn start(&mut self) -> Position {
        let draw = self.rng.f32();
        if draw < HANDICAP_SHARE {
            return Handicap::ALL[self.rng.usize(..Handicap::ALL.len())].position();
        }
        let Some(opening) = self.rng.choice(self.openings).filter(|_| draw >= HANDICAP_SHARE + START_SHARE) else {
            return Position::start();
        };
        let moves = opening.moves();
        let plies = moves.len() - self.rng.usize(..=moves.len() / 4);
        moves[..plies].iter().fold(*opening.start(), |position, &m| position.play(m).unwrap_or(position))
    }

    fn play(&mut self) {
        self.games += 1;
        let mut game = Game::new(self.start());
        let is_careful = self.rng.f32() < CAREFUL_SHARE;
        // The others have from a quarter of the nodes to four times as many.
        let factor = if is_careful { CAREFUL_FACTOR } else { 4f32.powf(2.0 * self.rng.f32() - 1.0) };
        let nodes = (self.nodes as f32 * factor) as u32;
        let kings_enter = self.rng.f32() < ENTERING_SHARE;
        let mut was_decided = false;
        while game.moves().len() < MAX_PLIES && game.ending().is_none() {
            let teaches = is_careful || self.rng.f32() < LESSON_SHARE;
            let nodes = if teaches { nodes } else { nodes / HASTE };
            let Some((best, score)) = self.player.think(&game, nodes, &mut self.evaluations) else { return };
            let position = *game.position();
            let is_decided = score.code().abs() >= DECIDED;
            // Exchanges and mates are the search's business.
            let is_calm = position.piece_at(best.to()).is_none() && !is_decided;
            if teaches {
                self.keep_lesson(&position, (is_careful && is_calm).then_some(score));
            }
            let m = self.deviation(&position, score, kings_enter).unwrap_or(best);
            if is_decided && was_decided || game.play(m).is_err() {
                return;
            }
            was_decided = is_decided;
        }
    }

    /// Another move than the best, now and then.
    fn deviation(&mut self, position: &Position, score: Score, kings_enter: bool) -> Option<Move> {
        let turn = position.turn();
        if kings_enter && position.move_number() > ENTERING_PLY && self.rng.f32() < ENTERING_MOVES {
            let rank = |position: &Position| view_of(position, turn).map(|king| king.rank());
            let advances = |&m: &Move| {
                let after = position.play(m).ok().and_then(|next| rank(&next));
                if turn == Color::Black { after < rank(position) } else { after > rank(position) }
            };
            return self.rng.choice(position.legal_moves().into_iter().filter(advances).collect::<Vec<_>>());
        }
        let usual = if position.move_number() <= EARLY_PLIES { EARLY_RANDOMNESS } else { RANDOMNESS };
        let carelessness = (f32::from(score.code()) / CARELESS_LEAD).clamp(0.0, 1.0).powi(2) / 2.0;
        (self.rng.f32() < usual + carelessness).then(|| self.rng.choice(position.legal_moves()))?
    }

    fn keep_lesson(&mut self, root: &Position, searched: Option<Score>) {
        let share = LESSON_POSITIONS as f32 / self.evaluations.len() as f32;
        self.evaluations.retain(|(position, _)| position != root && self.rng.f32() < share);
        if !root.in_check() {
            self.evaluations.insert(0, (*root, self.player.evaluate(&[*root])));
            self.add_side_positions(root);
        }
        self.average_with_mirror_images(root);
        if let Some(score) = searched.filter(|_| !root.in_check()) {
            self.evaluations[0].1 = score.code().into();
        }
        if !self.evaluations.is_empty() {
            let samples = self.evaluations.iter().map(|(position, value)| (position, chance(*value as f32)));
            self.waiting.push(Lesson::new(samples));
        }
    }

    fn add_side_positions(&mut self, root: &Position) {
        let mut moves = root.legal_moves();
        for _ in 0..SIDE_POSITIONS.min(moves.len()) {
            let next = root.play(moves.swap_remove(self.rng.usize(..moves.len())));
            if let Some(next) = next.ok().filter(|next| !next.in_check()) {
                self.evaluations.push((next, self.player.evaluate(&[*root, next])));
            }
        }
    }

    /// A teacher's scores of a position and of its mirror image differ by its own error, of which their mean has less.
    fn average_with_mirror_images(&mut self, root: &Position) {
        let root = mirrored(root);
        self.player.evaluate(&[root]);
        for (position, value) in &mut self.evaluations {
            *value = value.midpoint(self.player.evaluate(&[root, mirrored(position)]));
        }
    }
}
