//! The parts of the solver, switchable so that the benchmark can measure each.

/// The fixed-depth search at new nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frontier {
    /// None.
    Plain,
    /// One ply at a new attacker's node, before its checks are generated.
    A1,
    /// Three plies, likewise.
    A3,
    /// At a defender's node, one ply after each new reply.
    D2,
}

/// Where the numbers of a node that has not been searched come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Estimates {
    /// Always 1 and 1.
    Flat,
    /// The paper's df-pn+: H and cost.
    Paper,
    /// This solver's own.
    Tuned,
}

/// A variant of the solver. No part of the stable API.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Method {
    /// The fixed-depth search.
    pub frontier: Frontier,
    /// H and cost.
    pub estimates: Estimates,
    /// H′ at the leaves of the fixed-depth search.
    pub outlook: bool,
    /// The threshold extension by the children's mean, up to 2.
    pub p2d2: bool,
    /// Proof and disproof hands. Without them a result answers only for hands beyond the actual one.
    pub hands: bool,
    /// Threshold control in loops.
    pub loops: bool,
    /// Interpositions and declined promotions wait for their siblings.
    pub late_moves: bool,
    /// Sums that discount all but their largest term, against counting a transposition twice.
    pub damping: bool,
    /// Thresholds that grow in proportion, so that the search changes its mind less often.
    pub patience: bool,
}

impl Method {
    /// Plain df-pn with what the paper has in every variant.
    pub const PAPER: Method = Method {
        frontier: Frontier::Plain,
        estimates: Estimates::Flat,
        outlook: true,
        p2d2: false,
        hands: true,
        loops: true,
        late_moves: true,
        damping: false,
        patience: false,
    };

    /// What the solver uses.
    pub const BEST: Method =
        Method { frontier: Frontier::A1, estimates: Estimates::Tuned, damping: true, patience: true, ..Method::PAPER };
}
