//! Random keys that identify positions. They are the same on every machine.

use super::{Color, Kind, Piece, Square};

/// SplitMix64's output for one counter value.
const fn mix(counter: usize) -> u64 {
    let mut z = (counter as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

const HANDS: usize = Piece::COUNT * Square::COUNT;
const COUNT: usize = HANDS + Piece::COUNT;

static KEYS: [u64; COUNT] = {
    let mut keys = [0; COUNT];
    let mut index = 0;
    while index < COUNT {
        keys[index] = mix(index);
        index += 1;
    }
    keys
};

pub const WHITE_TO_MOVE: u64 = mix(COUNT);

/// Combined by exclusive or.
pub fn on_board(piece: Piece, square: Square) -> u64 {
    KEYS[piece.index() * Square::COUNT + square.index()]
}

/// Combined by addition, once for each piece held.
pub fn in_hand(color: Color, kind: Kind) -> u64 {
    KEYS[HANDS + Piece::new(color, kind).index()]
}
