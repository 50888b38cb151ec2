//! Collecting a review's answers, and writing each file's results as soon as it has them all.

use std::collections::BTreeMap;
use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use yomiai_core::jobs::analysis::{Answer, ScoreJson, embedded_engine};
use yomiai_engine::record::Record;
use yomiai_protocol::Engine;

use super::inputs::Input;
use crate::cli::files;
use crate::render::json::EngineJson;
use crate::render::print::{counted, engine_text, score_text};
use crate::render::report::{self, Grade, Judged, Reviewed};
use crate::render::terminal;
use crate::settings::Settings;

struct Pending {
    input: Input,
    /// The number of its first game among all.
    first: usize,
    /// By game and ply.
    answers: Vec<BTreeMap<usize, Answer>>,
    missing: usize,
    is_cached: bool,
}

/// A line of `--json`.
#[derive(Serialize)]
struct GameJson {
    file: String,
    game: usize,
    output: String,
    report: String,
    cached: bool,
    /// Whether every position has been searched.
    complete: bool,
    engine: EngineJson,
    nodes: u64,
    moves: Vec<MoveJson>,
}

#[derive(Serialize)]
struct MoveJson {
    ply: usize,
    #[serde(rename = "move")]
    played: String,
    best: String,
    score: ScoreJson,
    loss: i16,
    grade: Option<&'static str>,
}

impl From<&Judged> for MoveJson {
    fn from(judged: &Judged) -> MoveJson {
        MoveJson {
            ply: judged.ply,
            played: judged.played.to_string(),
            best: judged.best.map_or("win".into(), |m| m.to_string()),
            score: judged.score.into(),
            loss: judged.loss,
            grade: judged.grade.map(Grade::english),
        }
    }
}

pub struct Results<'a> {
    pending: Vec<Pending>,
    engine: Engine,
    settings: &'a Settings,
    json: bool,
}

impl<'a> Results<'a> {
    pub fn new(inputs: Vec<Input>, engine: &Engine, settings: &'a Settings, json: bool) -> Results<'a> {
        let mut count = 0;
        let pending = |input: Input| {
            let first = count;
            count += input.games.len();
            let missing = input.games.iter().map(|(_, game)| game.moves().len() + 1).sum();
            Pending { first, answers: vec![BTreeMap::new(); input.games.len()], missing, is_cached: true, input }
        };
        Results { pending: inputs.into_iter().map(pending).collect(), engine: engine.clone(), settings, json }
    }

    pub fn add(&mut self, game: usize, ply: usize, answer: Answer, is_cached: bool) -> Result<()> {
        let index = self.pending.partition_point(|pending| pending.first <= game) - 1;
        let pending = &mut self.pending[index];
        pending.answers[game - pending.first].insert(ply, answer);
        pending.missing -= 1;
        pending.is_cached = pending.is_cached && is_cached;
        if pending.missing == 0 {
            let finished = self.pending.remove(index);
            self.write(finished)?;
        }
        Ok(())
    }

    /// Writes what there is of the files that were begun, when the review cannot go on.
    pub fn write_unfinished(&mut self) -> Result<()> {
        for mut pending in std::mem::take(&mut self.pending) {
            // Many games share their first positions, so answers from the store alone do not show that a file was begun.
            if !pending.is_cached {
                pending.input.spare_earlier_outputs();
                self.write(pending)?;
            }
        }
        Ok(())
    }

    fn write(&self, Pending { input, answers, is_cached, .. }: Pending) -> Result<()> {
        let Input { path, games, output, format, report } = input;
        let games = games.into_iter().zip(answers);
        let games: Vec<Reviewed> =
            games.map(|((record, game), answers)| Reviewed::new(record, game, answers)).collect();
        let engine_name = (self.engine.id != embedded_engine().id).then_some(self.engine.name.as_str());
        let records = games.iter().map(|game| game.annotated(engine_name)).collect::<Result<Vec<Record>, _>>()?;
        files::write_records(&output, &records, format)?;
        let line = |game: &_, moves: &_| self.settings.notation(game).short_line(moves);
        files::write(&report, report::page(&games, engine_name, &line).as_bytes())?;

        for (number, game) in (1..).zip(&games) {
            let plies = game.game.moves().len();
            let is_complete = game.answers.len() > plies;
            if self.json {
                terminal::say(serde_json::to_string(&GameJson {
                    file: files::name(&path),
                    game: number,
                    output: output.display().to_string(),
                    report: report.display().to_string(),
                    cached: is_cached,
                    complete: is_complete,
                    engine: (&self.engine).into(),
                    nodes: game.answers.values().map(|answer| answer.nodes).fold(0, u64::saturating_add),
                    moves: game.moves.iter().map(MoveJson::from).collect(),
                })?)?;
            } else {
                let name = files::shown(&path);
                let title = if games.len() > 1 { format!("{name}, game {number}") } else { name };
                let part = if is_complete { String::new() } else { format!("{} of ", game.moves.len()) };
                terminal::say(format_args!("{title}: {part}{}{}", counted(plies, "move"), self.worst(game)))?;
            }
        }
        if !self.json {
            terminal::say(format_args!("Reviewed by {}", engine_text(&self.engine)))?;
            terminal::say(format_args!("Written to {} and {}", files::shown(&output), files::shown(&report)))?;
        }
        Ok(())
    }

    fn worst(&self, game: &Reviewed) -> String {
        game.worst().iter().fold(String::new(), |mut text, judged| {
            let before = game.before(judged);
            let [played, best] =
                [Some(judged.played), judged.best].map(|m| self.settings.notation(&before).line(m.as_slice()));
            let grade = judged.grade.map_or("", Grade::english);
            let from = score_text(judged.score);
            let to = score_text(judged.after);
            let _ = write!(text, "\n  {:3}. {played}  {grade}, from {from} to {to}; {best} was better", judged.ply);
            text
        })
    }
}
