//! What a review makes of a game: a grade for each move, an annotated record, and a page.

mod diagram;
mod frame;
mod graph;
mod index;
mod judgement;
mod page;
mod viewer;

pub use diagram::PIECES;
pub use frame::is_own_page;
pub use index::{IndexRow, index};
use judgement::turn;
pub use judgement::{Grade, Judged, Searches};
pub use page::page;
use yomiai_core::jobs::analysis::Answer;
use yomiai_engine::record::{Evaluation, MainLineError, Record};
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Color, Game, Move};

/// Writes a line of moves from a game's last position.
type Notate<'a> = &'a dyn Fn(&Game, &[Move]) -> String;

/// The moves of a game that are singled out.
const WORST: usize = 6;

pub struct Reviewed {
    pub record: Record,
    pub game: Game,
    pub searches: Searches,
    /// Those that have been judged, in order.
    pub moves: Vec<Judged>,
}

impl Reviewed {
    pub fn new(record: Record, game: Game, searches: Searches) -> Reviewed {
        let moves = (0..game.moves().len()).filter_map(|index| searches.judge(&game, index)).collect();
        Reviewed { record, game, searches, moves }
    }

    pub fn is_complete(&self) -> bool {
        self.searches.is_complete(&self.game)
    }

    /// A player's name, with the mark of that side.
    fn player(&self, color: Color) -> String {
        let mark = if color == Color::Black { '▲' } else { '△' };
        format!("{mark}{}", self.record.player(color).map_or_else(|| color.to_string(), String::from))
    }

    fn title(&self) -> String {
        format!("{} – {}", self.player(Color::Black), self.player(Color::White))
    }

    fn count(&self, color: Color, grade: Grade) -> usize {
        self.moves.iter().filter(|judged| judged.player == color && judged.grade == Some(grade)).count()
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
        let score = self.searches.positions.get(&ply)?.score;
        Some(if turn(&self.game, ply) == Color::Black { score } else { -score })
    }

    /// The best line after so many moves, or none.
    fn pv(&self, ply: usize) -> &[Move] {
        self.searches.positions.get(&ply).map(Answer::pv).unwrap_or_default()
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
        for (&ply, answer) in &self.searches.positions {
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
