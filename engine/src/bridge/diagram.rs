//! A view drawn as a newspaper's hand diagram.

use std::fmt;

use super::card::Suit;
use super::seat::Seat;
use super::view::View;

/// Room for a suit symbol and thirteen cards.
const COLUMN: usize = 16;

impl View {
    /// A heading and four suits. A hidden suit is `?` until the hand shows out of it.
    fn hand_lines(&self, seat: Seat) -> Vec<String> {
        let role = match seat {
            _ if seat == self.declarer => " (declarer)",
            _ if seat == self.declarer.partner() => " (dummy)",
            _ => "",
        };
        let suits = Suit::ALL.map(|suit| {
            let possible = self.unseen().in_suit(suit) - self.progress.voids[seat as usize];
            let ranks = match self.unplayed(seat).ranks(suit) {
                _ if self.hands[seat as usize].is_none() && !possible.is_empty() => "?".to_owned(),
                ranks if ranks.is_empty() => "-".to_owned(),
                ranks => ranks,
            };
            format!("{} {ranks}", suit.symbol())
        });
        [format!("{}{role}", seat.name())].into_iter().chain(suits).collect()
    }
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = self.declarer.side();
        let trick = self.progress.trick;
        let vulnerable = if self.vulnerable { "vulnerable" } else { "not vulnerable" };
        write!(f, "{} by {}, {vulnerable}. ", self.contract, self.declarer.name())?;
        writeln!(f, "Tricks: declarer {}, defence {}.\n", self.progress.won[side], self.progress.won[1 - side])?;
        let [north, east, south, west] = Seat::ALL.map(|seat| self.hand_lines(seat));
        north.iter().try_for_each(|line| writeln!(f, "{:COLUMN$}{line}", ""))?;
        west.iter().zip(east).try_for_each(|(west, east)| writeln!(f, "{west:COLUMN$}{:COLUMN$}{east}", ""))?;
        south.iter().try_for_each(|line| writeln!(f, "{:COLUMN$}{line}", ""))?;
        writeln!(f)?;
        for (place, card) in trick.cards().iter().enumerate() {
            write!(f, "{} {}{}, ", trick.leader.after(place).name(), card.suit().symbol(), card.rank())?;
        }
        write!(f, "{} to {}.", self.turn().name(), if trick.cards().is_empty() { "lead" } else { "play" })
    }
}
