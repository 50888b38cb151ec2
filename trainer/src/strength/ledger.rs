//! Running numbered trials on every core, with each result on disk as soon as it is known.
//!
//! The file is JSON, one value a line: a title that states all that the results depend on, then `[number, result]`.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The results of a run, by the numbers of their trials.
pub struct Ledger<T> {
    file: Option<File>,
    results: BTreeMap<usize, T>,
}

impl<T: Clone + Send + Serialize + DeserializeOwned> Ledger<T> {
    /// Picks up where an earlier run with the same title stopped.
    pub fn open(path: Option<&Path>, title: &str) -> Result<Ledger<T>> {
        let Some(path) = path else { return Ok(Ledger { file: None, results: BTreeMap::new() }) };
        Ledger::resume(path, title).with_context(|| format!("cannot use {}", path.display()))
    }

    fn resume(path: &Path, title: &str) -> Result<Ledger<T>> {
        let mut file = File::options().create(true).append(true).read(true).open(path)?;
        let mut text = String::new();
        file.try_lock().context("another run is using it")?;
        file.read_to_string(&mut text)?;
        let title = serde_json::to_string(title)?;
        // An interruption may have cut the last line short.
        let (whole, cut) = text.split_at(text.rfind('\n').map_or(0, |end| end + 1));
        let first = whole.lines().next();
        ensure!(
            first.map_or(title.starts_with(cut), |first| first == title),
            "it holds another run, {}",
            first.unwrap_or(cut)
        );
        let parse = |(line, number)| serde_json::from_str(line).with_context(|| format!("line {number}"));
        let results = whole.lines().zip(1..).skip(1).map(parse).collect::<Result<_>>()?;
        file.set_len(whole.len() as u64)?;
        if first.is_none() {
            writeln!(file, "{title}")?;
        }
        Ok(Ledger { file: Some(file), results })
    }

    /// Runs trials until there are `count`, or `watch` breaks. It sees them in the order of their numbers, so the outcome
    /// does not depend on the threads.
    pub fn run(
        &mut self,
        count: usize,
        threads: usize,
        trial: impl Fn(usize) -> Result<T> + Sync,
        mut watch: impl FnMut(&[T]) -> ControlFlow<()>,
    ) -> Result<Vec<T>> {
        let missing: Vec<usize> = (0..count).filter(|number| !self.results.contains_key(number)).collect();
        let next = AtomicUsize::new(0);
        let (sender, receiver) = mpsc::channel();
        let mut seen = Vec::new();
        let mut catch_up = |results: &BTreeMap<usize, T>| {
            while let Some(result) = results.get(&seen.len()).filter(|_| seen.len() < count) {
                seen.push(result.clone());
                watch(&seen)?;
            }
            ControlFlow::Continue(())
        };
        let mut is_wanted = catch_up(&self.results).is_continue();
        std::thread::scope(|scope| {
            for sender in vec![sender; if is_wanted { threads } else { 0 }] {
                let numbers = std::iter::from_fn(|| missing.get(next.fetch_add(1, Relaxed)).copied());
                let trial = &trial;
                scope.spawn(move || {
                    numbers.into_iter().try_for_each(|number| sender.send((number, trial(number))).ok())
                });
            }
            for (number, result) in receiver {
                let result = result?;
                if let Some(file) = &mut self.file {
                    file.write_all((serde_json::to_string(&(number, &result))? + "\n").as_bytes())?;
                }
                self.results.insert(number, result);
                is_wanted = is_wanted && catch_up(&self.results).is_continue();
                if !is_wanted {
                    next.store(count, Relaxed);
                }
            }
            anyhow::Ok(())
        })?;
        Ok(seen)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_resumes_after_its_last_whole_line_and_refuses_anothers_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let run = |count, offset| {
            Ledger::open(Some(&path), "a")?.run(count, 2, |number| Ok(number + offset), |_| ControlFlow::Continue(()))
        };
        assert_eq!(run(2, 10).unwrap(), [10, 11]);
        File::options().append(true).open(&path).unwrap().write_all(b"[2,").unwrap();
        assert_eq!(run(4, 20).unwrap(), [10, 11, 22, 23]);
        assert!(Ledger::<usize>::open(Some(&path), "b").is_err());
    }
}
