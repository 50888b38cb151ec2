//! Bids, contracts and duplicate scoring.

use std::fmt;

use super::card::Suit;

/// The tricks that declarer takes before any counts towards the contract.
const BOOK: u8 = 6;

/// The least difference in points for each IMP (Law 78B).
const IMP_SCALE: [i32; 24] = [
    20, 50, 90, 130, 170, 220, 270, 320, 370, 430, 500, 600, 750, 900, 1100, 1300, 1500, 1750, 2000, 2250, 2500, 3000,
    3500, 4000,
];

pub(super) fn imps(difference: i32) -> i32 {
    IMP_SCALE.partition_point(|&least| least <= difference.abs()) as i32 * difference.signum()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bid {
    pub level: u8,
    /// `None` is no-trump.
    pub suit: Option<Suit>,
}

impl Bid {
    /// Reads the bid that upper-case `text` starts with, and gives the rest.
    pub fn split(text: &str) -> Option<(Self, &str)> {
        let mut chars = text.chars();
        let level = chars.next()?.to_digit(10).filter(|level| (1..=7).contains(level))? as u8;
        Some(match chars.next()? {
            'N' => (Self { level, suit: None }, chars.as_str().strip_prefix('T').unwrap_or(chars.as_str())),
            letter => (Self { level, suit: Some(Suit::from_char(letter)?) }, chars.as_str()),
        })
    }

    /// The place among all bids; five steps make a level.
    pub fn height(self) -> u8 {
        5 * self.level + self.suit.map_or(4, |suit| 3 - suit as u8)
    }
}

impl fmt::Display for Bid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.suit {
            Some(suit) => write!(f, "{}{}", self.level, suit.letter()),
            None => write!(f, "{}NT", self.level),
        }
    }
}

/// A contract, shown as `3NT`, `4SX` or `2HXX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contract {
    pub(super) bid: Bid,
    /// 1 if doubled, 2 if redoubled.
    pub(super) doubles: u8,
}

impl Contract {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.split_whitespace().collect::<String>().to_ascii_uppercase();
        let (bid, rest) = Bid::split(&text)?;
        let doubles = match rest {
            "" => 0,
            "X" | "*" | "D" | "DBL" => 1,
            "XX" | "**" | "R" | "RDBL" => 2,
            _ => return None,
        };
        Some(Self { bid, doubles })
    }

    /// The tricks that declarer needs.
    pub fn target(self) -> u8 {
        BOOK + self.bid.level
    }

    /// Declarer's duplicate score for taking so many tricks (Law 77).
    pub(super) fn score(self, tricks: u8, vulnerable: bool) -> i32 {
        let by_vulnerability = |not, is| if vulnerable { is } else { not };
        let over = i32::from(tricks) - i32::from(self.target());
        let doubles = i32::from(self.doubles);
        if over < 0 {
            let undertrick = |nth| match (doubles, nth) {
                (0, _) => by_vulnerability(50, 100),
                (_, 1) => doubles * by_vulnerability(100, 200),
                (_, 2 | 3) => doubles * by_vulnerability(200, 300),
                _ => doubles * 300,
            };
            return -(1..=-over).map(undertrick).sum::<i32>();
        }
        let trick = if self.bid.suit.is_none_or(Suit::is_major) { 30 } else { 20 };
        let bid = (trick * i32::from(self.bid.level) + if self.bid.suit.is_none() { 10 } else { 0 }) << doubles;
        let game = if bid >= 100 { by_vulnerability(300, 500) } else { 50 };
        let slam = match self.bid.level {
            6 => by_vulnerability(500, 750),
            7 => by_vulnerability(1000, 1500),
            _ => 0,
        };
        let overtrick = if doubles == 0 { trick } else { doubles * by_vulnerability(100, 200) };
        bid + game + slam + 50 * doubles + over * overtrick
    }
}

impl fmt::Display for Contract {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}{}", self.bid, "X".repeat(self.doubles.into())))
    }
}
