//! The game as spectators see it.

use serde::Serialize;
use yomiai_core::jobs::live_game::{HostedGame, Standing, first_moves, shared_positions};
use yomiai_engine::shogi::{Color, Game};

use super::{PositionView, ScoreView, comments, japanese, usi};
use crate::runtime::ProtectedInvite;

/// So much of the best line is shown for each position of the graph.
const SHOWN_MOVES: usize = 7;

/// What spectators are told of the host itself.
#[derive(Clone, Default, PartialEq)]
pub struct Surroundings {
    pub invite: Option<ProtectedInvite>,
    pub tabs: Option<TabOffer>,
    /// `None` for a game that is played on a server.
    pub standing: Option<Standing>,
    pub term: u64,
    pub other_page: Option<String>,
    /// The plies, from 1, of the moves that are in the host's book.
    pub book: Vec<usize>,
}

/// What a tab searches with.
#[derive(Clone, PartialEq, Serialize)]
pub struct TabOffer {
    pub engine: String,
    /// 0 for a network that has its own.
    pub scale: u32,
    /// Of all that it has to download.
    pub bytes: u64,
}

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
    /// The one that is shown, and all that are kept.
    variation: Option<Variation>,
    variations: Vec<Variation>,
    /// The position that is shown.
    shown: Option<PositionView>,
    book: Vec<usize>,
    /// Null until the game has ended.
    result: Option<Winner>,
    mesh: MeshPlay,
    private: bool,
    invite: Option<String>,
    tabs: Option<TabOffer>,
    standing: Option<Standing>,
    term: u64,
    other_page: Option<String>,
}

#[derive(Clone, Serialize)]
struct GraphPoint {
    score: ScoreView,
    depth: u16,
    pv: Vec<String>,
    /// Whether it has been searched for long enough to judge a move by.
    settled: bool,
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
    pub fn new(game: &HostedGame, surroundings: &Surroundings) -> GameView {
        let invite = surroundings.invite.as_ref();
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
            variations: game.side_lines().map(|line| variation(&line, shared_positions(&line, main) - 1)).collect(),
            shown: PositionView::new(game, None, &[]).ok(),
            book: surroundings.book.clone(),
            result: winner(game, surroundings.standing.is_none()),
            mesh: MeshPlay {
                black: game.mesh.black,
                white: game.mesh.white,
                seconds: game.mesh.millis as f64 / 1000.0,
            },
            private: invite.is_some_and(|invite| invite.secret().is_some()),
            invite: invite.map(|invite| invite.without_secret().to_string()),
            tabs: surroundings.tabs.clone(),
            standing: surroundings.standing,
            term: surroundings.term,
            other_page: surroundings.other_page.clone(),
        }
    }
}

fn graph_point(game: &HostedGame, ply: usize) -> Option<GraphPoint> {
    let note = game.note_at(ply)?;
    let (score, depth, mut moves) = note.rated().next()?;
    moves.truncate(SHOWN_MOVES);
    Some(GraphPoint {
        score: ScoreView::for_black(&game.main, ply, score),
        depth,
        pv: usi(&moves),
        settled: note.is_settled(),
    })
}

fn variation(line: &Game, ply: usize) -> Variation {
    let moves = &line.moves()[ply..];
    Variation { ply, moves: usi(moves), japanese: japanese(&first_moves(line, ply), moves) }
}

/// By the rules, or else by the source, if the game is still the source's. On a server only the source counts.
fn winner(game: &HostedGame, is_on_server: bool) -> Option<Winner> {
    let main = &game.main;
    let by_rules = main.ending().filter(|_| !is_on_server).map(|ending| ending.winner(main.position().turn()));
    let recorded = game.source.outcome().filter(|_| game.source.game().is_ok_and(|source| source == *main));
    Some(match by_rules.or(recorded.map(|outcome| outcome.winner))? {
        Some(Color::Black) => Winner::Black,
        Some(Color::White) => Winner::White,
        None => Winner::None,
    })
}
