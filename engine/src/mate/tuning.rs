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
pub const STRAIGHTENING_NODES: u64 = 400;
pub const STRAIGHTENING_PERCENT: u64 = 20;

/// Shortening one line can make another the longest, so those nodes are split among this many rounds.
pub const STRAIGHTENING_ROUNDS: u64 = 3;

/// The paper's table 2, by kind: the cost of a check that gives the piece away, and of a reply that takes it.
pub const SACRIFICE_COST: [i8; 14] = [1, 4, 4, 4, 6, 6, 8, 0, 2, 4, 4, 4, 8, 8];
pub const CAPTURE_COST: [i8; 14] = [0, -1, -1, -2, -2, -2, -2, 0, 0, -2, -2, -2, -3, -3];

// The pairs below were fitted together; `docs/methods/df-pn.md` says how. The first five are for the attacker's nodes and
// for the defender's.

/// A term that is not the largest of its sum counts in full up to here, and beyond by this many 64ths.
pub const DAMPING_KNEE: (i32, i32) = (58, 58);
pub const DAMPING_SLOPE: (i32, i32) = (3, 15);

/// Nor does such a term count for more than this. Sums that feed on themselves round a loop would grow exponentially.
pub const DAMPING_CAP: (i32, i32) = (256, 256);

/// The search stays with a child until it is worse than the next best by this much and this many 64ths.
pub const PATIENCE: (i32, i32) = (5, 21);
pub const PATIENCE_SLOPE: (i32, i32) = (33, 9);

/// What each feature adds to the logarithms of the proof and the disproof number, in sixteenths of a doubling.
pub mod weights {
    // Of the position.
    pub const PIECE_IN_HAND: (i32, i32) = (-1, 9);
    pub const NO_PIECE_IN_HAND: (i32, i32) = (3, -2);
    pub const ATTACKER_NEAR: (i32, i32) = (-2, 5);
    pub const DEFENDER_BESIDE: (i32, i32) = (1, -3);
    pub const MAJOR_ON_BOARD: (i32, i32) = (0, 8);

    // Of a check.
    pub const CHECK: (i32, i32) = (8, 16);
    pub const EXIT_LEFT: (i32, i32) = (9, -1);
    pub const NO_EXIT_LEFT: (i32, i32) = (-1, 1);
    pub const GUARDED: (i32, i32) = (8, -11);
    pub const SACRIFICE: (i32, i32) = (19, -2);
    pub const MAJOR_SACRIFICE: (i32, i32) = (2, -6);
    pub const CAPTURE: (i32, i32) = (-4, 5);
    pub const CAPTURE_ABOVE_PAWN: (i32, i32) = (-3, 11);
    pub const FROM_AFAR: (i32, i32) = (4, 8);
    pub const DROP: (i32, i32) = (3, -12);
    pub const BY_PAWN: (i32, i32) = (0, -12);

    // Of a reply.
    pub const REPLY: (i32, i32) = (-2, 3);
    pub const REPLY_CAPTURES: (i32, i32) = (15, -16);
    pub const REPLY_CAPTURES_MAJOR: (i32, i32) = (-7, -11);
    pub const FLIGHT: (i32, i32) = (0, 2);
    pub const ROOM_AFTER_FLIGHT: (i32, i32) = (-2, 2);
    pub const INTERPOSITION: (i32, i32) = (20, 4);

    // Of a position with no mate in one.
    pub const GLANCE: (i32, i32) = (-16, -2);
    pub const FEWEST_REPLIES: (i32, i32) = (0, -2);
    pub const SAFE_POST: (i32, i32) = (-5, 4);
    pub const EXIT: (i32, i32) = (3, -4);
    pub const COVERED_NEIGHBOUR: (i32, i32) = (0, 0);
}
