//! The form in which every job keeps and stores what workers have reported.

use serde::{Deserialize, Serialize};
use yomiai_protocol::{SignedReport, Task, Trust};

/// A signed report, with all that is needed to count it again.
#[derive(Clone, Serialize, Deserialize)]
pub struct Evidence {
    pub task: Task,
    pub signed: SignedReport,
    /// In its signer.
    pub trust: Trust,
    /// Whether it checks another's work, and is no part of the search.
    pub is_audit: bool,
}
