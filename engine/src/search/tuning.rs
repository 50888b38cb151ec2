//! The numbers that shape the search. Margins are in centipawns, merits on the scale of the histories, and reductions in
//! [`PLY`] units.

use super::parameter::{Parameter, parameters};
use super::score::Value;

/// Reductions are counted in this fraction of a ply.
pub const PLY: i32 = 1024;

pub const ASPIRATION_DEPTH: i32 = 4;

/// How variants of the search differ: in steps of their first window, and by up to so much in a quiet move's merit.
pub const ASPIRATION_STEP: Value = 2;
pub const ORDER_NOISE: i32 = 1000;
/// Beyond this depth some of them skip iterations.
pub const SKIP_DEPTH: u8 = 5;
/// From this depth they look, between two moves, whether a teammate has settled the node.
pub const REPROBE_DEPTH: i32 = 3;
/// From this depth they take advice, and confirm it by a search that is so many plies shallower.
pub const ADVICE_DEPTH: i32 = 3;
pub const ADVICE_PLIES: i32 = 4;

/// An exchange that loses no more than this still counts as even.
pub const EVEN_TRADE: Value = -80;
pub const CAPTURING_EVASION: i32 = 100_000;
/// A quiet move that is ranked farther behind the first than this is reduced no further for it.
pub const GREATEST_SHORTFALL: i32 = 60_000;
pub const PROBCUT_REDUCTION: i32 = 4;
/// Up to this depth, a drop that loses a piece for nothing is next to never searched.
pub const NO_SACRIFICE_DEPTH: i32 = 4;
pub const FUTILITY_DEPTH: i32 = 12;
/// Beyond this many plies of quiescence, only recaptures are tried.
pub const QUIESCENCE_PLIES: i32 = 6;

parameters! {
    /// The first window around the last iteration's score.
    ASPIRATION = 22, step 10, least 4;
    /// The mate solver gets this many nodes for each 256 of the last iteration's.
    SOLVER_SHARE = 12, step 8, least 0;

    // The order of moves.
    /// The material that a capture with the best history may lose, and still come before the quiet moves.
    PROVEN_SACRIFICE = 400, step 200, least 0;
    /// The other captures that lose material come after this many quiet moves.
    QUIETS_BEFORE_SACRIFICES = 8, step 4, least 0;
    /// The merit of one unit of the prior.
    PROMISE = 40, step 6, least 0;
    SAFE_CHECK = 11000, step 4000, least 0;
    /// The weights of the histories in sixteenths: by squares, and by the moves one, two and four plies earlier.
    SQUARES_WEIGHT = 12, step 6, least 0;
    REPLY_WEIGHT = 24, step 6, least 0;
    FOLLOW_UP_WEIGHT = 12, step 6, least 0;
    OLDER_FOLLOW_UP_WEIGHT = 10, step 6, least 0;

    // What the histories learn.
    /// How far the prior's weights move when a late quiet move turns out best, before one more for each ply.
    PRIOR_STEP = 12, step 6, least 1;
    /// The same when the first was best, in percent.
    PRIOR_CONFIRMATION_PERCENT = 25, step 20, least 0;
    /// How far a weight can get from the embedded one.
    PRIOR_DRIFT = 500, step 150, least 64;
    BONUS_PER_PLY = 450, step 80, least 1;
    BONUS_LIMIT = 3600, step 600, least 1;
    /// What a move that was tried in vain loses, in percent of the best move's bonus.
    MALUS_PERCENT = 100, step 40, least 0;
    /// Each later one loses this many percent less than the one before.
    MALUS_DECAY = 5, step 5, least 0;
    /// The bonus, in percent, of a move that the table shows to refute the position.
    CUTOFF_BONUS_PERCENT = 60, step 40, least 0;
    /// The bonus, in percent, of a move to which no answer was found.
    UNANSWERED_BONUS_PERCENT = 40, step 25, least 0;
    /// The malus, in percent, of a node's first move when it is refuted.
    REFUTED_MALUS_PERCENT = 50, step 40, least 0;
    /// How much of the correction histories is added to an evaluation, in percent.
    CORRECTION_PERCENT = 100, step 50, least 0;

    // Settling a node before its moves.
    STATIC_CUTOFF_DEPTH = 12, step 3, least 0;
    STATIC_CUTOFF_PER_PLY = 85, step 25, least 0;
    STATIC_CUTOFF_IMPROVING = 100, step 40, least 0;
    RAZOR_MARGIN = 450, step 150, least 0;
    RAZOR_PER_SQUARED_PLY = 260, step 80, least 0;
    /// Passing is tried only this far above beta, less so much for each ply.
    NULL_MOVE_MARGIN = 200, step 120, least -1000;
    NULL_MOVE_MARGIN_PER_PLY = 16, step 8, least 0;
    NULL_MOVE_REDUCTION = 5, step 1, least 1;
    PROBCUT_DEPTH = 4, step 1, least 2;
    PROBCUT_MARGIN = 220, step 60, least 1;
    /// A shallower entry of the table settles a node if it beats beta by this much.
    TABLE_PROBCUT_MARGIN = 450, step 150, least 1;
    /// From this depth, a node that the table knows no move for is searched one ply less, and from the next two.
    UNGUIDED_DEPTH = 4, step 2, least 2;
    TWICE_UNGUIDED_DEPTH = 7, step 3, least 3;
    /// A reduced move that has lost this much evaluation is reduced further.
    HINDSIGHT_MARGIN = 180, step 80, least 0;
    HINDSIGHT_PLIES = 3, step 1, least 1;

    // Leaving moves out.
    /// The quiet moves that are tried, in percent of four plus the depth squared.
    MOVE_LIMIT_PERCENT = 65, step 20, least 10;
    IMPROVING_MOVE_LIMIT_PERCENT = 110, step 30, least 10;
    FUTILITY_MARGIN = 130, step 60, least 0;
    FUTILITY_PER_PLY = 100, step 35, least 0;
    CAPTURE_FUTILITY_PER_PLY = 200, step 60, least 0;
    LEAST_MERIT_PER_PLY = 5000, step 2000, least 0;
    /// The material that a plain move may give up, for each squared ply, and a capture or a check for each ply.
    TOLERATED_LOSS = 38, step 10, least 0;
    TOLERATED_SACRIFICE = 280, step 110, least 0;
    QUIESCENCE_MARGIN = 220, step 80, least 0;
    QUIESCENCE_MOVES = 2, step 1, least 1;

    // Extensions.
    SINGULAR_DEPTH = 5, step 1, least 3;
    /// In sixteenths of a centipawn for each ply.
    SINGULAR_MARGIN = 20, step 8, least 1;
    DOUBLE_EXTENSION_MARGIN = 10, step 25, least -100;
    TRIPLE_EXTENSION_MARGIN = 120, step 60, least 0;
    /// Added to both on the principal variation, and for a capture.
    PV_EXTENSION_MARGIN = 220, step 80, least 0;
    CAPTURE_EXTENSION_MARGIN = 60, step 50, least 0;
    /// Up to this depth, a check that gives nothing away is extended.
    CHECK_EXTENSION_DEPTH = 0, step 2, least 0;

    // Reductions.
    BASE_REDUCTION = 1000, step 400, least -2048;
    /// In percent of the product of the logarithms of the depth and of the move's place.
    LATE_REDUCTION_PERCENT = 40, step 8, least 0;
    WORSENING_REDUCTION = 1100, step 400, least 0;
    CUT_NODE_REDUCTION = 2500, step 800, least 0;
    UNGUIDED_CUT_REDUCTION = 800, step 600, least 0;
    /// When the table's move is a capture.
    CAPTURE_KNOWN_REDUCTION = 900, step 600, least 0;
    /// When the moves before have been refuted again and again.
    REFUTATIONS_REDUCTION = 1100, step 500, least 0;
    ROOT_RELIEF = 1800, step 600, least 0;
    PV_RELIEF = 1200, step 500, least 0;
    FORMER_PV_RELIEF = 1800, step 600, least 0;
    CHECK_RELIEF = 900, step 600, least 0;
    MERIT_PER_PLY = 10000, step 3000, least 1000;
    /// A quiet move that is ranked this far behind the first keeps its reduction. A nearer one gets less, and a farther one more.
    USUAL_SHORTFALL = 20000, step 8000, least 0;
    /// For each thousand of the difference.
    SHORTFALL_REDUCTION = 50, step 25, least 0;
    /// A reduced move that beats the best by this much is searched one ply deeper than usual.
    DEEPER_MARGIN = 60, step 25, least 0;
    /// From this reduction on, a first move is searched one ply less too.
    FIRST_MOVE_REDUCTION = 4500, step 1000, least 0;
    /// The plies that the remaining moves lose once one has raised alpha.
    RAISED_ALPHA_PLIES = 1, step 1, least 0;
}

/// The part of a quiet move's reduction that comes from how far it is ranked behind the first.
#[inline(always)]
pub fn shortfall_reduction(shortfall: i32) -> i32 {
    (shortfall.min(GREATEST_SHORTFALL) - USUAL_SHORTFALL.get()) * SHORTFALL_REDUCTION.get() / 1000
}

/// The part of a late move's reduction that grows with the logarithms of the depth and of the move's place.
pub fn late_reduction(depth: i32, place: i32) -> i32 {
    // Natural logarithms in 1/32, by integer sums: floating point need not agree between platforms.
    const LOGS: [u8; 128] = {
        let mut logs = [0; 128];
        let mut sum = 0;
        let mut n = 2;
        while n < logs.len() {
            sum += (2 << 16) / (2 * n - 1);
            logs[n] = (sum >> 11) as u8;
            n += 1;
        }
        logs
    };
    let log = |n: i32| i32::from(LOGS[n.clamp(0, 127) as usize]);
    BASE_REDUCTION.get() + log(depth) * log(place) * LATE_REDUCTION_PERCENT.get() / 100
}
