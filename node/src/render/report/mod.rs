//! What a review makes of a game: a grade for each move, an annotated record, and a page.

mod diagram;
mod graph;
mod page;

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
    /// For each position, from the start to the end.
    pub answers: Vec<Answer>,
    pub moves: Vec<Judged>,
}

/// Who is to move after so many of a game's moves.
fn turn(game: &Game, ply: usize) -> Color {
    if ply.is_multiple_of(2) { game.start().turn() } else { !game.start().turn() }
}

impl Reviewed {
    pub fn new(record: Record, game: Game, answers: Vec<Answer>) -> Reviewed {
        let judge = |(index, (&played, pair)): (usize, (&Move, &[Answer]))| {
            let best = pair[0].pv().first().copied();
            let score = pair[0].score;
            let after = pair[1].score.one_ply_up();
            let [high, low] = [score, if best == Some(played) { score } else { after.min(score) }];
            let loss = high.code().clamp(-DECIDED, DECIDED) - low.code().clamp(-DECIDED, DECIDED);
            let lost_chance = chance(high) - chance(low);
            let grade = GRADES.iter().find(|&&(least, _)| lost_chance >= least).map(|&(_, grade)| grade);
            Judged { ply: index + 1, player: turn(&game, index), played, best, score, after, loss, lost_chance, grade }
        };
        let moves = game.moves().iter().zip(answers.windows(2)).enumerate().map(judge).collect();
        Reviewed { record, game, answers, moves }
    }

    /// The game up to a move.
    pub fn before(&self, judged: &Judged) -> Game {
        Game::new(*self.game.start())
            .followed_by(&self.game.moves()[..judged.ply - 1])
            .expect("the start of a game is a game")
    }

    /// Black's score after so many moves.
    fn score(&self, ply: usize) -> Score {
        if turn(&self.game, ply) == Color::Black { self.answers[ply].score } else { -self.answers[ply].score }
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
        for (ply, answer) in self.answers.iter().enumerate() {
            let mut evaluation = Evaluation::new(answer.score, answer.pv().to_vec());
            (evaluation.depth, evaluation.nodes) =
                (answer.nodes > 0).then_some((answer.depth().into(), answer.nodes)).unzip();
            evaluation.engine = engine.map(String::from);
            evaluation.remark =
                ply.checked_sub(1).and_then(|last| self.moves[last].grade).map(|grade| grade.japanese().into());
            record.annotate(ply, &evaluation)?;
        }
        Ok(record)
    }
}
