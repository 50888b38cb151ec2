//! What spectators are told. It holds no token, no secret, and no address of a donor. Scores are Black's.

mod analysis;
mod archive;
mod game;
mod position;

use std::sync::Arc;

use axum::body::Bytes;
use serde::Serialize;
use yomiai_core::jobs::analysis::chance;
use yomiai_core::jobs::live_game::{HostedGame, shared_positions};
use yomiai_engine::record::japanese_move;
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Color, Game, Move};

pub use analysis::AnalysisView;
pub use archive::Archive;
pub use game::{GameView, Surroundings, TabOffer};
pub use position::PositionView;

#[derive(Clone)]
pub struct View {
    pub game: Event<GameView>,
    pub analysis: Event<Option<AnalysisView>>,
    pub clocks: Event<Option<Clocks>>,
    pub archive: Arc<Archive>,
}

/// What each player has left of the main time, and what it gets for each move, in seconds.
#[derive(Clone, Serialize)]
pub struct Clocks {
    pub black: u64,
    pub white: u64,
    pub byoyomi: u64,
    pub increment: u64,
}

impl View {
    pub fn new(game: &HostedGame, surroundings: &Surroundings) -> View {
        View {
            game: Event::new("game", GameView::new(game, surroundings)),
            analysis: Event::new("analysis", None),
            clocks: Event::new("clocks", None),
            archive: Arc::new(Archive::new(game.clone())),
        }
    }

    pub fn whole(&self) -> WholeView<'_> {
        WholeView { game: &self.game.value, analysis: &self.analysis.value, clocks: &self.clocks.value }
    }
}

/// The game with its analysis, as `/api/game` gives it.
#[derive(Serialize)]
pub struct WholeView<'a> {
    #[serde(flatten)]
    game: &'a GameView,
    analysis: &'a Option<AnalysisView>,
    clocks: &'a Option<Clocks>,
}

/// A value, and the same as a server-sent event. One copy serves every spectator.
#[derive(Clone)]
pub struct Event<T> {
    pub value: Arc<T>,
    pub bytes: Bytes,
}

impl<T: Serialize> Event<T> {
    pub fn new(name: &str, value: T) -> Event<T> {
        Event { bytes: format!("event: {name}\ndata: {}\n\n", to_json(&value)).into(), value: Arc::new(value) }
    }
}

pub fn to_json(view: &impl Serialize) -> String {
    serde_json::to_string(view).expect("a view has only structs, lists, text and numbers")
}

#[derive(Clone, Serialize)]
struct ScoreView {
    #[serde(flatten)]
    amount: Amount,
    /// Of a win, from 0 to 1, to three places.
    chance: f64,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "lowercase")]
enum Amount {
    Cp(i64),
    /// In plies.
    Mate(i64),
}

impl ScoreView {
    /// `score` is for whoever is to move after `ply` of the game's moves.
    fn for_black(game: &Game, ply: usize, score: Score) -> ScoreView {
        let is_blacks_turn = (game.start().turn() == Color::Black) == ply.is_multiple_of(2);
        let score = if is_blacks_turn { score } else { -score };
        ScoreView {
            amount: score.mate().map_or(Amount::Cp(score.code().into()), |plies| Amount::Mate(plies.into())),
            chance: (chance(score) * 1000.0).round() / 1000.0,
        }
    }
}

/// One of the best moves of a position, with its whole line.
#[derive(Clone, Serialize)]
struct Line {
    score: ScoreView,
    depth: u16,
    pv: Vec<String>,
    japanese: Vec<String>,
}

impl Line {
    /// `score` is for the side to move at the end of the game.
    fn new(game: &Game, (score, depth, moves): (Score, u16, Vec<Move>)) -> Line {
        Line {
            score: ScoreView::for_black(game, game.moves().len(), score),
            depth,
            pv: usi(&moves),
            japanese: japanese(game, &moves),
        }
    }
}

fn usi(moves: &[Move]) -> Vec<String> {
    moves.iter().map(Move::to_string).collect()
}

fn japanese(game: &Game, moves: &[Move]) -> Vec<String> {
    let mut position = *game.position();
    let mut last = game.moves().last().copied();
    let name = |&m: &Move| {
        let name = japanese_move(&position, m, last.replace(m)).ok()?;
        position = position.play(m).ok()?;
        Some(name)
    };
    moves.iter().map_while(name).collect()
}

/// The source's comments, as far as the game still follows it.
fn comments(game: &HostedGame) -> Vec<Vec<&str>> {
    let shared = game.source.game().map_or(0, |source| shared_positions(&source, &game.main));
    (0..shared).map(|ply| game.source.comments(ply).filter(|line| !line.starts_with('#')).collect()).collect()
}
