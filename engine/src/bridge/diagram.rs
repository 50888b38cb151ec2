//! A view drawn as a newspaper's hand diagram.

use std::fmt;

use tr::tr;
use unicode_width::UnicodeWidthStr;

use super::card::Suit;
use super::seat::Seat;
use super::view::View;

/// Room for a suit symbol and thirteen cards.
const COLUMN: usize = 16;

impl View {
    /// A heading and four suits. A hidden suit is `?` until the hand shows out of it.
    fn hand_lines(&self, seat: Seat) -> Vec<String> {
        let role = match seat {
            _ if seat == self.declarer => tr!(" (declarer)"),
            _ if seat == self.declarer.partner() => tr!(" (dummy)"),
            _ => String::new(),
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
        [format!("{}{role}", seat.title())].into_iter().chain(suits).collect()
    }
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = self.declarer.side();
        let trick = self.progress.trick;
        let vulnerable = if self.vulnerable { tr!("vulnerable") } else { tr!("not vulnerable") };
        write!(f, "{}", tr!("{} by {}, {vulnerable}. ", self.contract, self.declarer.title(), vulnerable))?;
        writeln!(
            f,
            "{}\n",
            tr!("Tricks: declarer {}, defence {}.", self.progress.won[side], self.progress.won[1 - side])
        )?;
        let [north, east, south, west] = Seat::ALL.map(|seat| self.hand_lines(seat));
        north.iter().try_for_each(|line| writeln!(f, "{:COLUMN$}{line}", ""))?;
        for (west, east) in west.iter().zip(east) {
            writeln!(f, "{west}{:1$}{east}", "", (2 * COLUMN).saturating_sub(west.width()))?;
        }
        south.iter().try_for_each(|line| writeln!(f, "{:COLUMN$}{line}", ""))?;
        writeln!(f)?;
        for (place, card) in trick.cards().iter().enumerate() {
            write!(f, "{} {}{}, ", trick.leader.after(place).title(), card.suit().symbol(), card.rank())?;
        }
        let turn = self.turn().title();
        f.write_str(&if trick.cards().is_empty() { tr!("{turn} to lead.", turn) } else { tr!("{turn} to play.", turn) })
    }
}
