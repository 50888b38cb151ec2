//! What a review makes of a game: a grade for each move, an annotated record, and a page.

mod diagram;
mod graph;
mod page;

use std::collections::BTreeMap;

pub use diagram::PIECES;
pub use page::page;
use yomiai_core::jobs::analysis::{Answer, chance};
use yomiai_engine::record::{Evaluation, MainLineError, Record};
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Color, Game, Move};

/// For a loss, a score counts as no more than this many centipawns, and a mate as just that.
const DECIDED: i16 = 3000;
/// The chance of winning that a move must give away for each grade.
const GRADES: [(f64, Grade); 3] = [(0.25, Grade::Blunder), (0.14, Grade::Mistake), (0.07, Grade::Inaccuracy)];
/// The moves of a game that are singled out.
const WORST: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grade {
    Inaccuracy,
    Mistake,
    Blunder,
}

impl Grade {
    pub fn english(self) -> &'static str {
        ["inaccuracy", "mistake", "blunder"][self as usize]
    }

    fn japanese(self) -> &'static str {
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
    pub score: Score,
    pub after: Score,
    /// In centipawns, and in chance of winning. The best move loses nothing.
    pub loss: i16,
    pub lost_chance: f64,
    pub grade: Option<Grade>,
}

pub struct Reviewed {
    pub record: Record,
    pub game: Game,
    /// By ply. A review that was cut short lacks some.
    pub answers: BTreeMap<usize, Answer>,
    /// Those with an answer before and after them, in order.
    pub moves: Vec<Judged>,
}

/// Who is to move after so many of a game's moves.
fn turn(game: &Game, ply: usize) -> Color {
    if ply.is_multiple_of(2) { game.start().turn() } else { !game.start().turn() }
}

impl Reviewed {
    pub fn new(record: Record, game: Game, answers: BTreeMap<usize, Answer>) -> Reviewed {
        let judge = |(index, &played): (usize, &Move)| {
            let before = answers.get(&index)?;
            let best = before.pv().first().copied();
            let score = before.score;
            let after = answers.get(&(index + 1))?.score.one_ply_up();
            let [high, low] = [score, if best == Some(played) { score } else { after.min(score) }];
            let loss = high.code().clamp(-DECIDED, DECIDED) - low.code().clamp(-DECIDED, DECIDED);
            let lost_chance = chance(high) - chance(low);
            let grade = GRADES.iter().find(|&&(least, _)| lost_chance >= least).map(|&(_, grade)| grade);
            Some(Judged {
                ply: index + 1,
                player: turn(&game, index),
                played,
                best,
                score,
                after,
                loss,
                lost_chance,
                grade,
            })
        };
        let moves = game.moves().iter().enumerate().filter_map(judge).collect();
        Reviewed { record, game, answers, moves }
    }

    /// The game up to a move.
    pub fn before(&self, judged: &Judged) -> Game {
        self.after(judged.ply - 1)
    }

    /// The game after so many moves.
    fn after(&self, plies: usize) -> Game {
        Game::new(*self.game.start()).followed_by(&self.game.moves()[..plies]).expect("the start of a game is a game")
    }

    /// The move with this number, if it has been judged.
    fn judged(&self, ply: usize) -> Option<&Judged> {
        self.moves.get(self.moves.binary_search_by_key(&ply, |judged| judged.ply).ok()?)
    }

    /// Black's score after so many moves.
    fn score(&self, ply: usize) -> Option<Score> {
        let score = self.answers.get(&ply)?.score;
        Some(if turn(&self.game, ply) == Color::Black { score } else { -score })
    }

    /// The best line after so many moves, or none.
    fn pv(&self, ply: usize) -> &[Move] {
        self.answers.get(&ply).map(Answer::pv).unwrap_or_default()
    }

    /// The moves that gave the most away, in the order of the game.
    pub fn worst(&self) -> Vec<&Judged> {
        let mut worst: Vec<&Judged> = self.moves.iter().filter(|judged| judged.grade.is_some()).collect();
        worst.sort_by(|a, b| b.lost_chance.total_cmp(&a.lost_chance));
        worst.truncate(WORST);
        worst.sort_by_key(|judged| judged.ply);
        worst
    }

    /// The record, with each position's score and line added to its comment.
    pub fn annotated(&self, engine: Option<&str>) -> Result<Record, MainLineError> {
        let mut record = self.record.clone();
        for (&ply, answer) in &self.answers {
            let mut evaluation = Evaluation::new(answer.score, answer.pv().to_vec());
            (evaluation.depth, evaluation.nodes) =
                (answer.nodes > 0).then_some((answer.depth().into(), answer.nodes)).unzip();
            evaluation.engine = engine.map(String::from);
            evaluation.remark = self.judged(ply).and_then(|judged| judged.grade).map(|grade| grade.japanese().into());
            record.annotate(ply, &evaluation)?;
        }
        Ok(record)
    }
}
