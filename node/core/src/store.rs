//! What the jobs need of a cache. It holds bytes, and each job has its own record.

use anyhow::Result;
use tr::tr;
use tracing::warn;

/// A hash of the question that a record answers.
pub type Key = [u8; 32];

/// One key may have several values.
pub trait Store {
    /// For each key, the first value that `accept` makes something of. It is also told the key's index.
    fn find<T>(&self, keys: &[Key], accept: impl FnMut(usize, &[u8]) -> Option<T>) -> Result<Vec<Option<T>>>;

    /// Stores values, each in place of those under its key that it `outdoes`.
    fn insert(&self, entries: &[(Key, Vec<u8>)], outdoes: impl Fn(usize, &[u8]) -> bool) -> Result<()>;

    /// For a job that can do without the store. If that fails, nothing is found.
    fn find_or_warn<T>(&self, keys: &[Key], accept: impl FnMut(usize, &[u8]) -> Option<T>) -> Vec<Option<T>> {
        self.find(keys, accept).unwrap_or_else(|why| {
            warn!("{}", tr!("the store is not used: {why}", why = format!("{why:#}")));
            keys.iter().map(|_| None).collect()
        })
    }

    fn insert_or_warn(&self, entries: &[(Key, Vec<u8>)], outdoes: impl Fn(usize, &[u8]) -> bool) {
        let stored = self.insert(entries, outdoes);
        stored.unwrap_or_else(|why| warn!("{}", tr!("the result is not stored: {why}", why = format!("{why:#}"))));
    }
}
