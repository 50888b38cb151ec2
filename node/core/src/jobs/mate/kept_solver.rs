//! The solver that a core keeps from one task to the next, and its exchange of verdicts with other cores.

use sha2::{Digest, Sha256};
use yomiai_engine::mate::{SharedVerdict, Solver, Teammates};
use yomiai_engine::shogi::Position;

use crate::leasing::{Notice, Reader, Scratch, TableHandle};

/// The bytes at the start of a notice that say which problem it is of.
const TOPIC_BYTES: usize = size_of::<Notice>() - SharedVerdict::BYTES;

struct KeptSolver {
    solver: Solver,
    /// What its table is of use for: a problem, and the positions that its mates avoid.
    subject: Option<(Position, Vec<Position>)>,
}

/// A core's solver, which knows nothing but what holds for this problem. `None` if there is no memory for it.
pub fn solver_for<'a>(
    problem: &Position,
    avoided: &[Position],
    handle: &TableHandle,
    scratch: &'a mut Scratch,
) -> Option<&'a mut Solver> {
    let make = || Some(KeptSolver { solver: Solver::new(handle.spare_bytes).ok()?, subject: None });
    let KeptSolver { solver, subject } = scratch.get_or_make(handle, make)?;
    if subject.as_ref().is_none_or(|(kept, kept_avoided)| kept != problem || kept_avoided != avoided) {
        *subject = Some((*problem, avoided.to_vec()));
        solver.clear();
        let hash = Sha256::digest(problem.to_string());
        let others = Others { reader: handle.bulletin.reader(), topic: std::array::from_fn(|index| hash[index]) };
        // The mates of others may lead through what is avoided.
        solver.set_teammates(if avoided.is_empty() { Some(Box::new(others)) } else { None });
    }
    Some(solver)
}

/// The other cores that work on a problem, here or on a teammate.
struct Others {
    reader: Reader,
    topic: [u8; TOPIC_BYTES],
}

impl Teammates for Others {
    fn exchange(&mut self, found: &[SharedVerdict]) -> Vec<SharedVerdict> {
        self.reader.post(found.iter().map(|verdict| {
            let mut notice = Notice::default();
            notice[..TOPIC_BYTES].copy_from_slice(&self.topic);
            notice[TOPIC_BYTES..].copy_from_slice(&verdict.to_bytes());
            notice
        }));
        let verdict =
            |notice: &Notice| Some(SharedVerdict::from_bytes(notice.strip_prefix(&self.topic)?.try_into().ok()?));
        self.reader.read().iter().filter_map(verdict).collect()
    }
}
