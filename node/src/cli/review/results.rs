//! Collecting a review's answers, and writing each file's results as soon as it has them all.

use std::path::Path;

use anyhow::Result;
use serde::Serialize;
use tr::tr;
use yomiai_core::jobs::analysis::{Answer, ScoreJson, embedded_engine};
use yomiai_core::jobs::review::Subject;
use yomiai_engine::record::Record;
use yomiai_protocol::Engine;

use super::inputs::Input;
use crate::cli::files;
use crate::render::json::EngineJson;
use crate::render::print::{engine_text, score_text};
use crate::render::report::{self, Grade, IndexRow, Judged, Reviewed, Searches};
use crate::render::terminal;
use crate::render::words::{Noun, counted};
use crate::settings::Settings;

struct Pending {
    input: Input,
    /// The number of its first game among all.
    first: usize,
    /// By game.
    answers: Vec<Searches>,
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
            grade: judged.grade.map(Grade::code),
        }
    }
}

pub struct Results<'a> {
    pending: Vec<Pending>,
    engine: Engine,
    settings: &'a Settings,
    json: bool,
    /// Where the results of a folder go, and the games that have been written there.
    folder: Option<&'a Path>,
    index: Vec<IndexRow>,
}

impl<'a> Results<'a> {
    pub fn new(
        inputs: Vec<Input>,
        engine: &Engine,
        settings: &'a Settings,
        json: bool,
        folder: Option<&'a Path>,
    ) -> Results<'a> {
        let mut count = 0;
        let pending = |input: Input| {
            let first = count;
            count += input.games.len();
            let missing = input.games.iter().map(|(_, game)| game.moves().len() + 1).sum();
            Pending { first, answers: vec![Searches::default(); input.games.len()], missing, is_cached: true, input }
        };
        Results {
            pending: inputs.into_iter().map(pending).collect(),
            engine: engine.clone(),
            settings,
            json,
            folder,
            index: Vec::new(),
        }
    }

    /// Takes in an answer, and returns the second looks that it calls for.
    pub fn add(&mut self, subject: Subject, answer: Answer, is_cached: bool) -> Result<Vec<Subject>> {
        let index = self.pending.partition_point(|pending| pending.first <= subject.game) - 1;
        let pending = &mut self.pending[index];
        let number = subject.game - pending.first;
        let wanted = pending.answers[number].add(&pending.input.games[number].1, subject.ply, subject.only, answer);
        pending.missing = pending.missing - 1 + wanted.len();
        pending.is_cached = pending.is_cached && is_cached;
        if pending.missing == 0 {
            let finished = self.pending.remove(index);
            self.write(finished)?;
        }
        Ok(wanted.into_iter().map(|(ply, m)| Subject { game: subject.game, ply, only: Some(m) }).collect())
    }

    /// Writes the page that lists a folder's games. It never replaces an `index.html` that is not its own.
    pub fn write_index(&mut self) -> Result<()> {
        let Some(folder) = self.folder else { return Ok(()) };
        let usual = folder.join("index.html");
        let is_taken = usual.exists() && !std::fs::read_to_string(&usual).is_ok_and(|text| report::is_own_page(&text));
        let path = if is_taken { folder.join("yomiai-index.html") } else { usual };
        self.index.sort_by(|a, b| a.report.cmp(&b.report));
        files::write(&path, report::index(&self.index).as_bytes())?;
        if !self.json {
            terminal::say(tr!("All the games are listed in {}", files::shown(&path)))?;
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

    fn write(&mut self, Pending { input, answers, is_cached, .. }: Pending) -> Result<()> {
        let Input { path, games, output, format, report } = input;
        let games = games.into_iter().zip(answers);
        let games: Vec<Reviewed> =
            games.map(|((record, game), answers)| Reviewed::new(record, game, answers)).collect();
        let engine_name = (self.engine.id != embedded_engine().id).then_some(self.engine.name.as_str());
        let records = games.iter().map(|game| game.annotated(engine_name)).collect::<Result<Vec<Record>, _>>()?;
        files::write_records(&output, &records, format)?;
        let line = |game: &_, moves: &_| self.settings.notation(game).line(moves);
        files::write(&report, report::page(&games, engine_name, &line).as_bytes())?;

        for (number, game) in (1..).zip(&games) {
            let plies = game.game.moves().len();
            let is_complete = game.is_complete();
            if let Some(place) = self.folder.and_then(|folder| report.strip_prefix(folder).ok()) {
                self.index.push(IndexRow::new(game, number, place));
            }
            if self.json {
                terminal::say(serde_json::to_string(&GameJson {
                    file: files::name_in_json(&path),
                    game: number,
                    output: output.display().to_string(),
                    report: report.display().to_string(),
                    cached: is_cached,
                    complete: is_complete,
                    engine: (&self.engine).into(),
                    nodes: game.searches.nodes(),
                    moves: game.moves.iter().map(MoveJson::from).collect(),
                })?)?;
            } else {
                let name = files::shown(&path);
                let title = if games.len() > 1 { tr!("{name}, game {number}", name, number) } else { name };
                let moves = counted(plies, Noun::Move);
                let part =
                    if is_complete { moves } else { tr!("{done} of {total}", done = game.moves.len(), total = moves) };
                terminal::say(format_args!("{title}: {part}{}", self.worst(game)))?;
            }
        }
        if !self.json {
            terminal::say(tr!("Reviewed by {}", engine_text(&self.engine)))?;
            terminal::say(tr!("Written to {} and {}", files::shown(&output), files::shown(&report)))?;
        }
        Ok(())
    }

    fn worst(&self, game: &Reviewed) -> String {
        let row = |judged: &&Judged| {
            let before = game.before(judged);
            let [played, best] =
                [Some(judged.played), judged.best].map(|m| self.settings.notation(&before).line(m.as_slice()));
            let grade = judged.grade.map(Grade::name).unwrap_or_default();
            let from = score_text(judged.best_score);
            let to = score_text(judged.played_score);
            let verdict = tr!("{grade}, from {from} to {to}; {best} was better", grade, from, to, best);
            format!("\n  {:3}. {played}  {verdict}", judged.ply)
        };
        game.worst().iter().map(row).collect()
    }
}
