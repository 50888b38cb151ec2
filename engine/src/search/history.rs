//! Statistics of which moves have worked, for ordering, reductions and pruning.

use bytemuck::Zeroable;

use crate::memory::prefetch;
use crate::shogi::{Color, Kind, Move, Piece, Position, Square};

/// Every counter stays within this.
const LIMIT: i32 = 16_000;

/// A kind of piece arriving on a square.
const ARRIVALS: usize = Kind::COUNT * Square::COUNT;

/// A move as later moves see it: who put what where. The default stands for no move.
#[derive(Clone, Copy, Default)]
pub struct Context(u16);

impl Context {
    pub fn of(position: &Position, m: Move) -> Context {
        Context((1 + Piece::new(position.turn(), position.lander(m)).index() * Square::COUNT + m.to().index()) as u16)
    }
}

#[derive(Clone, Copy, Zeroable)]
struct Counter(i16);

impl Counter {
    /// Moves towards the limit by less the nearer it is, so that old evidence fades.
    fn add(&mut self, bonus: i32) {
        let old = i32::from(self.0);
        self.0 = (old + bonus - old * bonus.abs() / LIMIT) as i16;
    }
}

#[derive(Zeroable)]
pub struct History {
    by_squares: [[[Counter; Square::COUNT]; Move::ORIGINS]; 2],
    /// By the move one ply earlier, and by the move two plies earlier.
    continuations: [[[Counter; ARRIVALS]; 1 + 2 * ARRIVALS]; 2],
    captures: [[[Counter; Kind::COUNT + 1]; ARRIVALS]; 2],
}

fn arrival(position: &Position, m: Move) -> usize {
    position.lander(m).index() * Square::COUNT + m.to().index()
}

fn victim(position: &Position, m: Move) -> usize {
    position.kind_at(m.to()).map_or(Kind::COUNT, Kind::index)
}

/// The counters that judge the quiet moves of one position.
pub struct Quiets<'a> {
    by_squares: &'a [[Counter; Square::COUNT]; Move::ORIGINS],
    continuations: [&'a [Counter; ARRIVALS]; 2],
}

impl Quiets<'_> {
    /// Starts to fetch the counters of the unpromoted kinds, which make most moves.
    #[inline(always)]
    pub fn prefetch(&self) {
        self.continuations.iter().flat_map(|row| row.first_chunk::<{ 8 * Square::COUNT }>()).for_each(prefetch);
    }

    #[inline(always)]
    pub fn merit(&self, m: Move, lander: Kind) -> i32 {
        let arrival = lander.index() * Square::COUNT + m.to().index();
        i32::from(self.by_squares[m.origin_index()][m.to().index()].0)
            + i32::from(self.continuations[0][arrival].0)
            + i32::from(self.continuations[1][arrival].0)
    }
}

impl History {
    #[inline(always)]
    pub fn quiets(&self, turn: Color, earlier: [Context; 2]) -> Quiets<'_> {
        Quiets {
            by_squares: &self.by_squares[turn.index()],
            continuations: [0, 1].map(|back| &self.continuations[back][usize::from(earlier[back].0)]),
        }
    }

    pub fn reward_quiet(&mut self, position: &Position, earlier: [Context; 2], m: Move, bonus: i32) {
        self.by_squares[position.turn().index()][m.origin_index()][m.to().index()].add(bonus);
        for (table, context) in self.continuations.iter_mut().zip(earlier) {
            if context.0 != 0 {
                table[usize::from(context.0)][arrival(position, m)].add(bonus);
            }
        }
    }

    pub fn noisy(&self, position: &Position, m: Move) -> i32 {
        self.captures[position.turn().index()][arrival(position, m)][victim(position, m)].0.into()
    }

    pub fn reward_noisy(&mut self, position: &Position, m: Move, bonus: i32) {
        self.captures[position.turn().index()][arrival(position, m)][victim(position, m)].add(bonus);
    }
}
