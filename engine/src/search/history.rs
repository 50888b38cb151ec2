//! Statistics of which moves have worked, for ordering, reductions and pruning.

use bytemuck::Zeroable;

use super::correction::Corrections;
use super::{prior, tuning};
use crate::memory::prefetch;
use crate::shogi::{Color, Kind, Move, Piece, Position, Square};

/// Every counter stays within this.
pub const LIMIT: i32 = 1 << 14;

/// A kind of piece arriving on a square.
const ARRIVALS: usize = Kind::COUNT * Square::COUNT;

/// A move as later moves see it: who put what where. The default stands for no move.
#[derive(Clone, Copy, Default)]
pub struct Context(u16);

impl Context {
    pub fn of(position: &Position, m: Move) -> Context {
        Context((1 + Piece::new(position.turn(), position.lander(m)).index() * Square::COUNT + m.to().index()) as u16)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// All that a quiet move's history depends on, beside the move.
#[derive(Clone, Copy, Default)]
pub struct Setting {
    /// The moves one, two and four plies earlier.
    pub earlier: [Context; 3],
    pub last: Option<Move>,
}

#[derive(Clone, Copy, Zeroable)]
pub struct Counter(i16);

impl Counter {
    #[inline(always)]
    pub fn get(self) -> i32 {
        self.0.into()
    }

    /// Moves towards the limit by less the nearer it is, so that old evidence fades.
    #[inline(always)]
    pub fn add(&mut self, bonus: i32) {
        let bonus = bonus.clamp(-LIMIT, LIMIT);
        self.0 = (self.get() + bonus - self.get() * bonus.abs() / LIMIT) as i16;
    }
}

type Row = [Counter; ARRIVALS];

#[derive(Zeroable)]
pub struct History {
    by_squares: [[[Counter; Square::COUNT]; Move::ORIGINS]; 2],
    /// By the opponent's last move.
    replies: [Row; 1 + 2 * ARRIVALS],
    /// By one of the player's own last two moves.
    follow_ups: [Row; 1 + 2 * ARRIVALS],
    captures: [[[Counter; Kind::COUNT + 1]; ARRIVALS]; 2],
    pub corrections: Corrections,
    /// The prior, as the searches so far have adapted it.
    pub prior: prior::Weights,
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
    rows: [&'a Row; 3],
}

impl Quiets<'_> {
    /// Starts to fetch the counters of the unpromoted kinds, which make most moves.
    #[inline(always)]
    pub fn prefetch(&self) {
        self.rows.iter().flat_map(|row| row.first_chunk::<{ 8 * Square::COUNT }>()).for_each(prefetch);
    }

    #[inline(always)]
    pub fn merit(&self, m: Move, lander: Kind) -> i32 {
        let arrival = lander.index() * Square::COUNT + m.to().index();
        (self.by_squares[m.origin_index()][m.to().index()].get() * tuning::SQUARES_WEIGHT.get()
            + self.rows[0][arrival].get() * tuning::REPLY_WEIGHT.get()
            + self.rows[1][arrival].get() * tuning::FOLLOW_UP_WEIGHT.get()
            + self.rows[2][arrival].get() * tuning::OLDER_FOLLOW_UP_WEIGHT.get())
            >> 4
    }
}

impl History {
    pub fn new() -> Box<History> {
        let mut history: Box<History> = bytemuck::zeroed_box();
        history.prior.copy_from_slice(&**prior::WEIGHTS);
        history
    }

    pub fn forget(&mut self) {
        bytemuck::write_zeroes(self);
        self.prior.copy_from_slice(&**prior::WEIGHTS);
    }

    #[inline(always)]
    pub fn quiets(&self, turn: Color, setting: Setting) -> Quiets<'_> {
        let [reply, own, older] = setting.earlier.map(Context::index);
        Quiets {
            by_squares: &self.by_squares[turn.index()],
            rows: [&self.replies[reply], &self.follow_ups[own], &self.follow_ups[older]],
        }
    }

    pub fn reward_quiet(&mut self, position: &Position, setting: Setting, m: Move, bonus: i32) {
        self.by_squares[position.turn().index()][m.origin_index()][m.to().index()].add(bonus);
        self.reward_sequence(position, setting, m, bonus);
    }

    /// Only in the counters that depend on the moves before.
    pub fn reward_sequence(&mut self, position: &Position, setting: Setting, m: Move, bonus: i32) {
        let [reply, own, older] = setting.earlier.map(Context::index);
        let arrival = arrival(position, m);
        if reply != 0 {
            self.replies[reply][arrival].add(bonus);
        }
        if own != 0 {
            self.follow_ups[own][arrival].add(bonus);
        }
        if older != 0 {
            self.follow_ups[older][arrival].add(bonus / 2);
        }
    }

    pub fn noisy(&self, position: &Position, m: Move) -> i32 {
        self.captures[position.turn().index()][arrival(position, m)][victim(position, m)].get()
    }

    pub fn reward_noisy(&mut self, position: &Position, m: Move, bonus: i32) {
        self.captures[position.turn().index()][arrival(position, m)][victim(position, m)].add(bonus);
    }
}
