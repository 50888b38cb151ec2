//! The solver's tuning numbers.

/// The proof or disproof number of one plain leaf. Estimates are finer than that.
pub const UNIT: u32 = 16;

/// Nodes between two calls of the caller's poll.
pub const POLL_INTERVAL: u64 = 256;

/// The longest line followed, from the root of the problem. The longest known problem has 1,525 plies.
pub const MAX_DEPTH: u16 = 8000;

/// The size of the index of an empty table.
pub const FIRST_SLOTS: usize = 1 << 12;

/// How much of a full table survives a collection.
pub const KEPT_PERCENT: usize = 60;

/// How many times its effort a mate is worth keeping, since its proof will be asked for.
pub const PROOF_WORTH: u32 = 16;

/// For how many different paths a position keeps a conditional no-mate.
pub const CONDITIONS_KEPT: usize = 3;

/// A waiting interposition adds to the proof number the plies of the longest mate after a sibling, up to this many,
/// divided by this.
pub const WAITING_PLIES: u16 = 32;
pub const WAITING_DIVISOR: u64 = 8;

/// The nodes spent on shortening the line of a mate: this many, and this share of what it took to find.
pub const SHORTENING_NODES: u64 = 400;
pub const SHORTENING_PERCENT: u64 = 20;

/// Shortening one line can make another the longest, so those nodes are split among this many rounds.
pub const SHORTENING_ROUNDS: u64 = 3;

/// The paper's table 2, by kind: the cost of a check that gives the piece away, and of a reply that takes it.
pub const SACRIFICE_COST: [i8; 14] = [1, 4, 4, 4, 6, 6, 8, 0, 2, 4, 4, 4, 8, 8];
pub const CAPTURE_COST: [i8; 14] = [0, -1, -1, -2, -2, -2, -2, 0, 0, -2, -2, -2, -3, -3];

/// One value for the nodes where the attacker moves, and one for the defender's.
#[derive(Clone, Copy)]
pub struct BySide {
    attacker: u32,
    defender: u32,
}

impl BySide {
    #[inline(always)]
    pub fn get(self, attacking: bool) -> u32 {
        if attacking { self.attacker } else { self.defender }
    }
}

/// What a feature adds to the logarithms of the proof and the disproof number, in sixteenths of a doubling.
#[derive(Clone, Copy)]
pub struct Weight {
    pub proof: i32,
    pub disproof: i32,
}

// The numbers below were fitted together; `docs/methods/df-pn.md` says how.

/// A term that is not the largest of its sum counts in full up to here, and beyond by this many 64ths.
pub const DAMPING_KNEE: BySide = BySide { attacker: 58, defender: 58 };
pub const DAMPING_SLOPE: BySide = BySide { attacker: 3, defender: 15 };

/// Nor does such a term count for more than this. Sums that feed on themselves round a loop would grow exponentially.
pub const DAMPING_CAP: BySide = BySide { attacker: 256, defender: 256 };

/// The search stays with a child until it is worse than the next best by this much and this many 64ths.
pub const PATIENCE: BySide = BySide { attacker: 5, defender: 21 };
pub const PATIENCE_SLOPE: BySide = BySide { attacker: 33, defender: 9 };

/// The features of the first estimates.
pub mod weights {
    use super::Weight;

    // Of the position.
    pub const PIECE_IN_HAND: Weight = Weight { proof: -1, disproof: 9 };
    pub const NO_PIECE_IN_HAND: Weight = Weight { proof: 3, disproof: -2 };
    pub const ATTACKER_NEAR: Weight = Weight { proof: -2, disproof: 5 };
    pub const DEFENDER_BESIDE: Weight = Weight { proof: 1, disproof: -3 };
    pub const MAJOR_ON_BOARD: Weight = Weight { proof: 0, disproof: 8 };

    // Of a check.
    pub const CHECK: Weight = Weight { proof: 8, disproof: 16 };
    pub const EXIT_LEFT: Weight = Weight { proof: 9, disproof: -1 };
    pub const NO_EXIT_LEFT: Weight = Weight { proof: -1, disproof: 1 };
    pub const GUARDED: Weight = Weight { proof: 8, disproof: -11 };
    pub const SACRIFICE: Weight = Weight { proof: 19, disproof: -2 };
    pub const MAJOR_SACRIFICE: Weight = Weight { proof: 2, disproof: -6 };
    pub const CAPTURE: Weight = Weight { proof: -4, disproof: 5 };
    pub const CAPTURE_ABOVE_PAWN: Weight = Weight { proof: -3, disproof: 11 };
    pub const FROM_AFAR: Weight = Weight { proof: 4, disproof: 8 };
    pub const DROP: Weight = Weight { proof: 3, disproof: -12 };
    pub const BY_PAWN: Weight = Weight { proof: 0, disproof: -12 };

    // Of a reply.
    pub const REPLY: Weight = Weight { proof: -2, disproof: 3 };
    pub const REPLY_CAPTURES: Weight = Weight { proof: 15, disproof: -16 };
    pub const REPLY_CAPTURES_MAJOR: Weight = Weight { proof: -7, disproof: -11 };
    pub const FLIGHT: Weight = Weight { proof: 0, disproof: 2 };
    pub const ROOM_AFTER_FLIGHT: Weight = Weight { proof: -2, disproof: 2 };
    pub const INTERPOSITION: Weight = Weight { proof: 20, disproof: 4 };

    // Of a position with no mate in one.
    pub const FRONTIER: Weight = Weight { proof: -16, disproof: -2 };
    pub const FEWEST_REPLIES: Weight = Weight { proof: 0, disproof: -2 };
    pub const SAFE_POST: Weight = Weight { proof: -5, disproof: 4 };
    pub const EXIT: Weight = Weight { proof: 3, disproof: -4 };
    pub const COVERED_NEIGHBOUR: Weight = Weight { proof: 0, disproof: 0 };
}
