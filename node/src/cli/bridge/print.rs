//! A bridge answer as text.

use crate::render::words::{Noun, counted};
use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use tr::tr;

use console::{Alignment, pad_str};
use yomiai_engine::bridge::{Board, Card, Estimate, Figures, Scoring, Tally, View};
use yomiai_protocol::PeerKey;

/// What is known of the card after so many.
pub struct Advice {
    pub after: usize,
    pub view: View,
    pub tally: Tally,
    pub scoring: Scoring,
    pub assumptions: Vec<String>,
    pub workers: BTreeMap<PeerKey, u64>,
    pub is_cached: bool,
    pub elapsed: Duration,
}

fn shown(Estimate { mean, error, .. }: Estimate, digits: usize) -> String {
    if error == 0.0 || error.is_infinite() {
        format!("{mean:.digits$}")
    } else {
        format!("{mean:.digits$} ±{error:.digits$}")
    }
}

impl Advice {
    /// What a card is worth to the side on turn, and the unit.
    fn worth(&self, figures: &Figures, board: &Board) -> (f64, String) {
        let is_declaring = (self.view.turn() as usize + board.declarer() as usize).is_multiple_of(2);
        match self.scoring {
            Scoring::Make => (if is_declaring { figures.make.mean } else { -figures.make.mean }, "%".into()),
            Scoring::Matchpoints => (figures.matchpoints.mean, tr!("% of the matchpoints")),
            _ => (figures.imps.mean, tr!(" IMPs")),
        }
    }

    /// What the card that was played gave away.
    pub fn loss(&self, board: &Board) -> Option<(Card, f64, String)> {
        let played = *board.play().get(self.after)?;
        let cards = self.tally.cards();
        let worth = |card| cards.iter().find(|figures| figures.card == card).map(|figures| self.worth(figures, board));
        let ((best, unit), (own, _)) = worth(self.tally.best()).zip(worth(played))?;
        Some((played, (best - own).max(0.0), unit))
    }

    pub fn text(&self, board: &Board) -> String {
        let best = self.tally.best();
        let mut cards = self.tally.cards();
        cards.sort_by(|a, b| {
            (b.card == best).cmp(&(a.card == best)).then(self.worth(b, board).0.total_cmp(&self.worth(a, board).0))
        });
        let last = if self.scoring == Scoring::Matchpoints { "MP %" } else { "IMPs" };
        let headings = [tr!("Tricks"), tr!("Make %"), tr!("bridge" => "Score"), last.into()];
        let headings: String = headings.iter().map(|heading| pad_str(heading, 14, Alignment::Right, None)).collect();
        let position = self.view.to_string();
        let mut text = format!("{}\n\n{}\n\n      {headings}\n", position.trim_end(), tr!("Best card: {best}", best));
        for Figures { card, tricks, make, score, imps, matchpoints, .. } in cards {
            let last = if self.scoring == Scoring::Matchpoints { shown(matchpoints, 1) } else { shown(imps, 2) };
            let _ = writeln!(
                text,
                "  {card}  {:>14}{:>14}{:>14}{last:>14}",
                shown(tricks, 2),
                shown(make, 1),
                shown(score, 0)
            );
        }
        let worlds = counted(self.tally.worlds() as usize, Noun::World);
        let source = if self.is_cached {
            tr!("from the store")
        } else {
            tr!("in {} s", format!("{:.1}", self.elapsed.as_secs_f64()))
        };
        let mut notes = vec![
            tr!("The first three are declarer's; ± is one standard error."),
            tr!("{worlds} {source}, by {}.", self.tally.method(), worlds, source),
        ];
        notes.extend((!self.tally.is_clear()).then(|| tr!("The best card is not clear; more --worlds may settle it.")));
        notes.extend(self.assumptions.iter().map(|assumption| tr!("Assumed: {assumption}", assumption)));
        format!("{text}\n{}", notes.join("\n"))
    }

    /// One line of a review.
    pub fn row(&self, board: &Board) -> String {
        let trick = self.after / 4 + 1;
        let turn = self.view.turn();
        let method = self.tally.method().name();
        match self.loss(board) {
            Some((played, loss, unit)) if loss >= 0.005 => {
                tr!(
                    "{trick}. {turn} {played}  {} is better by {loss}{unit} ({method})",
                    self.tally.best(),
                    trick = format!("{trick:2}"),
                    turn,
                    played,
                    loss = format!("{loss:.2}"),
                    unit,
                    method
                )
            }
            Some((played, ..)) => format!("{trick:2}. {turn} {played}"),
            None => String::new(),
        }
    }
}
