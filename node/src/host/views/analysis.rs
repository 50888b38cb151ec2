//! The search of the position that is shown, as spectators see it.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use serde::Serialize;
use yomiai_core::jobs::analysis::{Answer, Rated};
use yomiai_core::jobs::live_game::{Author, HostedGame, LiveGamePlanner};
use yomiai_core::leasing::{Node, Planner};
use yomiai_engine::shogi::Move;

use super::{Line, japanese, usi};
use crate::render::json::EngineJson;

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
struct Leaf {
    path: Vec<String>,
    japanese: Vec<String>,
    excluded: Vec<String>,
    depth: u8,
    /// Null, like `name`, while nobody holds the leaf.
    peer: Option<String>,
    name: Option<String>,
    /// Whether the holder is the host's own machine.
    host: bool,
}

#[derive(Clone, Serialize)]
struct Contributor {
    peer: String,
    name: String,
    nodes: u64,
    present: bool,
    host: bool,
}

impl AnalysisView {
    pub fn new(game: &HostedGame, node: &Node<LiveGamePlanner>, elapsed: Duration) -> Option<AnalysisView> {
        let job = node.master().job()?;
        // While the mesh ponders, it searches the position after the predicted move.
        let predicted = job.planner.analysis.request().game().moves().strip_prefix(game.shown().moves())?;
        let answer = job.planner.analysis.answer(Instant::now(), &job.holders);
        let is_searching = !job.planner.analysis.is_done();
        let speed = answer.nodes as f64 / elapsed.max(SHORTEST_SAMPLE).as_secs_f64();
        let engine = answer.source().map(|source| &source.engine);
        Some(AnalysisView {
            ply: game.shown().moves().len(),
            lines: lines(game, &answer, predicted),
            engine: engine.map(EngineJson::from),
            nodes: answer.nodes,
            speed: if is_searching { speed as u64 } else { 0 },
            cores: node.master().capacity().cores,
            leaves: if is_searching { leaves(game, node, predicted) } else { Vec::new() },
            contributors: contributors(game, node),
        })
    }

    /// The same, with the lines and the tree of an earlier view in place of its own, or with none.
    pub fn showing(self, earlier: Option<&AnalysisView>) -> AnalysisView {
        let (lines, leaves) =
            earlier.map(|earlier| (earlier.lines.clone(), earlier.leaves.clone())).unwrap_or_default();
        AnalysisView { lines, leaves, ..self }
    }
}

fn lines(game: &HostedGame, answer: &Answer, predicted: &[Move]) -> Vec<Line> {
    let shown = game.shown();
    let ply = shown.moves().len();
    // After a restart or a move taken back, what was known before stands until the new search has passed it.
    let known = game.note_at(ply).filter(|_| game.variation.is_none());
    let from_shown = |rated: &Rated| {
        let score = predicted.iter().fold(rated.line.score, |score, _| score.one_ply_up());
        (score, rated.depth, [predicted, &rated.line.moves].concat())
    };
    let rated: Vec<_> = match known.filter(|note| note.stands_in_for(Author::of(answer), answer.nodes)) {
        Some(note) => note.rated().collect(),
        None => answer.lines.iter().map(from_shown).collect(),
    };
    rated.into_iter().map(|rated| Line::new(shown, rated)).filter(|line| line.depth > 0).collect()
}

fn leaves(game: &HostedGame, node: &Node<LiveGamePlanner>, predicted: &[Move]) -> Vec<Leaf> {
    let Some(job) = node.master().job() else { return Vec::new() };
    let searches = job.planner.analysis.trees().iter().flat_map(|(tree, _)| tree.searches());
    let mut leaves = Vec::new();
    for (order, scope, depth) in searches.take(SHOWN_LEAVES) {
        let holder = job.holders.get(&order).and_then(|&peer| Some((peer, node.master().name_of(peer)?)));
        let path = [predicted, &scope.path].concat();
        leaves.push(Leaf {
            path: usi(&path),
            japanese: japanese(game.shown(), &path),
            excluded: usi(&scope.excluded),
            depth,
            peer: holder.map(|(peer, _)| short_id(&peer.to_string())),
            name: holder.map(|(_, name)| name.into()),
            host: holder.is_some_and(|(peer, _)| peer == node.key()),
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
        host: id.parse() == Ok(node.key()),
    });
    shown.collect()
}

fn short_id(id: &str) -> String {
    id.get(id.len().saturating_sub(ID_LETTERS)..).unwrap_or_default().to_owned()
}
