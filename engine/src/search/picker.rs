//! Hands out a position's moves, the most promising first, generating no more of them than are asked for.

use arrayvec::ArrayVec;

use super::history::{Context, History};
use super::tuning;
use crate::shogi::movegen::{MAX_MOVES, MoveList, Selection, Sink};
use crate::shogi::{Bitboard, Kind, Move, Position, attacks};

/// Whether a move is one of those that [`Selection::Noisy`] generates.
pub fn is_noisy(position: &Position, m: Move) -> bool {
    position.kind_at(m.to()).is_some() || m.promotes() && position.mover(m) == Kind::Pawn
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Remembered,
    Generate,
    GoodNoisy,
    Killer,
    GenerateQuiet,
    Quiet,
    BadNoisy,
    Evasions,
}

/// Moves with a rank for each: its merit above its index, so that the greatest rank names its move.
#[derive(Default)]
struct Ranked {
    moves: MoveList,
    ranks: ArrayVec<i32, MAX_MOVES>,
}

impl Sink for Ranked {
    const SKIPS_DECLINES: bool = true;

    #[inline(always)]
    fn push(&mut self, m: Move) {
        self.moves.push(m);
    }
}

impl Ranked {
    const INDEX_BITS: u32 = 10;

    #[inline(always)]
    fn fill(&mut self, position: &Position, selection: Selection, merit: impl Fn(Move) -> i32) {
        self.moves.clear();
        self.ranks.clear();
        position.generate(selection, self);
        self.ranks.extend(self.moves.iter().zip(0..).map(|(&m, index)| merit(m) << Self::INDEX_BITS | index));
    }

    /// Most nodes look at only a few moves, so finding each beats sorting all.
    #[inline(always)]
    fn pop(&mut self) -> Option<Move> {
        let best = self.ranks.iter().fold(i32::MIN, |best, &rank| best.max(rank));
        let index = (best & ((1 << Self::INDEX_BITS) - 1)) as usize;
        (best != i32::MIN).then(|| {
            self.ranks[index] = i32::MIN;
            self.moves[index]
        })
    }
}

pub struct Picker {
    stage: Stage,
    /// The table's move, known to be legal.
    remembered: Option<Move>,
    killer: Option<Move>,
    earlier: [Context; 2],
    /// If set, only noisy moves that win at least this much are wanted, unless in check.
    least_gain: Option<i32>,
    skips_quiets: bool,
    ranked: Ranked,
    postponed: ArrayVec<Move, 32>,
}

impl Picker {
    /// Picks every move.
    #[inline(always)]
    pub fn new(remembered: Option<Move>, killer: Option<Move>, earlier: [Context; 2]) -> Picker {
        Picker {
            stage: Stage::Remembered,
            remembered,
            killer,
            earlier,
            least_gain: None,
            skips_quiets: false,
            ranked: Ranked::default(),
            postponed: ArrayVec::new(),
        }
    }

    /// From here on, picks only evasions and the noisy moves that win at least `gain`.
    pub fn only_winning(&mut self, gain: i32) {
        self.least_gain = Some(gain);
    }

    /// From here on, picks only evasions and noisy moves.
    pub fn skip_quiets(&mut self) {
        self.skips_quiets = true;
    }

    pub fn next(&mut self, position: &Position, history: &History) -> Option<Move> {
        let noisy_merit = |m| position.gain(m) * 16 - position.mover(m).value() / 2 + history.noisy(position, m) / 2;
        loop {
            let candidate = match self.stage {
                Stage::Remembered => {
                    self.stage = Stage::Generate;
                    if self.remembered.is_some() {
                        return self.remembered;
                    }
                    None
                }
                Stage::Generate if position.in_check() => {
                    let quiets = history.quiets(position.turn(), self.earlier);
                    let merit = |m| match position.kind_at(Move::to(m)) {
                        Some(_) => tuning::CAPTURING_EVASION + noisy_merit(m),
                        None => quiets.merit(m, position.lander(m)),
                    };
                    self.ranked.fill(position, Selection::All, merit);
                    self.advance(Stage::Evasions)
                }
                Stage::Evasions => Some(self.ranked.pop()?),
                Stage::Generate => {
                    self.ranked.fill(position, Selection::Noisy, noisy_merit);
                    self.advance(Stage::GoodNoisy)
                }
                Stage::GoodNoisy => match self.ranked.pop() {
                    Some(m) if position.exchange_at_least(m, self.least_gain.unwrap_or(tuning::EVEN_TRADE)) => Some(m),
                    Some(_) if self.least_gain.is_some() => None,
                    Some(m) => self.postponed.try_push(m).is_err().then_some(m),
                    None if self.least_gain.is_some() => return None,
                    None => self.advance(Stage::Killer),
                },
                Stage::Killer | Stage::GenerateQuiet | Stage::Quiet if self.skips_quiets => {
                    self.advance(Stage::BadNoisy)
                }
                Stage::Killer => {
                    self.stage = Stage::GenerateQuiet;
                    self.killer = self.killer.filter(|&m| position.check_move(m).is_ok() && !is_noisy(position, m));
                    self.killer
                }
                Stage::GenerateQuiet => {
                    self.rank_quiets(position, history);
                    self.advance(Stage::Quiet)
                }
                Stage::Quiet => match self.ranked.pop() {
                    Some(m) => Some(m).filter(|_| Some(m) != self.killer),
                    None => self.advance(Stage::BadNoisy),
                },
                Stage::BadNoisy => Some(self.postponed.pop_at(0)?),
            };
            if candidate.is_some() && candidate != self.remembered {
                return candidate;
            }
        }
    }

    fn advance(&mut self, stage: Stage) -> Option<Move> {
        self.stage = stage;
        None
    }

    #[inline(never)]
    fn rank_quiets(&mut self, position: &Position, history: &History) {
        let (them, quiets) = (!position.turn(), history.quiets(position.turn(), self.earlier));
        let checking = Kind::ALL.map(|kind| {
            position.king(them).map_or(Bitboard::EMPTY, |king| attacks::of(them, kind, king, position.occupied()))
        });
        self.ranked.fill(position, Selection::Quiet, |m| {
            let lander = position.lander(m);
            let safe_check = checking[lander.index()].has(m.to()) && position.exchange_at_least(m, tuning::EVEN_TRADE);
            quiets.merit(m, lander)
                + i32::from(safe_check) * tuning::SAFE_CHECK
                + i32::from(m.promotes()) * tuning::PROMOTION
        });
    }
}
