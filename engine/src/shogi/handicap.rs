//! The starting positions of even and handicap games.

use super::Position;

/// A named start in which White gives up pieces and moves first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handicap {
    name: &'static str,
    /// White's first two ranks, in SFEN.
    camp: &'static str,
}

impl Handicap {
    /// The usual handicaps, from the smallest.
    pub const ALL: &[Handicap] = &[
        Handicap { name: "lance", camp: "lnsgkgsn1/1r5b1" },
        Handicap { name: "right-lance", camp: "1nsgkgsnl/1r5b1" },
        Handicap { name: "bishop", camp: "lnsgkgsnl/1r7" },
        Handicap { name: "rook", camp: "lnsgkgsnl/7b1" },
        Handicap { name: "rook-lance", camp: "lnsgkgsn1/7b1" },
        Handicap { name: "2-piece", camp: "lnsgkgsnl/9" },
        Handicap { name: "4-piece", camp: "1nsgkgsn1/9" },
        Handicap { name: "6-piece", camp: "2sgkgs2/9" },
        Handicap { name: "8-piece", camp: "3gkg3/9" },
        Handicap { name: "10-piece", camp: "4k4/9" },
    ];

    /// The name that follows the word `handicap` in a position's text.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// The position before White's first move.
    pub fn position(self) -> Position {
        start(self.camp, 'w')
    }
}

impl Position {
    /// The start of an even game.
    pub fn start() -> Position {
        start("lnsgkgsnl/1r5b1", 'b')
    }
}

fn start(camp: &str, turn: char) -> Position {
    format!("{camp}/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL {turn} - 1").parse().expect("every start is tested")
}
