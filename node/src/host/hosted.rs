//! A hosted game, and the file that keeps it.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use yomiai_engine::record::{self, Format, Record};
use yomiai_engine::shogi::{Color, Game};
use yomiai_protocol::{Engine, EngineId, Finding, PeerKey, Task};

use crate::analysis::{Answer, Evidence, Limit, Request, codes};
use crate::home::{Home, notes, open_lock, random_bytes};
use crate::master::BASE_WEIGHT;
use crate::platform;
use crate::worker::embedded_generation;

const VERSION: u64 = 1;
/// Those with the least work are forgotten first.
const CONTRIBUTORS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MeshPlay {
    pub black: bool,
    pub white: bool,
    /// For a move.
    pub millis: u64,
}

/// The engine that a note is from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Author {
    pub engine: EngineId,
    /// What it weighed in the vote at the time.
    pub weight: f64,
}

/// The best that is known of one position.
#[derive(Clone, Serialize, Deserialize)]
pub struct Note {
    /// Each is a score's code, a depth and the codes of moves; the best first. A game that has ended has only the score.
    pub lines: Vec<(i16, u16, Vec<u16>)>,
    pub nodes: u64,
    pub millis: u64,
    /// A signed report that has the best move, as postcard in hexadecimal.
    evidence: Option<String>,
    /// `None` where there was nothing to search. The first release did not write it.
    #[serde(default)]
    author: Option<Author>,
}

impl Note {
    fn evidence(&self) -> Option<Evidence> {
        postcard::from_bytes(&hex::decode(self.evidence.as_ref()?).ok()?).ok()
    }

    /// Whether it is from another engine than this one, and a lighter one.
    pub fn is_outranked_by(&self, other: Author) -> bool {
        self.author.is_some_and(|own| own.engine != other.engine && own.weight < other.weight)
    }

    /// Whether it can be shown in place of a search that has had so many nodes. Another engine's never is.
    pub fn stands_in_for(&self, author: Option<Author>, nodes: u64) -> bool {
        let is_same_engine = self.author.zip(author).is_none_or(|(own, other)| own.engine == other.engine);
        is_same_engine && self.nodes > nodes
    }

    /// Whether a search of so many nodes is better. Between engines the weights decide first.
    fn yields_to(&self, author: Option<Author>, nodes: u64) -> bool {
        match self.author.zip(author) {
            Some((own, other)) if own.engine != other.engine && own.weight != other.weight => own.weight < other.weight,
            _ => self.nodes < nodes,
        }
    }
}

impl Author {
    pub fn of(answer: &Answer) -> Option<Author> {
        answer.source().map(|source| Author { engine: source.engine.id, weight: source.weight })
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Contributor {
    pub name: String,
    pub nodes: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Hosted {
    version: u64,
    pub token: String,
    #[serde(with = "position")]
    pub main: Game,
    /// The ply at which it leaves the main line, and the whole game to its end.
    #[serde(skip)]
    pub variation: Option<(usize, Game)>,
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

mod jkf {
    use serde::{Deserializer, Serializer};

    use super::*;

    pub fn serialize<S: Serializer>(source: &Arc<Record>, file: S) -> Result<S::Ok, S::Error> {
        file.serialize_str(
            &record::to_text(std::slice::from_ref(source), Format::Jkf).map_err(serde::ser::Error::custom)?,
        )
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(file: D) -> Result<Arc<Record>, D::Error> {
        Ok(Arc::new(
            record::read(String::deserialize(file)?.as_bytes()).map_err(serde::de::Error::custom)?.swap_remove(0),
        ))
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

impl Hosted {
    pub fn new(record: &Record) -> Result<Hosted> {
        let (main, variation, title, noted, notes, contributors, addresses, web_port) = Default::default();
        let (token, source) = (hex::encode(&random_bytes()?[..16]), Arc::new(record.clone()));
        let mesh = MeshPlay { black: false, white: false, millis: 5000 };
        let mut game = Hosted {
            version: VERSION,
            token,
            main,
            variation,
            mesh,
            title,
            source,
            noted,
            notes,
            chosen_engine: None,
            contributors,
            addresses,
            web_port,
        };
        game.adopt(record).map(|()| game)
    }

    pub fn from_json(bytes: &[u8]) -> Result<Hosted> {
        let value: serde_json::Value = serde_json::from_slice(bytes)?;
        ensure!(value["version"].as_u64().is_none_or(|version| version <= VERSION), "it is from a newer Yomiai");
        let mut game: Hosted = serde_json::from_value(value)?;
        for note in game.notes.iter_mut().flatten().filter(|note| note.author.is_none()) {
            let report = note.evidence().and_then(|evidence| evidence.signed.open().ok());
            note.author = report.map(|report| Author { engine: report.engine, weight: BASE_WEIGHT });
        }
        game.set_main(game.main.clone()).map(|()| game)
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
        (self.main, self.variation) = (main, None);
        Ok(())
    }

    pub fn set_variation(&mut self, variation: Option<(usize, Game)>) -> Result<()> {
        variation.iter().try_for_each(|(_, game)| Request::new(game.clone(), Limit::default()).map(drop))?;
        self.variation = variation;
        Ok(())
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
        self.notes.resize(self.notes.len().max(ply + 1), None);
        self.notes[ply] = Some(Note { lines, nodes: answer.nodes, millis, evidence, author });
        true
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

/// A game's file, which no other command can use meanwhile.
pub struct Safe {
    path: PathBuf,
    _lock: File,
}

impl Safe {
    /// The file of the game that began in this way.
    pub fn open(home: &Home, origin: &str) -> Result<Safe> {
        let folder = home.path().join("games");
        platform::create_private_folder(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
        let path = folder.join(hex::encode(&Sha256::digest(origin)[..8])).with_extension("json");
        let lock = open_lock(&path.with_extension("lock"))?;
        ensure!(lock.try_lock().is_ok(), "another command is hosting this game, in {}", path.display());
        Ok(Safe { path, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn load(&self) -> Result<Option<Hosted>> {
        let read = || Hosted::from_json(&std::fs::read(&self.path)?);
        let game = self.path.exists().then(read).transpose();
        game.with_context(|| {
            format!("cannot resume the game in {}; --new sets it aside and begins another", self.path.display())
        })
    }

    pub fn save(&self, game: &Hosted) -> Result<()> {
        let saved = notes::replace(&self.path, &serde_json::to_vec(game)?);
        saved
            .and_then(|()| Ok(platform::sync_folder(&self.path.with_file_name(""))?))
            .with_context(|| format!("cannot save the game in {}", self.path.display()))
    }

    /// Keeps the game as it is now under a name with the time, before another takes its place.
    pub fn keep_copy(&self) -> Result<()> {
        let time = humantime::format_rfc3339_millis(SystemTime::now()).to_string().replace(':', "");
        let copy = self.path.with_extension(format!("{time}.json"));
        let copied = self.path.exists().then(|| std::fs::copy(&self.path, &copy)).transpose();
        copied
            .map(|size| size.iter().for_each(|_| tracing::info!("the old game is kept in {}", copy.display())))
            .with_context(|| format!("cannot keep the old game in {}", copy.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: u64 = 1000;

    fn author(name: &str, weight: f64) -> Option<Author> {
        Some(Author { engine: EngineId::of(&[name.as_bytes()]), weight })
    }

    fn note() -> Note {
        Note { lines: Vec::new(), nodes: NODES, millis: 0, evidence: None, author: author("own", 2.0) }
    }

    #[test]
    fn a_note_yields_to_more_nodes_of_its_engine_and_to_any_of_a_heavier_one() {
        assert!(note().yields_to(author("own", 1.0), NODES + 1));
        assert!(!note().yields_to(author("own", 30.0), NODES));
        assert!(note().yields_to(author("heavier", 20.0), 1));
        assert!(!note().yields_to(author("lighter", 0.9), u64::MAX));
    }

    #[test]
    fn a_note_stands_in_only_for_a_shorter_search_of_its_engine() {
        assert!(note().stands_in_for(author("own", 2.0), NODES - 1));
        assert!(!note().stands_in_for(author("own", 2.0), NODES));
        assert!(!note().stands_in_for(author("other", 2.0), NODES - 1));
    }
}
