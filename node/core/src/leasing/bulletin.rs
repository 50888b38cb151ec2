//! How work that does not use the table shares its findings: with the worker's other cores, and with its teammates.
//!
//! Nothing checks a notice, so only those of a teammate that is vouched for are taken.

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use yomiai_protocol::{EngineId, Teammate, Trust};

use super::links::Reach;
use super::table::{Exchange, TableEntry};

/// The oldest notices give way beyond this many.
const KEPT: usize = 1 << 16;
/// Stands for all teammates as an author. What they post is not passed on.
const TEAMMATES: u64 = 0;

/// It travels as two table entries.
pub type Notice = [u8; 24];

/// What a batch of notices has in place of an engine, so that no table takes it.
pub(super) fn label() -> EngineId {
    static LABEL: LazyLock<EngineId> = LazyLock::new(|| EngineId::of(&[b"notices 1"]));
    *LABEL
}

#[derive(Default)]
struct Posted {
    /// With their authors.
    notices: VecDeque<(u64, Notice)>,
    /// How many have given way.
    dropped: usize,
    authors: u64,
}

/// The notices of one master's work.
#[derive(Clone, Default)]
pub struct Bulletin(Arc<Mutex<Posted>>);

impl Bulletin {
    /// A reader that begins with the oldest notice.
    pub fn reader(&self) -> Reader {
        let mut posted = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        posted.authors += 1;
        Reader { bulletin: self.clone(), author: posted.authors, next: 0 }
    }

    pub(super) fn exchange(&self) -> Box<dyn Exchange> {
        Box::new(Reach::ALL.map(|_| Reader { bulletin: self.clone(), author: TEAMMATES, next: 0 }))
    }
}

pub struct Reader {
    bulletin: Bulletin,
    author: u64,
    next: usize,
}

impl Reader {
    pub fn post(&self, notices: impl Iterator<Item = Notice>) {
        let mut posted = self.bulletin.0.lock().unwrap_or_else(PoisonError::into_inner);
        posted.notices.extend(notices.map(|notice| (self.author, notice)));
        let surplus = posted.notices.len().saturating_sub(KEPT);
        posted.notices.drain(..surplus);
        posted.dropped += surplus;
    }

    /// What others have posted since the last call, the oldest first.
    pub fn read(&mut self) -> Vec<Notice> {
        let posted = self.bulletin.0.lock().unwrap_or_else(PoisonError::into_inner);
        let fresh = posted.notices.range(self.next.saturating_sub(posted.dropped)..);
        self.next = posted.dropped + posted.notices.len();
        fresh.filter(|(author, _)| *author != self.author).map(|&(_, notice)| notice).collect()
    }
}

impl Exchange for [Reader; Reach::ALL.len()] {
    /// The newest first, since they tend to rest on the older ones.
    fn take(&mut self, reach: Reach, room: usize) -> Vec<TableEntry> {
        let mut notices = self[reach as usize].read();
        notices.reverse();
        notices.as_flattened().as_chunks().0.iter().copied().take(room).collect()
    }

    fn receive(&mut self, entries: &[TableEntry], from: Teammate) -> bool {
        if from.trust == Trust::Vouched {
            self[0].post(entries.as_flattened().as_chunks().0.iter().copied());
        }
        false
    }

    fn pause(&mut self, _: Reach) {}
}

#[cfg(test)]
mod tests {
    use yomiai_protocol::Identity;

    use super::*;

    #[test]
    fn a_notice_reaches_other_cores_and_teammates_but_a_strangers_is_dropped() {
        let [here, there] = [(); 2].map(|()| Bulletin::default());
        let [mut first, mut second, mut far] = [&here, &here, &there].map(Bulletin::reader);
        first.post([[1; 24], [2; 24]].into_iter());
        assert_eq!((first.read().len(), second.read().len(), second.read().len()), (0, 2, 0));

        // There is room for one and a half.
        let entries = here.exchange().take(Reach::ALL[0], 3);
        let peer = Identity::from_seed([1; 32]).peer();
        let mut exchange = there.exchange();
        for (trust, heard) in [(Trust::Stranger, vec![]), (Trust::Trusted, vec![]), (Trust::Vouched, vec![[2; 24]])] {
            exchange.receive(&entries, Teammate { peer, is_link: false, trust });
            assert_eq!(far.read(), heard);
        }
        assert_eq!(exchange.take(Reach::ALL[0], 10).len(), 0);
    }
}
