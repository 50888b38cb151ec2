//! Grading the moves of a game.
//!
//! The first look compares the searches of the positions before and after a move. Those are two searches of different
//! positions, so a move often seems to lose what is only their noise. A move is therefore graded only by a second look: a deeper
//! search of it and another of the better move, both from the position before it.

use std::collections::BTreeMap;

use tr::tr;
use yomiai_core::jobs::analysis::{Answer, chance};
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Color, Game, Move};

/// A move gets a second look if it seems to give away this much of the chance of winning. That is less than any grade needs,
/// since the first look may understate a loss too.
const SUSPICIOUS: f64 = 0.05;
/// For a loss, a score counts as no more than this many centipawns, and a mate as just that.
const DECIDED: i16 = 3000;
/// The chance of winning that a move must give away for each grade.
const GRADES: [(f64, Grade); 3] = [(0.25, Grade::Blunder), (0.14, Grade::Mistake), (0.07, Grade::Inaccuracy)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grade {
    Inaccuracy,
    Mistake,
    Blunder,
}

impl Grade {
    pub const ALL: [Grade; 3] = [Grade::Inaccuracy, Grade::Mistake, Grade::Blunder];

    /// As JSON and the style sheet have it.
    pub fn code(self) -> &'static str {
        ["inaccuracy", "mistake", "blunder"][self as usize]
    }

    pub fn name(self) -> String {
        match self {
            Grade::Inaccuracy => tr!("inaccuracy"),
            Grade::Mistake => tr!("mistake"),
            Grade::Blunder => tr!("blunder"),
        }
    }

    /// As a record's comment has it, in any language.
    pub fn japanese(self) -> &'static str {
        ["疑問手", "悪手", "大悪手"][self as usize]
    }
}

/// A move of a game. Scores are for its player.
pub struct Judged {
    /// From 1.
    pub ply: usize,
    pub player: Color,
    pub played: Move,
    /// `None` if the player could have declared a win.
    pub best: Option<Move>,
    /// Of the position before it, at the first look.
    pub score: Score,
    /// Of the two moves, at the latest look. Each line starts with its move.
    pub best_score: Score,
    pub played_score: Score,
    pub best_line: Vec<Move>,
    pub played_line: Vec<Move>,
    /// In centipawns, and in chance of winning. The best move loses nothing.
    pub loss: i16,
    pub lost_chance: f64,
    pub grade: Option<Grade>,
}

/// Who is to move after so many of a game's moves.
pub fn turn(game: &Game, ply: usize) -> Color {
    if ply.is_multiple_of(2) { game.start().turn() } else { !game.start().turn() }
}

/// What has been found about one game. A review that was cut short lacks some of it.
#[derive(Clone, Default)]
pub struct Searches {
    /// By ply.
    pub positions: BTreeMap<usize, Answer>,
    /// The second looks, by the ply before the move. `None` until the answer has come.
    moves: BTreeMap<(usize, Move), Option<Answer>>,
}

impl Searches {
    /// Takes in the search of a position or of one move there, and returns the moves that now need a second look.
    pub fn add(&mut self, game: &Game, ply: usize, only: Option<Move>, answer: Answer) -> Vec<(usize, Move)> {
        if let Some(m) = only {
            self.moves.insert((ply, m), Some(answer));
            return Vec::new();
        }
        self.positions.insert(ply, answer);
        let neighbours = (ply.saturating_sub(1)..=ply).filter_map(|index| self.first_look(game, index));
        let suspects = neighbours.filter(|judged| judged.lost_chance >= SUSPICIOUS);
        let moves = |judged: Judged| judged.best.into_iter().chain([judged.played]).map(move |m| (judged.ply - 1, m));
        let wanted: Vec<_> = suspects.flat_map(moves).collect();
        self.moves.extend(wanted.iter().map(|&look| (look, None)));
        wanted
    }

    pub fn is_complete(&self, game: &Game) -> bool {
        self.positions.len() > game.moves().len() && self.moves.values().all(Option::is_some)
    }

    pub fn nodes(&self) -> u64 {
        let answers = self.positions.values().chain(self.moves.values().flatten());
        answers.map(|answer| answer.nodes).fold(0, u64::saturating_add)
    }

    fn first_look(&self, game: &Game, index: usize) -> Option<Judged> {
        let before = self.positions.get(&index)?;
        let after = self.positions.get(&(index + 1))?;
        let played = game.moves()[index];
        let judged = Judged {
            ply: index + 1,
            player: turn(game, index),
            played,
            best: before.pv().first().copied(),
            score: before.score,
            best_score: before.score,
            played_score: after.score.one_ply_up(),
            best_line: before.pv().to_vec(),
            played_line: [&[played], after.pv()].concat(),
            loss: 0,
            lost_chance: 0.0,
            grade: None,
        };
        Some(judged.with_loss())
    }

    /// The move after so many, once all that it needs has been searched.
    pub fn judge(&self, game: &Game, index: usize) -> Option<Judged> {
        let mut judged = self.first_look(game, index)?;
        let Some(played) = self.moves.get(&(index, judged.played)) else { return Some(judged) };
        let played = played.as_ref()?;
        judged.played_score = played.score;
        judged.played_line = played.pv().to_vec();
        if let Some(best) = judged.best {
            let best = self.moves.get(&(index, best))?.as_ref()?;
            judged.best_score = best.score;
            judged.best_line = best.pv().to_vec();
        }
        let judged = judged.with_loss();
        let grade = GRADES.iter().find(|&&(least, _)| judged.lost_chance >= least).map(|&(_, grade)| grade);
        Some(Judged { grade, ..judged })
    }
}

impl Judged {
    fn with_loss(self) -> Judged {
        let high = self.best_score;
        let low = if self.best == Some(self.played) { high } else { self.played_score.min(high) };
        let loss = high.code().clamp(-DECIDED, DECIDED) - low.code().clamp(-DECIDED, DECIDED);
        Judged { loss, lost_chance: chance(high) - chance(low), ..self }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use yomiai_core::jobs::analysis::{Findings, Limit, Request};

    use super::*;

    fn answer(game: &Game, ply: usize, m: &str, score: i16) -> Answer {
        let mut request = Request::at_ply(game, ply, Limit::default()).unwrap();
        request.restrict(&[m.parse().unwrap()]);
        let mut answer = Answer::new(&request, &Findings::new(&request), Vec::new(), Duration::ZERO);
        answer.score = Score::from_code(score).unwrap();
        answer
    }

    /// The grade of a move that seems to lose 1,000 centipawns, given what the second look makes of it.
    fn grade(second_score: i16) -> Option<Grade> {
        let game: Game = "startpos moves 1g1f".parse().unwrap();
        let mut searches = Searches::default();
        assert_eq!(searches.add(&game, 1, None, answer(&game, 1, "3c3d", 1000)), []);
        let wanted = searches.add(&game, 0, None, answer(&game, 0, "7g7f", 0));
        assert_eq!(wanted, ["7g7f", "1g1f"].map(|m| (0, m.parse().unwrap())));
        searches.add(&game, 0, Some(wanted[0].1), answer(&game, 0, "7g7f", 0));
        assert!(searches.judge(&game, 0).is_none());
        assert!(!searches.is_complete(&game));
        searches.add(&game, 0, Some(wanted[1].1), answer(&game, 0, "1g1f", second_score));
        searches.judge(&game, 0).unwrap().grade
    }

    #[test]
    fn only_the_second_look_grades_a_move() {
        assert_eq!([-1000, -200, -20].map(grade), [Some(Grade::Blunder), Some(Grade::Inaccuracy), None]);
    }
}
