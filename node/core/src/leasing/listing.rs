//! The public games that a node has heard of, and names that can be sent.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_protocol::{PeerKey, limits};

use crate::time::Instant;

/// A game that has not been announced for this long has gone.
const LIFE: Duration = Duration::from_secs(35);
const GAMES: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicGame {
    pub title: String,
    pub plies: u16,
}

#[derive(Default)]
pub struct Listing(BTreeMap<PeerKey, (PublicGame, Instant)>);

impl Listing {
    pub fn note(&mut self, now: Instant, host: PeerKey, game: PublicGame) {
        self.0.retain(|_, (_, heard)| now < *heard + LIFE);
        if self.0.len() < GAMES || self.0.contains_key(&host) {
            self.0.insert(host, (game, now));
        }
    }

    pub fn games(&self, now: Instant) -> impl Iterator<Item = (PeerKey, &PublicGame)> {
        self.0.iter().filter(move |(_, (_, heard))| now < *heard + LIFE).map(|(&host, (game, _))| (host, game))
    }
}

/// As much of a text as the protocol takes for a name.
pub fn sendable(text: &str) -> String {
    let mut name = text.replace(char::is_control, "");
    name.truncate(name.floor_char_boundary(limits::NAME_BYTES));
    name
}
