//! The game as spectators see it.

use serde::Serialize;
use yomiai_core::jobs::live_game::{HostedGame, first_moves};
use yomiai_engine::shogi::{Color, Game};

use super::{ScoreView, comments, japanese, usi};
use crate::runtime::ProtectedInvite;

/// So much of the best line is shown for each position of the graph.
const SHOWN_MOVES: usize = 7;

#[derive(Clone, Serialize)]
pub struct GameView {
    title: String,
    black: Option<String>,
    white: Option<String>,
    /// The first position, as SFEN.
    start: String,
    /// The last.
    sfen: String,
    moves: Vec<String>,
    japanese: Vec<String>,
    /// For each position.
    comments: Vec<Vec<String>>,
    /// For each position, once it has been searched.
    scores: Vec<Option<GraphPoint>>,
    variation: Option<Variation>,
    /// Null until the game has ended.
    result: Option<Winner>,
    mesh: MeshPlay,
    private: bool,
    invite: Option<String>,
}

#[derive(Clone, Serialize)]
struct GraphPoint {
    score: ScoreView,
    depth: u16,
    pv: Vec<String>,
}

#[derive(Clone, Serialize)]
struct Variation {
    /// Where it leaves the game.
    ply: usize,
    moves: Vec<String>,
    japanese: Vec<String>,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "lowercase")]
enum Winner {
    Black,
    White,
    None,
}

/// The sides that the mesh plays, and its time for a move.
#[derive(Clone, Serialize)]
struct MeshPlay {
    black: bool,
    white: bool,
    seconds: f64,
}

impl GameView {
    pub fn new(game: &HostedGame, invite: Option<&ProtectedInvite>) -> GameView {
        let main = &game.main;
        let owned = |lines: Vec<&str>| lines.into_iter().map(String::from).collect();
        GameView {
            title: game.title(),
            black: game.source.player(Color::Black).map(String::from),
            white: game.source.player(Color::White).map(String::from),
            start: main.start().to_string(),
            sfen: main.position().to_string(),
            moves: usi(main.moves()),
            japanese: japanese(&first_moves(main, 0), main.moves()),
            comments: comments(game).into_iter().map(owned).collect(),
            scores: (0..=main.moves().len()).map(|ply| graph_point(game, ply)).collect(),
            variation: game.variation.as_ref().map(|(ply, line)| variation(line, *ply)),
            result: winner(game),
            mesh: MeshPlay {
                black: game.mesh.black,
                white: game.mesh.white,
                seconds: game.mesh.millis as f64 / 1000.0,
            },
            private: invite.is_some_and(|invite| invite.secret().is_some()),
            invite: invite.map(|invite| invite.without_secret().to_string()),
        }
    }
}

fn graph_point(game: &HostedGame, ply: usize) -> Option<GraphPoint> {
    let (score, depth, mut moves) = game.note_at(ply)?.rated().next()?;
    moves.truncate(SHOWN_MOVES);
    Some(GraphPoint { score: ScoreView::for_black(&game.main, ply, score), depth, pv: usi(&moves) })
}

fn variation(line: &Game, ply: usize) -> Variation {
    let moves = &line.moves()[ply..];
    Variation { ply, moves: usi(moves), japanese: japanese(&first_moves(line, ply), moves) }
}

/// By the rules, or else by the source, if the game is still the source's.
fn winner(game: &HostedGame) -> Option<Winner> {
    let main = &game.main;
    let by_rules = main.ending().map(|ending| ending.winner(main.position().turn()));
    let recorded = game.source.outcome().filter(|_| game.source.game().is_ok_and(|source| source == *main));
    Some(match by_rules.or(recorded.map(|outcome| outcome.winner))? {
        Some(Color::Black) => Winner::Black,
        Some(Color::White) => Winner::White,
        None => Winner::None,
    })
}
