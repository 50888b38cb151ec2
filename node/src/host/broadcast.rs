//! Telling spectators what has changed.

use std::sync::Arc;

use tokio::sync::watch;
use yomiai_core::jobs::live_game::{Changes, HostedGame, shared_positions};
use yomiai_engine::shogi::Game;

use super::views::{AnalysisView, Archive, Clocks, Event, Surroundings, View};
use crate::book::OpeningBook;

pub struct Broadcast {
    view: watch::Sender<View>,
    /// As spectators were last told.
    surroundings: Surroundings,
    book: Option<OpeningBook>,
    /// The game whose moves were last looked up in it.
    looked_up: Option<Game>,
}

/// All that spectators see.
pub struct Scene {
    pub game: HostedGame,
    pub changes: Changes,
    pub surroundings: Surroundings,
    pub analysis: Option<AnalysisView>,
    pub clocks: Option<Clocks>,
}

impl Broadcast {
    pub fn new(game: &HostedGame, book: Option<OpeningBook>) -> Broadcast {
        let surroundings = Surroundings::default();
        Broadcast { view: watch::Sender::new(View::new(game, &surroundings)), surroundings, book, looked_up: None }
    }

    pub fn views(&self) -> watch::Receiver<View> {
        self.view.subscribe()
    }

    /// The plies of the game's moves that are in the book.
    fn book_plies(&mut self, game: &Game) -> Vec<usize> {
        let Some(book) = &self.book else { return Vec::new() };
        let known =
            self.looked_up.replace(game.clone()).map_or(0, |last| shared_positions(&last, game).saturating_sub(1));
        let kept = self.surroundings.book.iter().copied().filter(|&ply| ply <= known);
        kept.chain(book.plies_of(game, known)).collect()
    }

    pub fn publish(&mut self, Scene { game, changes, mut surroundings, analysis, clocks }: Scene) {
        surroundings.book = self.book_plies(&game.main);
        let analysis = Event::new("analysis", analysis);
        let clocks = Event::new("clocks", clocks);
        let is_changed = changes.is_changed || surroundings != self.surroundings;
        self.surroundings = surroundings;
        self.view.send_if_modified(|view| {
            let is_news = is_changed || view.analysis.bytes != analysis.bytes || view.clocks.bytes != clocks.bytes;
            if is_changed {
                *view = View::new(&game, &self.surroundings);
            } else if changes.is_saved {
                view.archive = Arc::new(Archive::new(game));
            }
            view.analysis = analysis;
            view.clocks = clocks;
            is_news
        });
    }
}
