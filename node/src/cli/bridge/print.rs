//! A bridge answer as text.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use yomiai_engine::bridge::{Board, Card, Estimate, Figures, Scoring, Tally, View};
use yomiai_protocol::PeerKey;

use crate::render::print::counted;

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
    fn worth(&self, figures: &Figures, board: &Board) -> (f64, &'static str) {
        let is_declaring = (self.view.turn() as usize + board.declarer() as usize).is_multiple_of(2);
        match self.scoring {
            Scoring::Make => (if is_declaring { figures.make.mean } else { -figures.make.mean }, "%"),
            Scoring::Matchpoints => (figures.matchpoints.mean, "% of the matchpoints"),
            _ => (figures.imps.mean, " IMPs"),
        }
    }

    /// What the card that was played gave away.
    pub fn loss(&self, board: &Board) -> Option<(Card, f64, &'static str)> {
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
        let mut text = format!(
            "{}\n\nBest card: {best}\n\n      {:>14}{:>14}{:>14}{last:>14}\n",
            self.view.to_string().trim_end(),
            "Tricks",
            "Make %",
            "Score"
        );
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
        let worlds = counted(self.tally.worlds() as usize, "world");
        let source =
            if self.is_cached { "from the store".into() } else { format!("in {:.1} s", self.elapsed.as_secs_f64()) };
        let _ = write!(
            text,
            "\nThe first three are declarer's; ± is one standard error.\n{worlds} {source}, by {}.",
            self.tally.method()
        );
        text += if self.tally.is_clear() { "" } else { "\nThe best card is not clear; more --worlds may settle it." };
        self.assumptions.iter().fold(text, |text, assumption| format!("{text}\nAssumed: {assumption}"))
    }

    /// One line of a review.
    pub fn row(&self, board: &Board) -> String {
        let trick = self.after / 4 + 1;
        let turn = self.view.turn();
        let method = self.tally.method().name();
        match self.loss(board) {
            Some((played, loss, unit)) if loss >= 0.005 => {
                format!("{trick:2}. {turn} {played}  {} is better by {loss:.2}{unit} ({method})", self.tally.best())
            }
            Some((played, ..)) => format!("{trick:2}. {turn} {played}"),
            None => String::new(),
        }
    }
}
