//! An engine's analysis as comment lines, in the form that ShogiHome writes and reads.

use super::tree::{Action, Note};
use super::{MainLineError, Record, japanese_line, text};
use crate::search::Score;
use crate::shogi::{Color, Move};

const MATE: &str = "#詰み=";
const SCORE: &str = "#評価値=";
const LINE: &str = "#読み筋=";
const DEPTH: &str = "#深さ=";
const NODES: &str = "#ノード数=";
const REMARK: &str = "#講評=";
/// The last line of an annotation, by which ours is told from the user's own.
const SIGNATURE: &str = "#エンジン=Yomiai";

/// What an engine found in one position.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evaluation {
    /// For the side to move.
    pub score: Score,
    /// The best line from the position. It is written as far as it is legal.
    pub line: Vec<Move>,
    /// In plies.
    pub depth: Option<u32>,
    /// How many were searched.
    pub nodes: Option<u64>,
    /// The name of the outside engine, if one was used.
    pub engine: Option<String>,
    /// A word on the move that led here, such as 悪手.
    pub remark: Option<String>,
}

impl Evaluation {
    /// A score and its line, with nothing else known.
    pub fn new(score: Score, line: Vec<Move>) -> Evaluation {
        Evaluation { score, line, depth: None, nodes: None, engine: None, remark: None }
    }

    /// ShogiHome's scores are Black's, and its lines cannot start with 同.
    fn comments(&self, turn: Color, line: &str) -> impl Iterator<Item = Note> {
        let score = if turn == Color::Black { self.score } else { -self.score };
        let winner = if score.code() > 0 { "先手勝ち" } else { "後手勝ち" };
        let one_line = |text: &String| text::safe_lines(text).join(" ");
        let lines = [
            Some(match score.mate() {
                None => format!("{SCORE}{}", score.code()),
                // A length of 0 would lose its sign there.
                Some(0) => format!("{MATE}{winner}"),
                Some(plies) => format!("{MATE}{winner}:{}手", plies.abs()),
            }),
            (!line.is_empty()).then(|| format!("{LINE}{line}")),
            self.depth.map(|depth| format!("{DEPTH}{depth}")),
            self.nodes.map(|nodes| format!("{NODES}{nodes}")),
            self.remark.as_ref().map(|remark| format!("{REMARK}{}", one_line(remark))),
            Some(self.engine.as_ref().map_or(SIGNATURE.to_owned(), |name| format!("{SIGNATURE} ({})", one_line(name)))),
        ];
        lines.into_iter().flatten().map(Note::Comment)
    }
}

impl Record {
    /// Writes the evaluation of the position at a ply into its comment, in place of any that Yomiai wrote before.
    /// Other comments stay, also other programs' evaluations.
    pub fn annotate(&mut self, ply: usize, evaluation: &Evaluation) -> Result<(), MainLineError> {
        self.check_ply(ply)?;
        let mut position = self.start.validated().map_err(MainLineError::Impossible)?;
        for node in &self.nodes[..=ply] {
            if let Action::Move(played) = node.action {
                position.apply(played.m);
            }
        }
        let notes = &mut self.nodes[ply].notes;
        for note in std::mem::take(notes) {
            if starts(&note, &[SIGNATURE]) {
                while notes.pop_if(|note| starts(note, &[LINE, DEPTH, NODES, REMARK])).is_some() {}
                notes.pop_if(|note| starts(note, &[MATE, SCORE]));
            } else {
                notes.push(note);
            }
        }
        notes.extend(evaluation.comments(position.turn(), &japanese_line(&position, &evaluation.line, None)));
        Ok(())
    }
}

fn starts(note: &Note, prefixes: &[&str]) -> bool {
    note.comment().is_some_and(|line| prefixes.iter().any(|prefix| line.starts_with(prefix)))
}
