//! The page of a game that is played on a server. Moves and clocks are shown at once, and the analysis after a delay.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::watch;
use yomiai_core::jobs::live_game::{Author, Changes, HostNode, HostedGame, LiveGamePlanner, Note, credit_search};
use yomiai_core::leasing::{PublicGame, sendable};
use yomiai_engine::record::{self, Record};
use yomiai_engine::shogi::{Color, Game};

use super::game::ServerGame;
use super::summary::index_of;
use crate::book::OpeningBook;
use crate::host::{AnalysisView, Broadcast, Clocks, Scene, Surroundings, TabOffer, View};
use crate::runtime::Runtime;

pub struct Showing {
    broadcast: Broadcast,
    tabs: Option<TabOffer>,
    delay: Duration,
    /// All that spectators may know.
    game: HostedGame,
    is_changed: bool,
    /// Each with the time at which it may be shown. The views are all of the present position.
    held_notes: VecDeque<(Instant, usize, Note)>,
    held_views: VecDeque<(Instant, AnalysisView)>,
}

impl Showing {
    pub fn new(token: String, tabs: Option<TabOffer>, book: Option<OpeningBook>, delay: Duration) -> Result<Showing> {
        let game = HostedGame::new(&Record::from(&Game::default()), token)?;
        let broadcast = Broadcast::new(&game, book);
        Ok(Showing {
            broadcast,
            tabs,
            delay,
            game,
            is_changed: true,
            held_notes: VecDeque::new(),
            held_views: VecDeque::new(),
        })
    }

    pub fn views(&self) -> watch::Receiver<View> {
        self.broadcast.views()
    }

    /// Drops the last game's analysis. Those who have helped stay listed.
    pub fn begin_game(&mut self) -> Result<()> {
        let contributors = std::mem::take(&mut self.game.contributors);
        self.game = HostedGame::new(&Record::from(&Game::default()), self.game.token.clone())?;
        self.game.contributors = contributors;
        self.held_notes.clear();
        Ok(())
    }

    /// Shows the game as it is now. Once it has ended, nothing is held back.
    pub fn update(&mut self, runtime: &mut Runtime<LiveGamePlanner>, game: &ServerGame) -> Result<()> {
        // The comments have the mesh's lines.
        let text: String = game.record().split_inclusive('\n').filter(|line| !line.starts_with('\'')).collect();
        record::read(text.as_bytes())?.iter().try_for_each(|record| self.game.adopt(record))?;
        self.held_views.clear();
        self.held_notes.iter_mut().filter(|_| game.finish.is_some()).for_each(|(due, ..)| *due = Instant::now());
        self.is_changed = true;
        runtime
            .node
            .host(Some(PublicGame { title: sendable(&self.game.title()), plies: game.game.moves().len() as u16 }));
        self.publish(runtime, Some(game));
        Ok(())
    }

    /// Credits the node's search, which is about to end, and keeps its result if it is of the position that is shown.
    pub fn take_results(&mut self, node: &HostNode) {
        let Some(job) = node.master().job() else { return };
        let now = Instant::now();
        let analysis = &job.planner.analysis;
        credit_search(&mut self.game, node, analysis.searched_for(now));
        if *analysis.request().game() == self.game.main {
            let ply = self.game.main.moves().len();
            let answer = analysis.answer(now, &job.holders);
            let mut noted = self.game.clone();
            noted.note(ply, &answer, Author::of(&answer), analysis.searched_for(now), analysis.evidence());
            self.held_notes.extend(noted.note_at(ply).map(|note| (now + self.delay, ply, note.clone())));
        }
    }

    pub fn publish(&mut self, runtime: &Runtime<LiveGamePlanner>, server_game: Option<&ServerGame>) {
        let now = Instant::now();
        while let Some((_, ply, note)) = self.held_notes.pop_front_if(|(due, ..)| now >= *due) {
            self.game.set_note(ply, note);
            self.is_changed = true;
        }
        let node = &runtime.node;
        let searched = node.master().job().map(|job| job.planner.analysis.searched_for(now)).unwrap_or_default();
        let mut game = self.game.clone();
        credit_search(&mut game, node, searched);
        let analysis = AnalysisView::new(&game, node, searched).map(|view| self.hold_back(now, view));
        self.broadcast.publish(Scene {
            game,
            changes: Changes { is_changed: std::mem::take(&mut self.is_changed), is_saved: false },
            surroundings: Surroundings { invite: runtime.invite(), tabs: self.tabs.clone(), ..Surroundings::default() },
            analysis,
            clocks: server_game.map(|game| clocks(now, game)),
        });
    }

    /// The view with the latest lines that may be shown.
    fn hold_back(&mut self, now: Instant, view: AnalysisView) -> AnalysisView {
        self.held_views.push_back((now + self.delay, view.clone()));
        let due = self.held_views.iter().take_while(|(due, _)| now >= *due).count();
        self.held_views.drain(..due.saturating_sub(1));
        view.showing(self.held_views.front().filter(|_| due > 0).map(|(_, earlier)| earlier))
    }
}

fn clocks(now: Instant, game: &ServerGame) -> Clocks {
    let [black, white] = [Color::Black, Color::White].map(|color| game.remaining(now, color).as_secs());
    let own = game.summary.clocks[index_of(game.summary.own_color)];
    Clocks { black, white, byoyomi: own.byoyomi.as_secs(), increment: own.increment.as_secs() }
}
