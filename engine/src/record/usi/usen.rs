//! USEN, the notation of Shogi Playground's links, which ShogiHome writes too.
//!
//! It is a position, and then `~PLY.MOVES.ENDING` for each line of play. A move is three digits in base 36.

use std::ops::Range;

use super::read::written;
use crate::record::builder::Builder;
use crate::record::error::Cause;
use crate::record::{Outcome, ReadError, Reason, diagram};
use crate::shogi::{Kind, Move, Position, Square};

const MOVE_DIGITS: usize = 3;
/// The origins after the squares of the board, from [`FIRST_DROP`] on.
const DROPS: [Kind; 7] = [Kind::Gold, Kind::Pawn, Kind::Lance, Kind::Knight, Kind::Silver, Kind::Bishop, Kind::Rook];
const FIRST_DROP: usize = 90;

/// Which line a variation branches off. The notation does not say, and its two writers differ.
#[derive(Clone, Copy)]
pub(super) enum Branching {
    /// As Shogi Playground has it.
    OffMainLine,
    /// As ShogiHome has it.
    OffLineBefore,
}

/// Where the first USEN of a text stands.
pub(super) fn find(text: &str) -> Option<Range<usize>> {
    let is_usen = |word: &&str| {
        let is_board = |start: &str| start.matches('_').count() >= 7 && start.contains('.');
        let Some((start, lines)) = word.split_once('~') else {
            return is_board(word) && (word.contains(".b.") || word.contains(".w."));
        };
        let Some((ply, moves)) = lines.split_once('.') else { return false };
        // `~1.5` is a number in prose.
        let is_play = moves.contains('.')
            || ply == "0" && moves.contains(|c: char| c.is_ascii_lowercase()) && moves.len() >= 2 * MOVE_DIGITS;
        (start.contains('_') || start.is_empty() && is_play) && ply.parse::<usize>().is_ok()
    };
    let word = text.split(|c: char| !c.is_ascii_alphanumeric() && !"~._-".contains(c)).find(is_usen)?;
    let start = word.as_ptr().addr() - text.as_ptr().addr();
    Some(start..start + word.len())
}

/// Reads the variations in the likelier way, or else in the other.
pub(super) fn read(usen: &str, likelier: Branching, at: usize) -> Result<Builder, ReadError> {
    let other = match likelier {
        Branching::OffMainLine => Branching::OffLineBefore,
        Branching::OffLineBefore => Branching::OffMainLine,
    };
    read_as(usen, likelier, at).or_else(|error| read_as(usen, other, at).map_err(|_| error))
}

fn read_as(usen: &str, branching: Branching, at: usize) -> Result<Builder, ReadError> {
    let mut sections = usen.split('~');
    let start = match sections.next().unwrap_or_default() {
        "" => diagram::even(),
        start => Position::read_sfen(&start.replace('_', "/").replace('.', " ").replace('z', "+"), false)
            .map_err(|why| Cause::from(why).at(at))?,
    };
    let mut game = Builder::new(start, Vec::new());
    let mut first_ply = None;
    for section in sections {
        let broken = || Cause::expected("a line of USEN such as 0.7ku2jm.r", section).at(at);
        let mut fields = section.split('.');
        let ply: usize = fields.next().and_then(|ply| ply.parse().ok()).ok_or_else(broken)?;
        let moves = fields.next().ok_or_else(broken)?;
        let ending = fields.next().unwrap_or_default();
        if let Some(first_ply) = first_ply {
            let replaced = ply.checked_sub(first_ply).ok_or_else(broken)?.saturating_add(1);
            match branching {
                Branching::OffMainLine => game.branch_off_main_line(replaced, at)?,
                Branching::OffLineBefore => game.branch(replaced, at)?,
            }
        }
        first_ply.get_or_insert(ply);
        for code in moves.as_bytes().chunks(MOVE_DIGITS) {
            super::read::play(&mut game, decode_move(code).ok_or_else(broken)?, at)?;
        }
        let reason = match ending {
            "" => continue,
            "r" => Reason::Resignation,
            "t" => Reason::Timeout,
            "p" => Reason::Interruption,
            // Shogi Playground writes this for a declaration, and ShogiHome for a draw.
            "j" if game.position().can_declare() => Reason::Declaration,
            "j" => Reason::Impasse,
            _ => {
                let foul = ending.strip_prefix('i').and_then(|code| decode_move(code.as_bytes())).ok_or_else(broken)?;
                game.play(&written(game.position(), foul), at)?;
                Reason::Foul
            }
        };
        game.end(Outcome::implied(reason, game.turn()), at)?;
    }
    Ok(game)
}

fn decode_move(digits: &[u8]) -> Option<Move> {
    let digits = str::from_utf8(digits).ok().filter(|digits| digits.len() == MOVE_DIGITS)?;
    let code = usize::from_str_radix(digits, 36).ok()?;
    let square = |index: usize| Square::new((index % 9) as u8, (index / 9) as u8);
    let promotes = code % 2 == 1;
    let to = square(code / 2 % Square::COUNT)?;
    let origin = code / 2 / Square::COUNT;
    match origin.checked_sub(FIRST_DROP) {
        Some(index) => DROPS.get(index).filter(|_| !promotes).map(|&kind| Move::drop(kind, to)),
        None => square(origin).filter(|&from| from != to).map(|from| Move::on_board(from, to, promotes)),
    }
}
