//! What eight simulated workers, 200 ms away, gain in checking problems for cooks.
//!
//! Arguments: a table, with the SFENs in its second column; a worker's nodes a second; and the most seconds for one worker. Only the
//! problems that one worker decides wholly in that time count.

use yomiai_core::jobs::mate::{CookKind, Goal};
use yomiai_tests::mating::compare;

fn main() {
    compare(Goal { cooks: true, ..Goal::default() }, |solved| {
        solved.cooks.as_ref().is_some_and(|cooks| cooks.iter().all(|cook| cook.kind != CookKind::Unknown))
    });
}
