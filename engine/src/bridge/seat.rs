//! The four seats at the table.

use std::fmt;

use tr::tr;

/// A seat, shown as its letter: `N`, `E`, `S` or `W`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Seat {
    /// South's partner.
    North,
    /// Plays after North.
    East,
    /// North's partner.
    South,
    /// Plays after South.
    West,
}

impl Seat {
    pub(super) const ALL: [Self; 4] = [Self::North, Self::East, Self::South, Self::West];

    /// The name in full, as `North`.
    pub fn name(self) -> &'static str {
        ["North", "East", "South", "West"][self as usize]
    }

    /// Its name in the user's language.
    pub(super) fn title(self) -> String {
        match self {
            Self::North => tr!("North"),
            Self::East => tr!("East"),
            Self::South => tr!("South"),
            Self::West => tr!("West"),
        }
    }

    /// Reads a letter or a name, in any case.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let is = |name: &str| text.trim().eq_ignore_ascii_case(name);
        Self::ALL.into_iter().find(|seat| is(seat.name()) || is(&seat.name()[..1]))
    }

    /// The seat so many places on, clockwise.
    pub(super) fn after(self, places: usize) -> Self {
        Self::ALL[(self as usize + places) % 4]
    }

    pub(super) fn partner(self) -> Self {
        self.after(2)
    }

    /// 0 for North-South, 1 for East-West.
    pub(super) fn side(self) -> usize {
        self as usize % 2
    }
}

impl fmt::Display for Seat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name()[..1])
    }
}
