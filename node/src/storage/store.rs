//! A cache on sled that stays within a size, that several processes can share, and that survives damage.
//!
//! sled admits one process at a time, so it is opened only for a moment, under a lock. Its files do not shrink, so there
//! are two generations: when the newer is full, the older is deleted and a fresh one begun.

use std::fs::{self, File};
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use tr::tr;
use tracing::{debug, warn};
use yomiai_core::store::{Key, Store};

use super::home::{Home, open_lock};

/// The size on disk.
const BYTES: u64 = 64 << 20;
const GENERATIONS: [&str; 2] = ["new", "old"];
const DAMAGED: &str = "damaged";
/// How long to wait for another process to finish with the store.
const PATIENCE: Duration = Duration::from_millis(500);
const RETRY: Duration = Duration::from_millis(2);

pub struct DiskStore {
    path: PathBuf,
    generation_bytes: u64,
}

impl Store for DiskStore {
    /// Tries the newer generation first.
    fn find<T>(&self, keys: &[Key], mut accept: impl FnMut(usize, &[u8]) -> Option<T>) -> Result<Vec<Option<T>>> {
        let mut found: Vec<Option<T>> = keys.iter().map(|_| None).collect();
        let _lock = self.path.exists().then(|| self.lock()).transpose()?;
        for folder in GENERATIONS.map(|name| self.path.join(name)).iter().filter(|folder| folder.exists()) {
            let open: Vec<usize> = (0..found.len()).filter(|&index| found[index].is_none()).collect();
            let read = |db: &sled::Db| {
                let values = |&index: &usize| db.scan_prefix(keys[index]).values().collect();
                open.iter().map(values).collect::<sled::Result<Vec<Vec<_>>>>()
            };
            let values = if open.is_empty() { Vec::new() } else { self.visit(folder, read).unwrap_or_default() };
            for (&index, values) in open.iter().zip(values) {
                found[index] = values.iter().find_map(|value| accept(index, value));
            }
        }
        Ok(found)
    }

    /// A value is kept under its key followed by a number.
    fn insert(&self, entries: &[(Key, Vec<u8>)], outdoes: impl Fn(usize, &[u8]) -> bool) -> Result<()> {
        fs::create_dir_all(&self.path).with_context(|| tr!("cannot make {}", self.path.display()))?;
        let _lock = self.lock()?;
        let [new, old] = GENERATIONS.map(|name| self.path.join(name));
        let bytes: u64 = entries.iter().map(|(_, value)| value.len() as u64).sum();
        if size_of_folder(&new) + bytes > self.generation_bytes && new.exists() {
            self.retire(&new, &old)?;
        }
        let write = |db: &sled::Db| {
            for (index, (prefix, value)) in entries.iter().enumerate() {
                let mut batch = sled::Batch::default();
                let mut number = 0;
                for entry in db.scan_prefix(prefix) {
                    let (key, stored) = entry?;
                    number = key.last_chunk().map_or(0, |&bytes| u64::from_be_bytes(bytes)).wrapping_add(1);
                    if outdoes(index, &stored) {
                        batch.remove(key);
                    }
                }
                batch.insert([&prefix[..], &number.to_be_bytes()].concat(), &value[..]);
                db.apply_batch(batch)?;
            }
            db.flush()
        };
        // If the first attempt finds damage, the second finds a fresh folder.
        self.visit(&new, write).or_else(|_| self.visit(&new, write)).map(drop)
    }
}

impl DiskStore {
    pub fn of(home: &Home) -> DiskStore {
        DiskStore::new(home.store(), BYTES)
    }

    /// A cache of about `bytes` at most.
    fn new(path: PathBuf, bytes: u64) -> DiskStore {
        DiskStore { path, generation_bytes: bytes / GENERATIONS.len() as u64 }
    }

    fn lock(&self) -> Result<File> {
        let lock = open_lock(&self.path.join("lock"))?;
        let deadline = Instant::now() + PATIENCE;
        while let Err(why) = lock.try_lock() {
            if Instant::now() > deadline {
                bail!(tr!("cannot lock {}: {why}", self.path.display(), why));
            }
            sleep(RETRY);
        }
        Ok(lock)
    }

    /// Opens one generation for an action. If that fails through damage the folder is set aside: the cache is not precious.
    fn visit<T>(&self, folder: &Path, action: impl Fn(&sled::Db) -> sled::Result<T>) -> Result<T> {
        await_release(folder)?;
        let config = sled::Config::new().path(folder).cache_capacity(4 << 20).flush_every_ms(None);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| action(&config.open()?)));
        let why = match outcome {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(sled::Error::Io(why))) if is_circumstance(&why) => return Err(why.into()),
            Ok(Err(why)) => why.into(),
            Err(_) => anyhow!(tr!("sled cannot read it")),
        };
        let damaged = self.path.join(DAMAGED);
        if self.retire(folder, &damaged).is_ok() {
            debug!("{why}");
            warn!("{}", tr!("the store {} is damaged, and has been moved to {}", folder.display(), damaged.display()));
        }
        Err(why)
    }

    /// Moves a folder over another. Each step is a rename, so no generation is ever left half deleted.
    fn retire(&self, folder: &Path, target: &Path) -> Result<()> {
        let bin = self.path.join("deleted");
        let empty_bin = || drop(fs::remove_dir_all(&bin).or_else(|_| fs::remove_file(&bin)));
        empty_bin();
        let _ = fs::rename(target, &bin);
        empty_bin();
        fs::rename(folder, target).with_context(|| tr!("cannot move {}", folder.display()))
    }
}

/// Whether an error lies with the disk or the system, and says nothing against the store.
fn is_circumstance(error: &io::Error) -> bool {
    use io::ErrorKind::*;
    matches!(
        error.kind(),
        StorageFull | QuotaExceeded | ReadOnlyFilesystem | PermissionDenied | FileTooLarge | OutOfMemory
    )
}

/// sled's threads keep its own lock for a moment after it is closed, and that must not be mistaken for damage.
fn await_release(folder: &Path) -> Result<()> {
    let Ok(file) = File::open(folder.join("db")) else { return Ok(()) };
    let deadline = Instant::now() + PATIENCE;
    while file.try_lock().is_err() {
        anyhow::ensure!(Instant::now() < deadline, tr!("{} is in use", folder.display()));
        sleep(RETRY);
    }
    Ok(())
}

pub fn size_of_folder(path: &Path) -> u64 {
    let entries = fs::read_dir(path).into_iter().flatten().flatten();
    let size = |entry: fs::DirEntry| {
        entry.metadata().map(|data| if data.is_dir() { size_of_folder(&entry.path()) } else { data.len() })
    };
    entries.map(size).filter_map(Result::ok).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn get(store: &DiskStore, key: u8) -> Option<Vec<u8>> {
        store.find(&[[key; 32]], |_, value| Some(value.to_vec())).unwrap().remove(0)
    }

    #[test]
    fn the_oldest_values_go_when_the_cache_is_full() {
        let home = tempfile::tempdir().unwrap();
        let store = DiskStore::new(home.path().join("store"), 6 << 20);
        for key in 0..200 {
            store.insert(&[([key; 32], vec![key; 40_000])], |_, _| false).unwrap();
            // sled's files grow in steps, so each generation may go one step over its half.
            assert!(size_of_folder(home.path()) < 8 << 20, "{}", size_of_folder(home.path()));
        }
        assert_eq!(get(&store, 0), None);
        assert!((195..200).all(|key| get(&store, key) == Some(vec![key; 40_000])));
    }

    #[test]
    fn a_value_replaces_only_those_that_it_outdoes() {
        let home = tempfile::tempdir().unwrap();
        let store = DiskStore::new(home.path().join("store"), 64 << 20);
        for value in [1, 5, 3] {
            store.insert(&[([1; 32], vec![value])], |_, stored| stored[0] < value).unwrap();
        }
        let mut seen = Vec::new();
        let note = |_, value: &[u8]| {
            seen.push(value[0]);
            None::<()>
        };
        store.find(&[[1; 32]], note).unwrap();
        assert_eq!(seen, [5, 3]);
    }

    #[test]
    fn a_damaged_cache_is_set_aside_and_rebuilt() {
        let home = tempfile::tempdir().unwrap();
        let store = DiskStore::new(home.path().into(), 64 << 20);
        store.insert(&[([1; 32], b"1".to_vec())], |_, _| false).unwrap();
        fs::write(home.path().join("new/conf"), [0xff; 64]).unwrap();
        store.insert(&[([2; 32], b"2".to_vec())], |_, _| false).unwrap();
        assert_eq!([get(&store, 1), get(&store, 2)], [None, Some(b"2".to_vec())]);
        assert!(home.path().join("damaged/conf").exists());
    }
}
