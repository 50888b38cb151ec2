//! A hosted game as a log of signed changes. Each entry names the hash of the one before, so a hash stands for all up to it.
//!
//! The leading host only ever appends. A follower drops entries only where the leader has others in their place.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sha2::{Digest, Sha256};
use yomiai_protocol::{Identity, Malformed, PeerKey, Signable, Signed, Wire};

use super::outline::{Change, Outline};
use crate::encoding::encode;

pub type Hash = [u8; 32];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    /// It rises with each change of leader.
    term: u64,
    /// In the first entry this is a random number, which tells the game from others.
    previous: Hash,
    change: Change,
}

impl Wire for Entry {
    const MAX_BYTES: usize = 16 << 10;

    fn check(&self) -> Result<(), Malformed> {
        Ok(())
    }
}

impl Signable for Entry {
    const DOMAIN: &[u8] = b"yomiai game log\0";
}

/// An entry whose signature holds.
struct Checked {
    entry: Entry,
    author: PeerKey,
    /// Of the signed entry, as it is stored and sent.
    bytes: Vec<u8>,
    hash: Hash,
}

impl Checked {
    fn new(entry: Entry, author: PeerKey, bytes: Vec<u8>) -> Arc<Checked> {
        Arc::new(Checked { entry, author, hash: Sha256::digest(&bytes).into(), bytes })
    }

    fn open(bytes: &[u8]) -> Option<Arc<Checked>> {
        let signed: Signed<Entry> = postcard::from_bytes(bytes).ok()?;
        Some(Checked::new(signed.open().ok()?, signed.signer(), bytes.to_vec()))
    }
}

/// A length of a log, and the hash of its last entry at that length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    pub length: usize,
    hash: [u8; 16],
}

#[derive(Clone, Default)]
pub struct GameLog {
    entries: Vec<Arc<Checked>>,
    /// What the entries come to.
    outline: Outline,
}

impl GameLog {
    pub fn length(&self) -> usize {
        self.entries.len()
    }

    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    /// `None` while it is empty.
    pub fn game(&self) -> Option<Hash> {
        self.entries.first().map(|first| first.hash)
    }

    pub fn term(&self) -> u64 {
        self.entries.last().map_or(0, |last| last.entry.term)
    }

    /// The host of the latest term.
    pub fn leader(&self) -> Option<PeerKey> {
        self.entries.last().map(|last| last.author)
    }

    /// Whether the main line has changed in the latest term.
    pub fn has_moved_in_this_term(&self) -> bool {
        let latest = self.entries.iter().rev().take_while(|checked| checked.entry.term == self.term());
        latest.into_iter().any(|checked| matches!(checked.entry.change, Change::Line { .. }))
    }

    /// Appends what makes the outline into this one, in a new term if the author was not leading. `salt` tells a new game from others.
    pub fn record(&mut self, outline: &Outline, author: &Identity, salt: u64) {
        let is_takeover = self.leader().is_some_and(|leader| leader != author.peer());
        let term = self.term().saturating_add(is_takeover.into());
        for change in is_takeover.then_some(Change::TakeOver).into_iter().chain(self.outline.changes_to(outline)) {
            let previous =
                self.entries.last().map_or_else(|| Sha256::digest(salt.to_le_bytes()).into(), |last| last.hash);
            let entry = Entry { term, previous, change };
            let bytes = encode(&Signed::new(&entry, author));
            self.push(Checked::new(entry, author.peer(), bytes));
        }
    }

    fn push(&mut self, checked: Arc<Checked>) {
        self.outline.apply(&checked.entry.change);
        self.entries.push(checked);
    }

    pub fn mark(&self, length: usize) -> Option<Mark> {
        let hash = self.entries.get(length.checked_sub(1)?)?.hash;
        Some(Mark { length, hash: *hash.first_chunk()? })
    }

    pub fn has(&self, mark: Mark) -> bool {
        self.mark(mark.length) == Some(mark)
    }

    /// At its end, and ever further back. From them another host can tell about how much of it is the same as its own.
    pub fn marks(&self) -> Vec<Mark> {
        let steps = (0..usize::BITS).map(|power| (1 << power) - 1);
        steps.map_while(|back| self.mark(self.length().checked_sub(back)?)).collect()
    }

    /// The entries after so many, as far as they fit into `room` bytes.
    pub fn entries_after(&self, length: usize, mut room: usize) -> Vec<Vec<u8>> {
        let fitting = self.entries.iter().skip(length).map_while(|checked| {
            room = room.checked_sub(checked.bytes.len() + size_of::<u32>())?;
            Some(checked.bytes.clone())
        });
        fitting.collect()
    }

    /// This log with a leader's entries after its first `length`. `None` if they add nothing, do not follow on, or are not signed.
    pub fn merged(&self, length: usize, entries: &[Vec<u8>]) -> Option<GameLog> {
        let own = self.entries.get(length..)?;
        let same = own.iter().zip(entries).take_while(|(own, bytes)| own.bytes == **bytes).count();
        if same == entries.len() {
            return None;
        }
        let mut log = GameLog::default();
        self.entries[..length + same].iter().for_each(|checked| log.push(checked.clone()));
        for bytes in &entries[same..] {
            let checked = Checked::open(bytes)?;
            let follows =
                |last: &Arc<Checked>| checked.entry.previous == last.hash && checked.entry.term >= last.entry.term;
            log.entries.last().is_none_or(follows).then(|| log.push(checked))?;
        }
        Some(log)
    }

    /// Whether all of this log is the beginning of another.
    pub fn is_start_of(&self, other: &GameLog) -> bool {
        self.mark(self.length()).is_none_or(|end| other.has(end))
    }
}

impl Serialize for GameLog {
    fn serialize<S: Serializer>(&self, file: S) -> Result<S::Ok, S::Error> {
        file.collect_seq(self.entries.iter().map(|checked| hex::encode(&checked.bytes)))
    }
}

impl<'de> Deserialize<'de> for GameLog {
    fn deserialize<D: Deserializer<'de>>(file: D) -> Result<GameLog, D::Error> {
        let entries: Option<Vec<_>> =
            Vec::<String>::deserialize(file)?.iter().map(|text| hex::decode(text).ok()).collect();
        let read = |entries: Vec<_>| {
            if entries.is_empty() { Some(GameLog::default()) } else { GameLog::default().merged(0, &entries) }
        };
        entries.and_then(read).ok_or_else(|| serde::de::Error::custom(tr::tr!("its log has been altered")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(log: &mut GameLog, moves: &str, seed: u8) {
        let main = moves.split(' ').map(|m| m.parse().unwrap()).collect();
        log.record(&Outline { main, ..Outline::default() }, &Identity::from_seed([seed; 32]), 0);
    }

    #[test]
    fn only_signed_entries_that_follow_on_are_taken() {
        let mut leader = GameLog::default();
        ["7g7f", "7g7f 3c3d", "7g7f 8c8d"].iter().for_each(|moves| record(&mut leader, moves, 1));
        let entries = leader.entries_after(0, usize::MAX);
        let follower = GameLog::default().merged(0, &entries[..1]).unwrap();
        assert!(follower.merged(0, &entries).unwrap().outline == leader.outline);
        assert!(follower.merged(0, &entries[..1]).is_none());
        assert!(follower.merged(1, &entries[2..]).is_none());
        assert!(follower.merged(2, &entries[2..]).is_none());

        let mut forged = entries[1].clone();
        *forged.last_mut().unwrap() ^= 1;
        assert!(follower.merged(1, &[forged]).is_none());
    }

    #[test]
    fn another_author_begins_a_term_and_its_entries_replace_those_in_conflict() {
        let mut first = GameLog::default();
        record(&mut first, "7g7f", 1);
        let mut second = first.clone();
        record(&mut first, "7g7f 3c3d", 1);
        record(&mut second, "7g7f 8c8d", 2);
        assert_eq!([first.term(), second.term()], [0, 1]);
        let common = first.marks().into_iter().find(|&mark| second.has(mark)).unwrap().length;
        let merged = first.merged(common, &second.entries_after(common, usize::MAX)).unwrap();
        assert!(merged.outline == second.outline);
        assert!(!first.is_start_of(&merged));
    }
}
