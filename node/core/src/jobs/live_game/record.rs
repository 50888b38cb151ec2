//! A hosted game as it is stored: its moves, the best analysis of each position, and who helped.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use tr::tr;
use yomiai_engine::record::{self, Format, Record};
use yomiai_engine::shogi::{Color, Game, Move};
use yomiai_protocol::{Engine, EngineId, Finding, PeerKey, Task};

use super::log::GameLog;
use super::note::{Author, Note};
use super::outline::MeshPlay;
use crate::jobs::analysis::{Answer, Limit, Request, embedded_generation};
use crate::jobs::evidence::Evidence;
use crate::jobs::shogi::codes;
use crate::leasing::BASE_WEIGHT;

const VERSION: u64 = 1;
/// The mesh's time for a move, until the host sets another.
const DEFAULT_MILLIS: u64 = 5000;
/// Those with the least work are forgotten first.
const CONTRIBUTORS: usize = 1000;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Contributor {
    pub name: String,
    pub nodes: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct HostedGame {
    version: u64,
    pub token: String,
    #[serde(with = "position")]
    pub main: Game,
    /// The one that is shown: the ply at which it leaves the main line, and the whole game to its end.
    #[serde(skip)]
    pub variation: Option<(usize, Game)>,
    /// All that have been entered, each from the start of the game. None is the beginning of another.
    #[serde(default, with = "lines")]
    pub variations: Vec<Vec<Move>>,
    /// How the game has come about. The first release kept none.
    #[serde(default)]
    pub(super) log: GameLog,
    /// The other host of this game, by its peer id.
    #[serde(default)]
    pub(super) partner: Option<String>,
    /// Lines that this host had acknowledged, and that the leading host has yet to take in. Its main line comes first.
    #[serde(default, with = "lines")]
    pub(super) orphans: Vec<Vec<Move>>,
    pub mesh: MeshPlay,
    pub title: Option<String>,
    /// The record that it came from, for its names and comments.
    #[serde(with = "jkf")]
    pub source: Arc<Record>,
    /// The line that the notes are about. It keeps moves that were taken back, in case they are played again.
    #[serde(with = "position")]
    noted: Game,
    notes: Vec<Option<Note>>,
    /// The outside engine or the network that it was last hosted with. `None` for the embedded one.
    #[serde(default)]
    chosen_engine: Option<EngineId>,
    /// By peer id.
    pub contributors: BTreeMap<String, Contributor>,
    /// Where it last listened, for peers and for browsers.
    pub addresses: Vec<String>,
    pub web_port: u16,
}

/// A game is kept as the argument of USI's `position`.
mod position {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(game: &super::Game, file: S) -> Result<S::Ok, S::Error> {
        file.collect_str(game)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(file: D) -> Result<super::Game, D::Error> {
        String::deserialize(file)?.parse().map_err(serde::de::Error::custom)
    }
}

/// Each line is kept as its moves in USI.
mod lines {
    use serde::{Deserializer, Serializer};

    use super::*;

    pub fn serialize<S: Serializer>(lines: &[Vec<Move>], file: S) -> Result<S::Ok, S::Error> {
        file.collect_seq(lines.iter().map(|line| line.iter().map(Move::to_string).collect::<Vec<_>>().join(" ")))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(file: D) -> Result<Vec<Vec<Move>>, D::Error> {
        let line =
            |text: &String| text.split_whitespace().map(|m| m.parse().map_err(serde::de::Error::custom)).collect();
        Vec::<String>::deserialize(file)?.iter().map(line).collect()
    }
}

/// A record is kept as JKF, in a string.
mod jkf {
    use serde::{Deserializer, Serializer};

    use super::*;

    pub fn serialize<S: Serializer>(source: &Arc<Record>, file: S) -> Result<S::Ok, S::Error> {
        file.serialize_str(&write(source).map_err(serde::ser::Error::custom)?)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(file: D) -> Result<Arc<Record>, D::Error> {
        read(&String::deserialize(file)?).map(Arc::new).map_err(serde::de::Error::custom)
    }

    pub fn write(source: &Record) -> Result<String> {
        Ok(record::to_text(std::slice::from_ref(source), Format::Jkf)?)
    }

    /// JKF is several times as long as KIF, so the limit on the size of a file must not apply.
    pub fn read(text: &str) -> Result<Record> {
        record::read_jkf(text)?.pop().context(tr!("its record has no game"))
    }
}

/// A game after so many of its moves, or after all if it has fewer.
pub fn first_moves(game: &Game, ply: usize) -> Game {
    Game::new(*game.start())
        .followed_by(&game.moves()[..ply.min(game.moves().len())])
        .expect("the start of a game is a game")
}

/// How many positions two games have in common, from the start.
pub fn shared_positions(a: &Game, b: &Game) -> usize {
    if a.start() == b.start() { 1 + a.moves().iter().zip(b.moves()).take_while(|(a, b)| a == b).count() } else { 0 }
}

impl HostedGame {
    /// `token` is the secret with which the host moves.
    pub fn new(record: &Record, token: String) -> Result<HostedGame> {
        let mut game = HostedGame {
            version: VERSION,
            token,
            main: Game::default(),
            variation: None,
            variations: Vec::new(),
            log: GameLog::default(),
            partner: None,
            orphans: Vec::new(),
            mesh: MeshPlay { black: false, white: false, millis: DEFAULT_MILLIS },
            title: None,
            source: Arc::new(record.clone()),
            noted: Game::default(),
            notes: Vec::new(),
            chosen_engine: None,
            contributors: BTreeMap::new(),
            addresses: Vec::new(),
            web_port: 0,
        };
        game.adopt(record).map(|()| game)
    }

    pub fn to_json(&self) -> Result<Vec<u8>> {
        Ok(serde_json::to_vec(self)?)
    }

    pub fn from_json(bytes: &[u8]) -> Result<HostedGame> {
        let value: serde_json::Value = serde_json::from_slice(bytes)?;
        ensure!(value["version"].as_u64().is_none_or(|version| version <= VERSION), tr!("it is from a newer Yomiai"));
        let mut game: HostedGame = serde_json::from_value(value)?;
        for note in game.notes.iter_mut().flatten().filter(|note| note.author.is_none()) {
            let report = note.evidence().and_then(|evidence| evidence.signed.open().ok());
            note.author = report.map(|report| Author { engine: report.engine, weight: BASE_WEIGHT });
        }
        game.set_main(game.main.clone())?;
        // Only the log says which variation is shown.
        let shown = game.log.outline().shown.clone();
        game.variation = shown.and_then(|(ply, moves)| Some((ply, game.line(&moves).ok()?)));
        game.variation.take_if(|(ply, line)| shared_positions(line, &game.main) <= *ply || *ply >= line.moves().len());
        Ok(game)
    }

    /// Notes which engine the host runs. If it has chosen another than last time, the other engines' analysis is dropped.
    /// Returns whether there was any.
    pub fn choose_engine(&mut self, engine: &Engine) -> bool {
        let chosen = embedded_generation(engine).is_none().then_some(engine.id);
        if std::mem::replace(&mut self.chosen_engine, chosen) == chosen {
            return false;
        }
        let is_foreign = |note: &mut Note| note.author.is_some_and(|author| author.engine != engine.id);
        self.notes.iter_mut().filter_map(|note| note.take_if(is_foreign)).count() > 0
    }

    pub fn adopt(&mut self, record: &Record) -> Result<()> {
        let main = record.game()?;
        // Whatever is accepted must open again.
        jkf::read(&jkf::write(record)?).context(tr!("the record cannot be stored"))?;
        if self.is_other_than(record) {
            self.variations.clear();
        }
        self.source = Arc::new(record.clone());
        if main == self.main { Ok(()) } else { self.set_main(main) }
    }

    /// Whether a record has gone on to another game, as opposed to correcting this one.
    pub fn is_other_than(&self, record: &Record) -> bool {
        record.game().is_ok_and(|game| 2 * shared_positions(&game, &self.main) <= self.main.moves().len())
    }

    pub fn set_main(&mut self, main: Game) -> Result<()> {
        Request::new(main.clone(), Limit::default())?;
        let shared = shared_positions(&main, &self.noted);
        if shared <= main.moves().len() {
            self.notes.truncate(shared);
            self.noted = main.clone();
        }
        if main.start() != self.main.start() {
            self.variations.clear();
        }
        self.main = main;
        self.variation = None;
        Ok(())
    }

    /// The game that has these moves from its start, if they are legal and not too many.
    pub fn line(&self, moves: &[Move]) -> Result<Game> {
        let line = Game::new(*self.main.start()).followed_by(moves)?;
        Request::new(line.clone(), Limit::default())?;
        Ok(line)
    }

    /// Whether the main line or a variation begins with these moves.
    pub fn has_line(&self, moves: &[Move]) -> bool {
        self.main.moves().starts_with(moves) || self.variations.iter().any(|line| line.starts_with(moves))
    }

    /// Keeps a line as a variation, unless it is there already.
    pub fn keep_line(&mut self, moves: &[Move]) {
        if !self.has_line(moves) {
            self.variations.retain(|line| !moves.starts_with(line));
            self.variations.push(moves.to_vec());
        }
    }

    /// The variations that leave the main line, with the lines that wait to become ones.
    pub fn side_lines(&self) -> impl Iterator<Item = Game> {
        let lines = self.variations.iter().chain(&self.orphans).filter(|line| !self.main.moves().starts_with(line));
        lines.filter_map(|line| Game::new(*self.main.start()).followed_by(line).ok())
    }

    /// The game up to the position that is being analysed.
    pub fn shown(&self) -> &Game {
        self.variation.as_ref().map_or(&self.main, |(_, game)| game)
    }

    pub fn title(&self) -> String {
        let players = self.source.player(Color::Black).zip(self.source.player(Color::White));
        let named = players.map(|(black, white)| format!("{black} – {white}"));
        self.title.clone().or(named).unwrap_or_else(|| "Analysis game".into())
    }

    pub fn note_at(&self, ply: usize) -> Option<&Note> {
        self.notes.get(ply)?.as_ref()
    }

    /// Keeps an answer for a position of the main line if it is better than the one before, and says whether it did.
    pub fn note(
        &mut self,
        ply: usize,
        answer: &Answer,
        author: Option<Author>,
        time: Duration,
        mut evidence: Vec<Evidence>,
    ) -> bool {
        let millis = time.as_millis() as u64;
        if !answer.is_complete || self.note_at(ply).is_some_and(|old| !old.yields_to(author, answer.nodes)) {
            // It has had its turn, and must not be given the same again.
            self.notes.get_mut(ply).into_iter().flatten().for_each(|old| old.millis = old.millis.max(millis));
            return false;
        }
        let mut lines: Vec<_> =
            answer.lines.iter().map(|rated| (rated.line.score.code(), rated.depth, codes(&rated.line.moves))).collect();
        lines.extend(lines.is_empty().then(|| (answer.score.code(), 0, Vec::new())));
        let has_the_line = |evidence: &Evidence| {
            matches!(&evidence.task, Task::Search(task) if task.history.len() == ply)
                && matches!(evidence.signed.open().map(|report| report.finding), Ok(Finding::Search(found)) if found.lines[0].moves == lines[0].2)
        };
        let witness =
            evidence.iter().rposition(has_the_line).map(|index| evidence.swap_remove(index)).or_else(|| evidence.pop());
        let evidence = witness.and_then(|evidence| postcard::to_allocvec(&evidence).ok()).map(hex::encode);
        self.set_note(ply, Note { lines, nodes: answer.nodes, millis, evidence, author });
        true
    }

    pub fn set_note(&mut self, ply: usize, note: Note) {
        self.notes.resize(self.notes.len().max(ply + 1), None);
        self.notes[ply] = Some(note);
    }

    /// A signed report for each position that has one.
    pub fn evidence(&self) -> Vec<Evidence> {
        let notes = (0..=self.main.moves().len()).filter_map(|ply| self.note_at(ply));
        notes.filter_map(Note::evidence).collect()
    }

    pub fn credit(&mut self, peer: PeerKey, name: Option<&str>, nodes: u64) {
        let contributor = self.contributors.entry(peer.to_string()).or_default();
        contributor.nodes = contributor.nodes.saturating_add(nodes);
        name.into_iter().for_each(|name| name.clone_into(&mut contributor.name));
        if self.contributors.len() > CONTRIBUTORS {
            let least =
                self.contributors.iter().min_by_key(|(_, contributor)| contributor.nodes).map(|(peer, _)| peer.clone());
            self.contributors.remove(&least.unwrap_or_default());
        }
    }
}
