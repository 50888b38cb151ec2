//! The search of the position that is shown, as spectators see it.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use serde::Serialize;
use yomiai_core::jobs::analysis::Answer;
use yomiai_core::jobs::live_game::{Author, HostedGame, LiveGamePlanner};
use yomiai_core::leasing::{Node, Planner};
use yomiai_engine::search::Score;
use yomiai_engine::shogi::Move;

use super::{ScoreView, japanese, usi};
use crate::render::json::EngineJson;

const SHOWN_MOVES: usize = 14;
const SHOWN_LEAVES: usize = 128;
const SHOWN_CONTRIBUTORS: usize = 30;
/// The end of a peer id, which tells peers apart.
const ID_LETTERS: usize = 6;
/// A speed is worked out over no less time than this.
const SHORTEST_SAMPLE: Duration = Duration::from_millis(100);

#[derive(Clone, Serialize)]
pub struct AnalysisView {
    ply: usize,
    lines: Vec<Line>,
    engine: Option<EngineJson>,
    nodes: u64,
    /// In nodes a second.
    speed: u64,
    cores: usize,
    leaves: Vec<Leaf>,
    contributors: Vec<Contributor>,
}

#[derive(Clone, Serialize)]
struct Line {
    score: ScoreView,
    depth: u16,
    pv: Vec<String>,
    japanese: Vec<String>,
}

#[derive(Clone, Serialize)]
struct Leaf {
    path: Vec<String>,
    japanese: Vec<String>,
    excluded: Vec<String>,
    depth: u8,
    /// Null, like `name`, while nobody holds the leaf.
    peer: Option<String>,
    name: Option<String>,
}

#[derive(Clone, Serialize)]
struct Contributor {
    peer: String,
    name: String,
    nodes: u64,
    present: bool,
}

impl AnalysisView {
    pub fn new(game: &HostedGame, node: &Node<LiveGamePlanner>, elapsed: Duration) -> Option<AnalysisView> {
        let job = node.master().job()?;
        let answer = job.planner.analysis.answer(Instant::now(), &job.holders);
        let is_searching = !job.planner.analysis.is_done();
        let speed = answer.nodes as f64 / elapsed.max(SHORTEST_SAMPLE).as_secs_f64();
        let engine = answer.source().map(|source| &source.engine);
        Some(AnalysisView {
            ply: game.shown().moves().len(),
            lines: lines(game, &answer),
            engine: engine.map(EngineJson::from),
            nodes: answer.nodes,
            speed: if is_searching { speed as u64 } else { 0 },
            cores: node.master().capacity().cores,
            leaves: if is_searching { leaves(game, node) } else { Vec::new() },
            contributors: contributors(game, node),
        })
    }
}

fn lines(game: &HostedGame, answer: &Answer) -> Vec<Line> {
    let shown = game.shown();
    let ply = shown.moves().len();
    // After a restart or a move taken back, what was known before stands until the new search has passed it.
    let known = game.note_at(ply).filter(|_| game.variation.is_none());
    let rated: Vec<_> = match known.filter(|note| note.stands_in_for(Author::of(answer), answer.nodes)) {
        Some(note) => note.rated().collect(),
        None => answer.lines.iter().map(|rated| (rated.line.score, rated.depth, rated.line.moves.clone())).collect(),
    };
    let line = |(score, depth, mut moves): (Score, u16, Vec<Move>)| {
        moves.truncate(SHOWN_MOVES);
        let score = ScoreView::for_black(shown, ply, score);
        Line { score, depth, pv: usi(&moves), japanese: japanese(shown, &moves) }
    };
    rated.into_iter().map(line).filter(|line| line.depth > 0).collect()
}

fn leaves(game: &HostedGame, node: &Node<LiveGamePlanner>) -> Vec<Leaf> {
    let Some(job) = node.master().job() else { return Vec::new() };
    let searches = job.planner.analysis.trees().iter().flat_map(|(tree, _)| tree.searches());
    let mut leaves = Vec::new();
    for (order, scope, depth) in searches.take(SHOWN_LEAVES) {
        let holder = job.holders.get(&order).and_then(|&peer| Some((peer, node.master().name_of(peer)?)));
        leaves.push(Leaf {
            path: usi(&scope.path),
            japanese: japanese(game.shown(), &scope.path),
            excluded: usi(&scope.excluded),
            depth,
            peer: holder.map(|(peer, _)| short_id(&peer.to_string())),
            name: holder.map(|(_, name)| name.into()),
        });
    }
    leaves
}

/// Those that have searched most.
fn contributors(game: &HostedGame, node: &Node<LiveGamePlanner>) -> Vec<Contributor> {
    let mut ranked: Vec<_> = game.contributors.iter().filter(|(_, credit)| credit.nodes > 0).collect();
    ranked.sort_by_key(|(_, credit)| Reverse(credit.nodes));
    let shown = ranked.into_iter().take(SHOWN_CONTRIBUTORS).map(|(id, credit)| Contributor {
        peer: short_id(id),
        name: credit.name.clone(),
        nodes: credit.nodes,
        present: id.parse().is_ok_and(|peer| node.master().name_of(peer).is_some()),
    });
    shown.collect()
}

fn short_id(id: &str) -> String {
    id.get(id.len().saturating_sub(ID_LETTERS)..).unwrap_or_default().to_owned()
}
