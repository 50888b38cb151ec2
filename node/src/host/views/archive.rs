//! What spectators can download.

use std::sync::OnceLock;

use axum::body::Bytes;
use yomiai_core::jobs::analysis;
use yomiai_core::jobs::live_game::HostedGame;
use yomiai_engine::record::{self, Evaluation, Format, Record};

use super::comments;

/// The downloads, each made when it is first asked for.
pub struct Archive {
    pub game: HostedGame,
    kif: OnceLock<Option<Bytes>>,
    results: OnceLock<Option<Bytes>>,
}

impl Archive {
    pub fn new(game: HostedGame) -> Archive {
        Archive { game, kif: OnceLock::new(), results: OnceLock::new() }
    }

    fn annotated(&self) -> anyhow::Result<Record> {
        let game = &self.game;
        let mut record = Record::clone(&game.source);
        if record.game()? != game.main {
            record = Record::from(&game.main);
            game.source.headers().for_each(|(name, value)| record.set_header(name, value));
            for (ply, lines) in comments(game).into_iter().enumerate() {
                lines.into_iter().try_for_each(|line| record.add_comment(ply, line))?;
            }
        }
        for ply in 0..=game.main.moves().len() {
            let Some((note, (score, depth, moves))) =
                game.note_at(ply).and_then(|note| Some((note, note.rated().next()?)))
            else {
                continue;
            };
            let mut evaluation = Evaluation::new(score, moves);
            evaluation.depth = Some(depth.into());
            evaluation.nodes = Some(note.nodes);
            record.annotate(ply, &evaluation)?;
        }
        game.side_lines().for_each(|line| _ = record.add_variation(&line));
        Ok(record)
    }

    pub fn kif(&self) -> Option<Bytes> {
        self.kif.get_or_init(|| Some(record::to_text(&[self.annotated().ok()?], Format::Kifu).ok()?.into())).clone()
    }

    pub fn results(&self) -> Option<Bytes> {
        self.results
            .get_or_init(|| {
                Some(self.game.evidence())
                    .filter(|all| !all.is_empty())
                    .and_then(|all| analysis::export(all).ok())
                    .map(Bytes::from)
            })
            .clone()
    }
}
