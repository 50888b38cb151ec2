//! A position with the moves that led to it, and the ways in which a game ends.

use std::fmt;
use std::str::FromStr;

use tr::tr;

use super::hand::Hand;
use super::{Color, Handicap, IllegalMove, Move, ParseMoveError, Position, SfenError};

/// A starting position and legal moves from it. Its text is the argument of USI's `position` command.
///
/// ```
/// use yomiai_engine::shogi::{Ending, Game};
///
/// let shuffle = " 2h3h 8b7b 3h2h 7b8b".repeat(3);
/// let game: Game = format!("startpos moves{shuffle}").parse()?;
/// assert_eq!(game.ending(), Some(Ending::Repetition));
/// # Ok::<(), yomiai_engine::shogi::GameError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Game {
    start: Position,
    current: Position,
    moves: Vec<Move>,
    /// One for the start and one after each move.
    visits: Vec<Visit>,
}

/// What the repetition rules need to know of a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Visit {
    pub board_key: u64,
    /// The hand of the side to move. With the board, it implies the other.
    pub hand: Hand,
    pub in_check: bool,
}

impl Visit {
    pub fn of(position: &Position) -> Visit {
        Visit { board_key: position.board_key(), hand: position.hand(position.turn()), in_check: position.in_check() }
    }

    /// How a cycle ends the game: `cycle` holds the visits after an earlier occurrence of its last one.
    pub fn judge<'a>(cycle: impl DoubleEndedIterator<Item = &'a Visit> + Clone, turn: Color) -> Ending {
        let always_checked = |skip| cycle.clone().rev().skip(skip).step_by(2).all(|visit| visit.in_check);
        match (always_checked(0), always_checked(1)) {
            (true, false) => Ending::PerpetualCheck { loser: !turn },
            (false, true) => Ending::PerpetualCheck { loser: turn },
            _ => Ending::Repetition,
        }
    }
}

/// How the rules end a game.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The side to move has no legal move, and loses.
    Mate,
    /// The side to move wins by declaring under the 27-point rule.
    Declaration,
    /// The position has occurred four times: a draw.
    Repetition,
    /// The position has occurred four times, and one player gave check on every move in between.
    PerpetualCheck {
        /// The player who gave the checks.
        loser: Color,
    },
}

impl Ending {
    /// Who has won, given the side to move.
    pub fn winner(self, turn: Color) -> Option<Color> {
        match self {
            Ending::Mate => Some(!turn),
            Ending::Declaration => Some(turn),
            Ending::Repetition => None,
            Ending::PerpetualCheck { loser } => Some(!loser),
        }
    }
}

/// Why a text is not a possible game.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GameError {
    /// Neither a keyword nor something like a board.
    #[error("{}", tr!("expected an SFEN, 'startpos' or 'handicap NAME', each perhaps followed by 'moves …'"))]
    Start,
    /// No such handicap.
    #[error("{}", tr!("unknown handicap: the names are {}", Handicap::ALL.iter().map(|h| h.name()).collect::<Vec<_>>().join(", ")))]
    Handicap,
    /// The starting position is malformed or impossible.
    #[error(transparent)]
    Sfen(#[from] SfenError),
    /// A move, counted from 1, is malformed.
    #[error("{}", tr!("move {}: {}", .0, .1))]
    Notation(usize, ParseMoveError),
    /// A move, counted from 1, is illegal.
    #[error("{}", tr!("move {} ({}) is illegal: {}", .0, .1, .2))]
    Illegal(usize, Move, IllegalMove),
}

impl Game {
    /// A game with no moves yet.
    pub fn new(start: Position) -> Game {
        Game { start, current: start, moves: Vec::new(), visits: vec![Visit::of(&start)] }
    }

    /// Where the game began.
    pub fn start(&self) -> &Position {
        &self.start
    }

    /// The moves played.
    pub fn moves(&self) -> &[Move] {
        &self.moves
    }

    /// The position now.
    pub fn position(&self) -> &Position {
        &self.current
    }

    /// Plays a move. Play may go on past a repetition or an unclaimed declaration, as it does in real records.
    pub fn play(&mut self, m: Move) -> Result<(), GameError> {
        self.current = self.current.play(m).map_err(|why| GameError::Illegal(self.moves.len() + 1, m, why))?;
        self.moves.push(m);
        self.visits.push(Visit::of(&self.current));
        Ok(())
    }

    /// This game with further moves played.
    pub fn followed_by(&self, moves: &[Move]) -> Result<Game, GameError> {
        let mut game = self.clone();
        moves.iter().try_for_each(|&m| game.play(m))?;
        Ok(game)
    }

    /// How the game ends in the current position, if it does.
    pub fn ending(&self) -> Option<Ending> {
        let now = Visit::of(&self.current);
        let fourth_last = self.visits.iter().enumerate().rev().filter(|(_, visit)| **visit == now).nth(3);
        if let Some((first, _)) = fourth_last {
            Some(Visit::judge(self.visits[first + 1..].iter(), self.current.turn()))
        } else if !self.current.has_move() {
            Some(Ending::Mate)
        } else {
            self.current.can_declare().then_some(Ending::Declaration)
        }
    }

    pub(crate) fn visits(&self) -> &[Visit] {
        &self.visits
    }
}

impl Default for Game {
    fn default() -> Game {
        Game::new(Position::start())
    }
}

impl FromStr for Game {
    type Err = GameError;

    /// Reads `[position] (startpos | [sfen] SFEN | handicap NAME) [moves MOVE…]`.
    fn from_str(text: &str) -> Result<Game, GameError> {
        let mut words = text.trim_start_matches('\u{feff}').split_whitespace().peekable();
        words.next_if_eq(&"position");
        let head: Vec<&str> = words.by_ref().take_while(|&word| word != "moves").collect();
        let mut game = Game::new(match head[..] {
            ["startpos"] => Position::start(),
            ["handicap", ref name @ ..] => {
                Handicap::ALL.iter().find(|handicap| name == [handicap.name()]).ok_or(GameError::Handicap)?.position()
            }
            ["sfen", ref fields @ ..] => fields.join(" ").parse()?,
            [board, ..] if board.contains('/') => head.join(" ").parse()?,
            _ => return Err(GameError::Start),
        });
        for (number, word) in (1..).zip(words) {
            game.play(word.parse().map_err(|why| GameError::Notation(number, why))?)?;
        }
        Ok(game)
    }
}

impl fmt::Display for Game {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sfen {}", self.start)?;
        if !self.moves.is_empty() {
            f.write_str(" moves")?;
        }
        self.moves.iter().try_for_each(|m| write!(f, " {m}"))
    }
}
