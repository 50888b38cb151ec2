//! Hands out a position's moves, the most promising first, generating no more of them than are asked for.

use arrayvec::ArrayVec;

use super::history::{History, LIMIT, Quiets, Setting};
use super::prior::{Role, Scene, Weights};
use super::ranked::Ranked;
use super::tuning;
use super::variant::Variant;
use crate::shogi::movegen::{Selection, Sink, pawn_move};
use crate::shogi::moves::Origin;
use crate::shogi::{Bitboard, Color, Kind, Move, Position, Square, attacks};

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
    /// The drops that were put off.
    GenerateSacrifices,
    BadNoisy,
    Evasions,
}

/// Which quiet moves to rank. A sacrifice is a drop that gives no check and could be taken for nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    All,
    NoSacrifices,
    Sacrifices,
}

/// Ranks generated moves by a function.
struct Judged<'a, F>(&'a mut Ranked, F);

impl<F: Fn(Move) -> i32> Sink for Judged<'_, F> {
    const SKIPS_DECLINES: bool = true;

    #[inline(always)]
    fn push(&mut self, m: Move) {
        self.0.push(m, self.1(m));
    }
}

/// Ranks quiet moves. There are many, so what a piece's moves have in common is worked out once.
struct QuietJudge<'a> {
    ranked: &'a mut Ranked,
    position: &'a Position,
    quiets: Quiets<'a>,
    scene: Scene<'a>,
    prior: &'a Weights,
    variant: &'a Variant,
    only_forcing: bool,
    wanted: Wanted,
}

impl QuietJudge<'_> {
    /// Where a piece would check.
    #[inline(always)]
    fn checks(&self, lander: Kind, destinations: Bitboard) -> Bitboard {
        let position = self.position;
        let them = !self.position.turn();
        let near = position.king(them).filter(|&king| (attacks::reach(them, lander, king) & destinations).any());
        near.map_or(Bitboard::EMPTY, |king| attacks::of(them, lander, king, position.occupied()))
    }

    #[inline(always)]
    fn select(&self, destinations: Bitboard, checks: Bitboard, promotes: bool) -> Bitboard {
        match self.wanted {
            Wanted::Sacrifices => Bitboard::EMPTY,
            _ if self.only_forcing && !promotes => destinations & checks,
            _ => destinations,
        }
    }

    #[inline(always)]
    fn judge(&mut self, m: Move, lander: Kind, promise: i32, checks: Bitboard) {
        let mut merit = self.quiets.merit(m, lander) + self.variant.order_noise(m) + promise * tuning::PROMISE.get();
        if checks.has(m.to()) && self.position.exchange_at_least(m, tuning::EVEN_TRADE) {
            merit += tuning::SAFE_CHECK.get();
        }
        self.ranked.push(m, merit);
    }
}

impl Sink for QuietJudge<'_> {
    const SKIPS_DECLINES: bool = true;

    #[inline(always)]
    fn push(&mut self, m: Move) {
        match m.origin() {
            Origin::Board(from) => self.board(self.position.lander(m), from, Bitboard::of(m.to()), m.promotes()),
            Origin::Hand(kind) => self.drops(kind, Bitboard::of(m.to())),
        }
    }

    #[inline(always)]
    fn board(&mut self, lander: Kind, from: Square, destinations: Bitboard, promotes: bool) {
        let checks = self.checks(lander, destinations);
        let destinations = self.select(destinations, checks, promotes);
        if destinations.any() {
            let role = if promotes { Role::Promotes } else { Role::Arrives };
            let mover = self.position.kind_at(from).unwrap_or(lander);
            let leaving = self.scene.promise(self.prior, Role::Leaves, mover, from);
            for to in destinations {
                let promise = leaving + self.scene.promise(self.prior, role, lander, to);
                self.judge(Move::on_board(from, to, promotes), lander, promise, checks);
            }
        }
    }

    #[inline(always)]
    fn pawns(&mut self, color: Color, destinations: Bitboard, promotes: bool) {
        let checks = self.checks(Kind::Pawn, Bitboard::ALL);
        for m in self.select(destinations, checks, false).into_iter().map(|to| pawn_move(color, to, promotes)) {
            let leaving =
                self.scene.promise(self.prior, Role::Leaves, Kind::Pawn, Square::from_index(m.origin_index()));
            self.judge(
                m,
                Kind::Pawn,
                leaving + self.scene.promise(self.prior, Role::Arrives, Kind::Pawn, m.to()),
                checks,
            );
        }
    }

    #[inline(always)]
    fn drops(&mut self, kind: Kind, destinations: Bitboard) {
        let checks = self.checks(kind, destinations);
        let sacrifices = destinations & self.scene.unguarded & !checks;
        let destinations = match self.wanted {
            Wanted::All => self.select(destinations, checks, false),
            Wanted::NoSacrifices => self.select(destinations & !sacrifices, checks, false),
            Wanted::Sacrifices => sacrifices,
        };
        for to in destinations {
            self.judge(Move::drop(kind, to), kind, self.scene.promise(self.prior, Role::IsDropped, kind, to), checks);
        }
    }
}

/// The quiet moves that a picker would hand out.
pub fn quiet_moves(position: &Position) -> Vec<Move> {
    let mut ranked = Ranked::default();
    ranked.refill(|list| position.generate(Selection::Quiet, &mut Judged(list, |_| 0)));
    std::iter::from_fn(|| ranked.pop()).collect()
}

pub struct Picker {
    stage: Stage,
    /// The table's move, known to be legal.
    remembered: Option<Move>,
    killer: Option<Move>,
    setting: Setting,
    /// If set, only noisy moves that win at least this much are wanted, unless in check.
    least_gain: Option<i32>,
    skips_quiets: bool,
    only_forcing: bool,
    wanted: Wanted,
    quiets_picked: i32,
    /// The merit by which the first quiet move was ranked.
    top_merit: Option<i32>,
    shortfall: Option<i32>,
    ranked: Ranked,
    postponed: ArrayVec<Move, 32>,
}

impl Picker {
    /// Picks every move.
    #[inline(always)]
    pub fn new(remembered: Option<Move>, killer: Option<Move>, setting: Setting) -> Picker {
        Picker {
            stage: Stage::Remembered,
            remembered,
            killer,
            setting,
            least_gain: None,
            skips_quiets: false,
            only_forcing: false,
            wanted: Wanted::All,
            quiets_picked: 0,
            top_merit: None,
            shortfall: None,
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

    /// Unless the quiet moves have been generated already, picks only those among them that check or promote.
    pub fn only_forcing(&mut self) {
        self.only_forcing = true;
    }

    /// Ranks the drops that give a piece away only when all other quiet moves have been picked, which they seldom are.
    pub fn put_off_sacrifices(&mut self) {
        self.wanted = Wanted::NoSacrifices;
    }

    /// Whether quiet moves are being picked by their merit, so that the later ones have no more of it.
    pub fn is_among_quiets(&self) -> bool {
        self.stage == Stage::Quiet
    }

    /// How far the move just picked is ranked behind the first quiet move, if it was ranked with those.
    pub fn shortfall(&self) -> Option<i32> {
        self.shortfall
    }

    /// The quiet move that would have come next.
    pub fn runner_up(&mut self) -> Option<Move> {
        if self.is_among_quiets() { self.ranked.pop() } else { None }
    }

    pub fn next(&mut self, position: &Position, history: &History, variant: &Variant) -> Option<Move> {
        let noisy_merit = |m| position.gain(m) * 16 - position.mover(m).value() / 2 + history.noisy(position, m) / 2;
        // A capture that has often worked may lose a little material and still come early.
        let least_good_gain =
            |m| tuning::EVEN_TRADE - history.noisy(position, m).max(0) * tuning::PROVEN_SACRIFICE.get() / LIMIT;
        loop {
            self.shortfall = None;
            let candidate = match self.stage {
                Stage::Remembered => {
                    self.stage = Stage::Generate;
                    if self.remembered.is_some() {
                        return self.remembered;
                    }
                    None
                }
                Stage::Generate if position.in_check() => {
                    let quiets = history.quiets(position.turn(), self.setting);
                    let merit = |m| match position.kind_at(Move::to(m)) {
                        Some(_) => tuning::CAPTURING_EVASION + noisy_merit(m),
                        None => quiets.merit(m, position.lander(m)),
                    };
                    self.ranked.refill(|list| position.generate(Selection::All, &mut Judged(list, merit)));
                    self.advance(Stage::Evasions)
                }
                Stage::Evasions => Some(self.ranked.pop()?),
                Stage::Generate => {
                    self.ranked.refill(|list| position.generate(Selection::Noisy, &mut Judged(list, noisy_merit)));
                    self.advance(Stage::GoodNoisy)
                }
                Stage::GoodNoisy => match self.ranked.pop() {
                    Some(m) if position.exchange_at_least(m, self.least_gain.unwrap_or_else(|| least_good_gain(m))) => {
                        Some(m)
                    }
                    Some(_) if self.least_gain.is_some() => None,
                    Some(m) => self.postponed.try_push(m).is_err().then_some(m),
                    None if self.least_gain.is_some() => return None,
                    None => self.advance(Stage::Killer),
                },
                Stage::Killer | Stage::GenerateQuiet | Stage::Quiet | Stage::GenerateSacrifices
                    if self.skips_quiets =>
                {
                    self.advance(Stage::BadNoisy)
                }
                Stage::Killer => {
                    self.stage = Stage::GenerateQuiet;
                    self.killer = self.killer.filter(|&m| position.check_move(m).is_ok() && !is_noisy(position, m));
                    self.killer
                }
                Stage::GenerateQuiet => {
                    self.rank_quiets(position, history, variant);
                    self.advance(Stage::Quiet)
                }
                // Most quiet moves are worse than a capture that loses material.
                Stage::Quiet
                    if self.quiets_picked >= tuning::QUIETS_BEFORE_SACRIFICES.get() && !self.postponed.is_empty() =>
                {
                    self.postponed.pop_at(0)
                }
                Stage::Quiet => match self.ranked.pop_with_merit() {
                    Some((m, merit)) => {
                        self.shortfall = Some(*self.top_merit.get_or_insert(merit) - merit);
                        self.quiets_picked += 1;
                        Some(m).filter(|_| Some(m) != self.killer)
                    }
                    None if self.wanted == Wanted::NoSacrifices && !self.only_forcing => {
                        self.advance(Stage::GenerateSacrifices)
                    }
                    None => self.advance(Stage::BadNoisy),
                },
                Stage::GenerateSacrifices => {
                    self.wanted = Wanted::Sacrifices;
                    self.advance(Stage::GenerateQuiet)
                }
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
    fn rank_quiets(&mut self, position: &Position, history: &History, variant: &Variant) {
        let quiets = history.quiets(position.turn(), self.setting);
        let only_forcing = self.only_forcing;
        let last = self.setting.last;
        let wanted = self.wanted;
        quiets.prefetch();
        self.ranked.refill(|ranked| {
            position.generate(
                Selection::Quiet,
                &mut QuietJudge {
                    ranked,
                    position,
                    quiets,
                    scene: Scene::of(position, last),
                    prior: &history.prior,
                    variant,
                    only_forcing,
                    wanted,
                },
            );
        });
    }
}
