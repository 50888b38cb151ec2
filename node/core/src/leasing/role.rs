//! The three kinds of node.

/// What a node is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It runs jobs, on its own cores and on donors'.
    Master,
    /// It lends its cores to others' jobs.
    Donor,
    /// It only helps others to meet.
    Bootstrap,
}
