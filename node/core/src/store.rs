//! What the jobs need of a cache. It holds bytes, and each job has its own record.

use anyhow::Result;

/// A hash of the question that a record answers.
pub type Key = [u8; 32];

/// One key may have several values.
pub trait Store {
    /// For each key, the first value that `accept` makes something of. It is also told the key's index.
    fn find<T>(&self, keys: &[Key], accept: impl FnMut(usize, &[u8]) -> Option<T>) -> Result<Vec<Option<T>>>;

    /// Stores values, each in place of those under its key that it `outdoes`.
    fn insert(&self, entries: &[(Key, Vec<u8>)], outdoes: impl Fn(usize, &[u8]) -> bool) -> Result<()>;
}
