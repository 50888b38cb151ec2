//! What eight simulated workers, 200 ms away, gain on the problems of a table that take one of them 10 s or more.
//!
//! Arguments: the table, with the SFENs in its second column; a worker's nodes a second; and the most seconds for one worker.

use yomiai_core::jobs::mate::{Conclusion, Goal};
use yomiai_tests::mating::compare;

fn main() {
    compare(Goal::default(), |solved| solved.conclusion != Conclusion::Unknown);
}
