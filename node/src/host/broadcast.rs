//! Telling spectators what has changed.

use std::sync::Arc;

use tokio::sync::watch;
use yomiai_core::jobs::live_game::{Changes, HostedGame};

use super::views::{AnalysisView, Archive, Clocks, Event, Surroundings, View};

pub struct Broadcast {
    view: watch::Sender<View>,
    /// As spectators were last told.
    surroundings: Surroundings,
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
    pub fn new(game: &HostedGame) -> Broadcast {
        let surroundings = Surroundings::default();
        Broadcast { view: watch::Sender::new(View::new(game, &surroundings)), surroundings }
    }

    pub fn views(&self) -> watch::Receiver<View> {
        self.view.subscribe()
    }

    pub fn publish(&mut self, Scene { game, changes, surroundings, analysis, clocks }: Scene) {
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
