//! A finished game of self-play, as text and as bytes. Reading either replays it.

use std::fmt;
use std::str::FromStr;

use tr::tr;

use super::Score;
use crate::shogi::{Color, Game, GameError, Move};

/// A game from the starting position: an opening, and then moves that each have the score of the search that chose them.
///
/// Its text is one line of USI moves, with `:SCORE` after those that have one. Its bytes are the opening's length, and then
/// the little-endian codes of each move and of its score.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScoredGame {
    game: Game,
    scores: Vec<Score>,
}

/// Why something is not a game of self-play.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ScoredGameError {
    /// A move, counted from 1, or its score cannot be read.
    #[error("{}", tr!("move {} is malformed", .0))]
    Malformed(usize),
    /// A move is illegal.
    #[error(transparent)]
    Illegal(#[from] GameError),
    /// The moves stop before the game's end, or go on after it.
    #[error("{}", tr!("the moves do not end where the game does"))]
    End,
}

impl ScoredGame {
    /// A longer game is a draw.
    pub const MAX_PLIES: usize = 320;
    /// A lead of so many centipawns ends the game.
    const DECIDED: i16 = 4000;

    pub(super) fn after(opening: Game) -> ScoredGame {
        ScoredGame { game: opening, scores: Vec::new() }
    }

    pub(super) fn push(&mut self, m: Move, score: Score) -> Result<(), GameError> {
        self.game.play(m).map(|()| self.scores.push(score))
    }

    pub(super) fn is_over(&self) -> bool {
        self.leader().is_some() || self.game.moves().len() >= Self::MAX_PLIES || self.game.ending().is_some()
    }

    /// Who is too far ahead for the game to go on.
    fn leader(&self) -> Option<Color> {
        let score = self.scores.last()?.code();
        let waiting = self.game.position().turn();
        (score.abs() >= Self::DECIDED).then_some(if score > 0 { !waiting } else { waiting })
    }

    /// All the moves.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// The scores of the last so many moves, each for its player.
    pub fn scores(&self) -> &[Score] {
        &self.scores
    }

    /// `None` for a draw.
    pub fn winner(&self) -> Option<Color> {
        self.game.ending().map_or(self.leader(), |ending| ending.winner(self.game.position().turn()))
    }

    fn plies(&self) -> impl Iterator<Item = (Move, Option<Score>)> {
        let unscored = std::iter::repeat_n(None, self.game.moves().len() - self.scores.len());
        self.game.moves().iter().copied().zip(unscored.chain(self.scores.iter().copied().map(Some)))
    }

    /// A ply is `None` if it could not be read.
    fn replay(plies: impl Iterator<Item = Option<(Move, Option<Score>)>>) -> Result<ScoredGame, ScoredGameError> {
        let mut scored = ScoredGame::after(Game::default());
        for (number, ply) in (1..).zip(plies) {
            match ply {
                _ if scored.is_over() => return Err(ScoredGameError::End),
                Some((m, Some(score))) => scored.push(m, score)?,
                Some((m, None)) if scored.scores.is_empty() && number <= u8::MAX.into() => scored.game.play(m)?,
                _ => return Err(ScoredGameError::Malformed(number)),
            }
        }
        if scored.is_over() { Ok(scored) } else { Err(ScoredGameError::End) }
    }

    /// The game's bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let opening = (self.game.moves().len() - self.scores.len()) as u8;
        let codes = self.plies().flat_map(|(m, score)| [Some(m.code()), score.map(|score| score.code() as u16)]);
        [opening].into_iter().chain(codes.flatten().flat_map(u16::to_le_bytes)).collect()
    }

    /// Reads and replays a game's bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<ScoredGame, ScoredGameError> {
        let (&opening, codes) = bytes.split_first().ok_or(ScoredGameError::End)?;
        let (unscored, scored) = codes.split_at_checked(2 * usize::from(opening)).ok_or(ScoredGameError::End)?;
        let code = |bytes: &[u8]| bytes.try_into().ok().map(u16::from_le_bytes);
        let unscored = unscored.chunks(2).map(|ply| Some((Move::from_code(code(ply)?)?, None)));
        Self::replay(unscored.chain(scored.chunks(4).map(|ply| {
            let (m, score) = ply.split_at_checked(2)?;
            Some((Move::from_code(code(m)?)?, Some(Score::from_code(code(score)? as i16)?)))
        })))
    }
}

impl fmt::Display for ScoredGame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (m, score)) in self.plies().enumerate() {
            write!(f, "{}{m}", if index == 0 { "" } else { " " })?;
            score.into_iter().try_for_each(|score| write!(f, ":{}", score.code()))?;
        }
        Ok(())
    }
}

impl FromStr for ScoredGame {
    type Err = ScoredGameError;

    fn from_str(line: &str) -> Result<ScoredGame, ScoredGameError> {
        Self::replay(line.split_whitespace().map(|word| match word.split_once(':') {
            Some((m, score)) => Some((m.parse().ok()?, Some(Score::from_code(score.parse().ok()?)?))),
            None => Some((word.parse().ok()?, None)),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_legal_game_is_read() {
        let winner = |line: &str| line.parse::<ScoredGame>().map(|game| game.winner());
        assert_eq!(winner("7g7f 3c3d:10 8h2b+:4000"), Ok(Some(Color::Black)));
        assert_eq!(winner("7g7f 3c3d:10 8h2b+:-4000"), Ok(Some(Color::White)));
        assert_eq!(winner(&"2h3h:0 8b7b:0 3h2h:0 7b8b:0 ".repeat(3)), Ok(None));
        assert_eq!(winner("7g7f 3c3d:10"), Err(ScoredGameError::End));
        assert_eq!(winner("7g7f:4000 3c3d:4000"), Err(ScoredGameError::End));
        assert_eq!(winner("7g7f:1 3c3d 8h2b+:4000"), Err(ScoredGameError::Malformed(2)));
        assert!(matches!(winner("7g7e:4000"), Err(ScoredGameError::Illegal(_))));
    }
}
