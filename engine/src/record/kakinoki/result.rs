//! The line that sums a game up, `まで77手で先手の勝ち`, and other ways to give its result.

use crate::record::builder::Builder;
use crate::record::error::{Cause, ReadError};
use crate::record::headers::PLAYERS;
use crate::record::text::{self, eat, eat_any, eat_number};
use crate::record::{Outcome, Reason, diagram};

/// A phrase with one of these denies or questions the result that it names.
const DENIALS: [&str; 5] = ["ない", "ません", "なし", "ず", "?"];
/// The players are looked for among so many headers, since a file may have any number of summaries.
const MAX_HEADERS: usize = 64;
/// No word for a result is longer.
const MAX_RESULT_CHARS: usize = 10;

pub(super) struct Summary {
    /// How many moves it says that there were.
    pub count: Option<usize>,
    phrase: String,
}

impl Summary {
    /// Reads a half-width line without spaces. One that neither counts the moves nor is wholly a result is prose.
    pub fn parse(line: &str) -> Option<Summary> {
        let mut rest = text::skip_punctuation(line);
        eat(&mut rest, "以上");
        let is_marked = eat(&mut rest, "まで");
        rest = text::skip_punctuation(rest);
        let count = eat_number(&mut rest).map(|count| count as usize);
        let is_counted = count.is_some() && eat_any(&mut rest, if is_marked { &["手"] } else { &["手で", "手にて"] });
        let is_summary = is_marked && is_counted || is_counted == count.is_some() && Outcome::is_phrase(rest);
        is_summary.then(|| Summary { count, phrase: rest.to_owned() })
    }

    /// Ends the current line of play, if the summary says how.
    pub fn apply(&self, game: &mut Builder, at: usize) -> Result<(), ReadError> {
        // After a diagram the count may include earlier moves, and some programs count the ending.
        let is_whole_game = !game.has_branched() && diagram::preset_of(game.start()).is_some();
        if let Some(count) = self.count.filter(|&count| is_whole_game && count > game.moves() + 1) {
            return Err(Cause::MovesMissing { count, found: game.moves() }.at(at));
        }
        let turn = game.turn();
        match (self.outcome(game), game.outcome()) {
            (Some(outcome), None) => game.end(outcome, at)?,
            (Some(_), Some(_)) if self.count.is_none() => {}
            // The summary may know more than the numbered line: the winner, or a reason that KIF has no word for.
            (Some(outcome), Some(known)) if outcome.word(turn) == known.word(turn) => game.amend(outcome),
            (Some(outcome), Some(known)) if known.reason == Reason::Interruption => game.amend(outcome),
            _ => {}
        }
        Ok(())
    }

    fn outcome(&self, game: &mut Builder) -> Option<Outcome> {
        if DENIALS.iter().any(|word| self.phrase.contains(word)) {
            return None;
        }
        let mut phrase = self.phrase.clone();
        if !Outcome::is_phrase(&phrase) {
            for (side, name) in game.headers().iter().take(MAX_HEADERS) {
                if PLAYERS.contains(&side) {
                    phrase = phrase.replace(&format!("で{}の", text::tight(name)), &format!("で{side}の"));
                }
            }
        }
        Outcome::from_phrase(&phrase, game.turn())
    }
}

/// Ends a game by a line of prose, and says whether the line was a summary.
pub fn read_result(line: &str, game: &mut Builder, at: usize) -> Result<bool, ReadError> {
    Summary::parse(&text::tight(line)).map_or(Ok(false), |summary| summary.apply(game, at).map(|()| true))
}

/// Whether a line that is no summary may yet tell the result: `結果は藤井の勝ちでした`.
pub fn mentions_result(line: &str) -> bool {
    let line = text::tight(line);
    let sentence = line.rsplit_once('(').map_or(&*line, |(before_time, _)| before_time);
    let mut ends = sentence.char_indices().rev().take(MAX_RESULT_CHARS).map(|(at, _)| &sentence[at..]);
    // 3手詰 is a kind of problem.
    let ends_with_result = ends.any(Outcome::is_phrase) && !sentence.contains("手詰");
    let counts_moves = |after: &str| after.starts_with(|c: char| c.is_ascii_digit()) && Outcome::is_in(after);
    ends_with_result || line.split("まで").skip(1).any(counts_moves)
}
