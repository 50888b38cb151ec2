//! An analysis as `--json` prints it, and the parts that other commands share. A field that was released never changes.

use serde::{Deserialize, Serialize};
use yomiai_core::jobs::analysis::{Answer, EngineVote, Leaf, Rated, ScoreJson};
use yomiai_engine::shogi::Game;
use yomiai_protocol::{Engine, PeerKey};

use super::print::{Notation, names};

/// A value as one line of JSON.
pub fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("every key is a string")
}

#[derive(Serialize)]
pub struct WorkerJson {
    peer: String,
    nodes: u64,
}

impl WorkerJson {
    pub fn new((peer, &nodes): (&PeerKey, &u64)) -> WorkerJson {
        WorkerJson { peer: peer.to_string(), nodes }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EngineJson {
    pub name: String,
    pub id: String,
}

impl From<&Engine> for EngineJson {
    fn from(engine: &Engine) -> EngineJson {
        EngineJson { name: engine.name.clone(), id: engine.id.to_string() }
    }
}

#[derive(Serialize)]
struct EngineVoteJson {
    #[serde(flatten)]
    engine: EngineJson,
    weight: f64,
    bestmove: String,
    score: ScoreJson,
    depth: u16,
    nodes: u64,
}

impl From<&EngineVote> for EngineVoteJson {
    fn from(vote: &EngineVote) -> EngineVoteJson {
        EngineVoteJson {
            engine: (&vote.engine).into(),
            weight: vote.weight,
            bestmove: vote.decision.to_string(),
            score: vote.score.into(),
            depth: vote.depth,
            nodes: vote.nodes,
        }
    }
}

#[derive(Serialize)]
struct LineJson {
    r#move: String,
    score: ScoreJson,
    depth: u16,
    pv: Vec<String>,
}

impl From<&Rated> for LineJson {
    fn from(Rated { line, depth, .. }: &Rated) -> LineJson {
        LineJson { r#move: line.moves[0].to_string(), score: line.score.into(), depth: *depth, pv: names(&line.moves) }
    }
}

#[derive(Serialize)]
struct LeafJson {
    path: Vec<String>,
    excluded: Vec<String>,
    peer: Option<String>,
}

impl From<&Leaf> for LeafJson {
    fn from(Leaf { scope, peer }: &Leaf) -> LeafJson {
        LeafJson { path: names(&scope.path), excluded: names(&scope.excluded), peer: peer.map(|peer| peer.to_string()) }
    }
}

#[derive(Serialize)]
pub struct AnswerJson {
    bestmove: String,
    score: ScoreJson,
    pv: Vec<String>,
    japanese: String,
    depth: u16,
    lines: Vec<LineJson>,
    nodes: u64,
    seconds: f64,
    cached: bool,
    complete: bool,
    workers: Vec<WorkerJson>,
    engine: Option<EngineJson>,
    engines: Vec<EngineVoteJson>,
    leaves: Vec<LeafJson>,
}

impl AnswerJson {
    /// `game` ends at the position that was analysed.
    pub fn new(answer: &Answer, game: &Game, cached: bool) -> AnswerJson {
        AnswerJson {
            bestmove: answer.decision.to_string(),
            score: answer.score.into(),
            pv: names(answer.pv()),
            japanese: Notation::new(game, true).line(answer.pv()),
            depth: answer.depth(),
            lines: answer.lines.iter().map(LineJson::from).collect(),
            nodes: answer.nodes,
            seconds: answer.elapsed.as_secs_f64(),
            cached,
            complete: answer.is_complete,
            workers: answer.workers.iter().map(|(peer, nodes)| WorkerJson::new((peer, nodes))).collect(),
            engine: answer.source().map(|source| (&source.engine).into()),
            engines: answer.engine_votes.iter().map(EngineVoteJson::from).collect(),
            leaves: answer.leaves.iter().map(LeafJson::from).collect(),
        }
    }
}
