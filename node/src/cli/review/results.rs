//! Collecting a review's answers, and writing each file's results as soon as it has them all.

use std::fmt::Write;

use anyhow::Result;
use serde_json::{Value, json};
use yomiai_core::jobs::analysis::{Answer, embedded_engine, score_json};
use yomiai_engine::record::Record;
use yomiai_protocol::Engine;

use super::inputs::Input;
use crate::cli::files;
use crate::render::print::{counted, engine_json, engine_text, score_text};
use crate::render::report::{self, Grade, Judged, Reviewed};
use crate::render::terminal;
use crate::settings::Settings;

struct Pending {
    input: Input,
    /// The number of its first game among all.
    first: usize,
    /// By game and ply.
    answers: Vec<Vec<Option<Answer>>>,
    missing: usize,
    is_cached: bool,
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
            let answers: Vec<_> = input.games.iter().map(|(_, game)| vec![None; game.moves().len() + 1]).collect();
            count += answers.len();
            Pending {
                input,
                first: count - answers.len(),
                missing: answers.iter().map(Vec::len).sum(),
                answers,
                is_cached: true,
            }
        };
        Results { pending: inputs.into_iter().map(pending).collect(), engine: engine.clone(), settings, json }
    }

    pub fn add(&mut self, game: usize, ply: usize, answer: Answer, is_cached: bool) -> Result<()> {
        let index = self.pending.partition_point(|pending| pending.first <= game) - 1;
        let pending = &mut self.pending[index];
        pending.answers[game - pending.first][ply] = Some(answer);
        pending.missing -= 1;
        pending.is_cached = pending.is_cached && is_cached;
        if pending.missing == 0 {
            let finished = self.pending.remove(index);
            self.write(finished)?;
        }
        Ok(())
    }

    fn write(&self, Pending { input, answers, is_cached, .. }: Pending) -> Result<()> {
        let games = input.games.into_iter().zip(answers);
        let games: Vec<Reviewed> = games
            .map(|((record, game), answers)| Reviewed::new(record, game, answers.into_iter().flatten().collect()))
            .collect();
        let engine_name = (self.engine.id != embedded_engine().id).then_some(self.engine.name.as_str());
        let records = games.iter().map(|game| game.annotated(engine_name)).collect::<Result<Vec<Record>, _>>()?;
        let (path, format) = &input.annotated;
        files::write_records(path, &records, *format)?;
        let line = |game: &_, moves: &_| self.settings.notation(game).short_line(moves);
        files::write(&input.report, report::page(&games, engine_name, &line).as_bytes())?;

        for (number, game) in (1..).zip(&games) {
            let name = files::name(&input.path);
            terminal::say(if self.json {
                let output = path.display().to_string();
                let report = input.report.display().to_string();
                let moves: Value = game.moves.iter().map(move_json).collect();
                let nodes = game.answers.iter().map(|answer| answer.nodes).fold(0, u64::saturating_add);
                json!({ "file": name, "game": number, "output": output, "report": report, "cached": is_cached, "engine": engine_json(&self.engine), "nodes": nodes, "moves": moves }).to_string()
            } else {
                let title = if games.len() > 1 { format!("{name}, game {number}") } else { name };
                format!("{title}: {}{}", counted(game.moves.len(), "move"), self.worst(game))
            })?;
        }
        Ok(if self.json {
            Ok(())
        } else {
            terminal::say(format_args!("Reviewed by {}", engine_text(&self.engine)))?;
            terminal::say(format_args!("Written to {} and {}", path.display(), input.report.display()))
        }?)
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

fn move_json(judged: &Judged) -> Value {
    json!({
        "ply": judged.ply,
        "move": judged.played.to_string(),
        "best": judged.best.map_or("win".into(), |m| m.to_string()),
        "score": score_json(judged.score),
        "loss": judged.loss,
        "grade": judged.grade.map(Grade::english),
    })
}
