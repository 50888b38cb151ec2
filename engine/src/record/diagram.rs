//! Starting positions: the named ones, and diagrams as a reader fills them in.

use std::sync::LazyLock;

use super::error::Cause;
use super::text;
use crate::shogi::{Color, ImpossiblePosition, Kind, Piece, Position, SfenError, Square};

/// The order in which hands are written.
pub(super) const HAND_ORDER: [Kind; 7] =
    [Kind::Rook, Kind::Bishop, Kind::Gold, Kind::Silver, Kind::Knight, Kind::Lance, Kind::Pawn];

/// A start that has a name.
pub(super) struct Preset {
    pub kif: &'static str,
    pub jkf: &'static str,
    pub position: Position,
}

/// The names in KIF and JKF, White's three ranks, and the side to move with the hands.
const NAMED: [(&str, &str, &str, &str); 26] = [
    ("平手", "HIRATE", "lnsgkgsnl/1r5b1/ppppppppp", "b -"),
    ("香落ち", "KY", "lnsgkgsn1/1r5b1/ppppppppp", "w -"),
    ("右香落ち", "KY_R", "1nsgkgsnl/1r5b1/ppppppppp", "w -"),
    ("角落ち", "KA", "lnsgkgsnl/1r7/ppppppppp", "w -"),
    ("飛車落ち", "HI", "lnsgkgsnl/7b1/ppppppppp", "w -"),
    ("飛香落ち", "HIKY", "lnsgkgsn1/7b1/ppppppppp", "w -"),
    ("二枚落ち", "2", "lnsgkgsnl/9/ppppppppp", "w -"),
    ("四枚落ち", "4", "1nsgkgsn1/9/ppppppppp", "w -"),
    ("六枚落ち", "6", "2sgkgs2/9/ppppppppp", "w -"),
    ("八枚落ち", "8", "3gkg3/9/ppppppppp", "w -"),
    ("十枚落ち", "10", "4k4/9/ppppppppp", "w -"),
    ("三枚落ち", "3", "lnsgkgsn1/9/ppppppppp", "w -"),
    ("五枚落ち", "5", "2sgkgsn1/9/ppppppppp", "w -"),
    ("左五枚落ち", "5_L", "1nsgkgs2/9/ppppppppp", "w -"),
    ("左七枚落ち", "7_L", "2sgkg3/9/ppppppppp", "w -"),
    ("右七枚落ち", "7_R", "3gkgs2/9/ppppppppp", "w -"),
    ("歩三兵", "", "4k4/9/9", "w 3p"),
    ("裸玉", "", "4k4/9/9", "w -"),
    ("トンボ", "", "4k4/1r5b1/ppppppppp", "w -"),
    ("トンボ+香", "", "l3k3l/1r5b1/ppppppppp", "w -"),
    ("トンボ+桂香", "", "ln2k2nl/1r5b1/ppppppppp", "w -"),
    ("両香落ち", "", "1nsgkgsn1/1r5b1/ppppppppp", "w -"),
    ("七枚落ち", "", "3gkgs2/9/ppppppppp", "w -"),
    ("九枚落ち", "", "4kg3/9/ppppppppp", "w -"),
    ("太閤落ち", "", "lnsgkgsnl/1r5b1/p1ppppppp", "w -"),
    ("右三枚落ち", "", "1nsgkgsnl/9/ppppppppp", "w -"),
];

/// lishogi's English names, in lower case and without spaces or hyphens, and other names of the same starts.
const ALIASES: [(&str, &str); 15] = [
    ("even", "平手"),
    ("standard", "平手"),
    ("lance", "香落ち"),
    ("rightlance", "右香落ち"),
    ("bothlance", "両香落ち"),
    ("twolance", "両香落ち"),
    ("bishop", "角落ち"),
    ("rook", "飛車落ち"),
    ("rooklance", "飛香落ち"),
    ("3pawns", "歩三兵"),
    ("nakedking", "裸玉"),
    ("dragonfly", "トンボ"),
    ("dragonfly+l", "トンボ+香"),
    ("dragonfly+nl", "トンボ+桂香"),
    ("taiko", "太閤落ち"),
];

/// So many of the names are known to every program. ShogiHome takes the others for an even game, so they are written
/// as diagrams.
const WIDELY_KNOWN: usize = 11;

static PRESETS: LazyLock<[Preset; 26]> = LazyLock::new(|| {
    NAMED.map(|(kif, jkf, camp, rest)| {
        let sfen = format!("{camp}/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL {rest}");
        Preset { kif, jkf, position: sfen.parse().expect("every preset is a possible position") }
    })
});

pub(super) fn even() -> Position {
    PRESETS[0].position
}

/// The name under which to write a position.
pub(super) fn preset_of(position: &Position) -> Option<&'static Preset> {
    PRESETS[..WIDELY_KNOWN].iter().find(|preset| preset.position == *position)
}

/// The start of this name in KIF, JKF or lishogi. No name at all is an even game.
pub(super) fn named(name: &str) -> Option<Position> {
    look_up(name, false)
}

/// As [`named`], in a record from lishogi, whose 三枚落ち takes off the other lance than KIF's.
pub(super) fn named_by_lishogi(name: &str) -> Option<Position> {
    look_up(name, true)
}

fn look_up(name: &str, is_lishogi: bool) -> Option<Position> {
    /// No name is longer, with its translation.
    const MAX_BYTES: usize = 60;
    let name = text::tight(name);
    if name.is_empty() {
        return Some(even());
    } else if let Some(preset) = PRESETS.iter().find(|preset| preset.jkf == name) {
        return Some(preset.position);
    } else if name.len() > MAX_BYTES {
        return None;
    }
    // lishogi shows `香落ち (Lance)`.
    let is_translation = |rest: &str| rest.is_ascii() && rest.contains(char::is_alphabetic);
    let name = name.split_once('(').filter(|(_, rest)| is_translation(rest)).map_or(&*name, |(name, _)| name);
    let name = name.to_ascii_lowercase().replace('-', "");
    // In 角得 and the like, Black holds what White gives up.
    let gained =
        name.strip_suffix("gained").map(str::to_owned).or(name.strip_suffix('得').map(|name| format!("{name}落")));
    let name = gained.as_ref().unwrap_or(&name);
    let mut wanted = plain(ALIASES.iter().find(|(alias, _)| alias == name).map_or(name, |(_, kif)| kif));
    if wanted == "三枚落" && (is_lishogi || name.is_ascii() || gained.is_some()) {
        wanted.insert(0, '右');
    }
    let start = PRESETS.iter().find(|preset| plain(preset.kif) == wanted)?.position;
    if gained.is_none() {
        return Some(start);
    }
    let mut diagram = Diagram { rest: Some(Color::Black), ..Diagram::default() };
    diagram.set_up(&start);
    diagram.finish(start.turn(), 1).ok()
}

/// A handicap's name in one spelling.
fn plain(name: &str) -> String {
    const SPELLINGS: [(&str, &str); 8] = [
        ("10", "十"),
        ("左香", "香"),
        ("飛車角", "二枚"),
        ("飛角", "二枚"),
        ("兩", "両"),
        ("太閤将棋", "太閤落"),
        ("pieces", "枚落"),
        ("piece", "枚落"),
    ];
    let name = SPELLINGS.iter().fold(name.to_owned(), |name, (other, usual)| name.replace(other, usual));
    let kanji =
        |c: char| c.to_digit(10).and_then(|digit| "〇一二三四五六七八九".chars().nth(digit as usize)).unwrap_or(c);
    name.chars().filter(|c| !"ち車戦".contains(*c)).map(kanji).collect()
}

/// The squares of a rank, from file 9 to file 1 as every diagram has them.
pub(super) fn rank(rank: u8) -> impl Iterator<Item = Square> {
    (0..9).rev().filter_map(move |file| Square::new(file, rank))
}

/// A position in the making.
pub(super) struct Diagram {
    squares: [Option<Piece>; Square::COUNT],
    hands: [[u32; 7]; 2],
    /// Who holds every piece that is nowhere else.
    pub rest: Option<Color>,
}

impl Default for Diagram {
    fn default() -> Diagram {
        Diagram { squares: [None; Square::COUNT], hands: Default::default(), rest: None }
    }
}

impl Diagram {
    /// Sets the board to that of a position, and adds its hands.
    pub fn set_up(&mut self, position: &Position) {
        Square::all().for_each(|square| *self.square(square) = position.piece_at(square));
        for (color, kind) in Color::ALL.into_iter().flat_map(|color| Kind::IN_HAND.map(|kind| (color, kind))) {
            let held = &mut self.hands[color.index()][kind.index()];
            *held = u32::from(position.in_hand(color, kind)).max(*held);
        }
    }

    pub fn square(&mut self, square: Square) -> &mut Option<Piece> {
        &mut self.squares[square.index()]
    }

    pub fn give(&mut self, color: Color, kind: Kind, count: u32) -> Result<(), Cause> {
        let held = self.hands[color.index()].get_mut(kind.index());
        let held = held.ok_or_else(|| Cause::expected("a piece that a hand can hold", &kind.to_string()))?;
        *held = held.saturating_add(count);
        if *held > kind.in_set().into() {
            Err(SfenError::from(ImpossiblePosition::TooMany(kind)).into())
        } else {
            Ok(())
        }
    }

    /// The position, by way of SFEN so that there is one validator.
    pub fn finish(&self, turn: Color, move_number: u32) -> Result<Position, Cause> {
        let letter = |color, kind: Kind| match color {
            Color::Black => kind.letter(),
            Color::White => kind.letter().to_ascii_lowercase(),
        };
        let mut sfen = String::new();
        for row in 0..9 {
            for piece in rank(row).map(|square| self.squares[square.index()]) {
                sfen.extend(piece.filter(|piece| piece.kind != piece.kind.unpromoted()).map(|_| '+'));
                sfen.push(piece.map_or('1', |piece| letter(piece.color, piece.kind)));
            }
            sfen.push(if row < 8 { '/' } else { ' ' });
        }
        let mut hands = String::new();
        for kind in Kind::IN_HAND {
            let on_board = self.squares.iter().flatten().filter(|piece| piece.kind.unpromoted() == kind).count();
            let held = self.hands.map(|hand| hand[kind.index()] as usize);
            let spare = usize::from(kind.in_set()).saturating_sub(on_board + held[0] + held[1]);
            for color in Color::ALL {
                let count = held[color.index()] + if self.rest == Some(color) { spare } else { 0 };
                hands.extend(std::iter::repeat_n(letter(color, kind), count));
            }
        }
        let turn = ["b", "w"][turn.index()];
        let hands = if hands.is_empty() { "-" } else { &hands };
        Ok(Position::read_sfen(&format!("{sfen}{turn} {hands} {move_number}"), false)?)
    }
}
