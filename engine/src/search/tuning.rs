//! The numbers that shape the search. Margins are in centipawns, merits on the scale of the histories.

use std::sync::LazyLock;

use super::score::Value;

/// The first window around the last iteration's score.
pub const ASPIRATION: Value = 35;
pub const ASPIRATION_DEPTH: i32 = 4;

/// How variants of the search differ: in steps of their first window, and by up to so much in a quiet move's merit.
pub const ASPIRATION_STEP: Value = 2;
pub const TASTE: i32 = 1000;
/// Beyond this depth some of them skip iterations.
pub const SKIP_DEPTH: u8 = 5;
/// From this depth they look, between two moves, whether a teammate has settled the node.
pub const REPROBE_DEPTH: i32 = 3;

/// An exchange that loses no more than this still counts as even.
pub const EVEN_TRADE: Value = -80;
pub const CAPTURING_EVASION: i32 = 100_000;
pub const SAFE_CHECK: i32 = 8000;
/// The merit of one unit of the prior.
pub const PROMISE: i32 = 18;

pub const STATIC_CUTOFF_DEPTH: i32 = 8;
pub const PROBCUT_DEPTH: i32 = 5;
pub const PROBCUT_MARGIN: Value = 250;
pub const PROBCUT_REDUCTION: i32 = 4;
/// From this depth, a node that the table knows no move for is searched one ply less.
pub const UNGUIDED_DEPTH: i32 = 4;
pub const SINGULAR_DEPTH: i32 = 6;
pub const DOUBLE_EXTENSION_MARGIN: Value = 40;
pub const FUTILITY_DEPTH: i32 = 8;
pub const QUIESCENCE_MARGIN: Value = 180;
/// Beyond this many plies of quiescence, only recaptures are tried.
pub const QUIESCENCE_PLIES: i32 = 6;

/// Reductions are counted in this fraction of a ply.
pub const PLY: i32 = 1024;
pub const MERIT_PER_PLY: i32 = 12_000;

pub fn static_cutoff_margin(depth: i32, improving: bool) -> Value {
    127 * depth - 81 * Value::from(improving)
}

pub fn razor_margin(depth: i32) -> Value {
    310 + 192 * depth * depth
}

pub fn null_move_reduction(depth: i32, lead: Value) -> i32 {
    4 + depth / 3 + (lead / 250).min(3)
}

pub fn singular_margin(depth: i32) -> Value {
    27 * depth / 16
}

/// How many moves are tried before the remaining quiet ones are dropped.
pub fn move_limit(depth: i32, improving: bool) -> i32 {
    (4 + depth * depth) * (2 + i32::from(improving)) * 15 / 32
}

pub fn futility_margin(depth: i32) -> Value {
    162 + 151 * depth
}

pub fn least_merit(depth: i32) -> i32 {
    -6500 * depth
}

/// The material that a plain move may give up.
pub fn tolerated_loss(depth: i32) -> Value {
    35 * depth * depth
}

/// The material that a capture or a check may give up.
pub fn tolerated_sacrifice(depth: i32, checks: bool) -> Value {
    460 * depth - if checks { 0 } else { 100 }
}

/// The plies to add when a reduced search has beaten alpha by `lead`: one more for a clear win, one less for a bare one.
pub fn second_look(depth: i32, reduced: i32, lead: Value) -> i32 {
    i32::from(lead > 80 + 4 * depth) - i32::from(lead < 10 && depth > reduced + 1)
}

pub fn bonus(depth: i32) -> i32 {
    (306 * depth - 139).min(2780)
}

/// The base reduction of a late move, which grows with the logarithms of the depth and of the move's place.
pub fn reduction(depth: i32, place: i32) -> i32 {
    // Natural logarithms in 1/32, by integer sums: floating point need not agree between platforms.
    static LOGS: LazyLock<[i32; 128]> =
        LazyLock::new(|| std::array::from_fn(|n| (1..n as i32).map(|k| (2 << 16) / (2 * k + 1)).sum::<i32>() >> 11));
    let log = |n: i32| LOGS[n.clamp(0, 127) as usize];
    PLY / 2 + log(depth) * log(place) * 44 / 100
}
