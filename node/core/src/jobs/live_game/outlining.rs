//! From a hosted game to its outline, and back.

use std::sync::Arc;

use anyhow::Result;
use yomiai_engine::record::Record;
use yomiai_engine::shogi::{Color, Game};

use super::outline::{Outline, Setting};
use super::record::HostedGame;
use crate::leasing::sendable;

/// The headers of the players, in a record.
const PLAYERS: [&str; 2] = ["先手", "後手"];

impl Outline {
    pub fn of(game: &HostedGame) -> Outline {
        Outline {
            setting: Setting {
                start: game.main.start().to_string(),
                players: [Color::Black, Color::White].map(|color| game.source.player(color).map(sendable)),
                title: game.title.as_deref().map(sendable),
                mesh: game.mesh,
            },
            main: game.main.moves().to_vec(),
            variations: game.variations.clone(),
            shown: game.variation.as_ref().map(|(ply, line)| (*ply, line.moves().to_vec())),
        }
    }

    /// Makes a game like this. It fails if the main line is illegal, as it may be in the middle of a change of the start.
    pub fn impose(&self, game: &mut HostedGame) -> Result<()> {
        let main = Game::new(self.setting.start.parse()?).followed_by(&self.main)?;
        // The comments of a record that the game has come from stay, for as long as it is the same game.
        let old = Outline::of(game).setting;
        if old.players != self.setting.players || old.start != self.setting.start {
            let mut record = Record::from(&main);
            for (header, player) in PLAYERS.into_iter().zip(&self.setting.players) {
                record.set_header(header, player.as_deref().unwrap_or_default());
            }
            game.source = Arc::new(record);
        }
        game.set_main(main)?;
        game.title.clone_from(&self.setting.title);
        game.mesh = self.setting.mesh;
        game.variations.clone_from(&self.variations);
        let shown = self.shown.as_ref().filter(|(ply, line)| *ply < line.len() && self.main.starts_with(&line[..*ply]));
        game.variation = shown.and_then(|(ply, line)| Some((*ply, game.line(line).ok()?)));
        Ok(())
    }
}
