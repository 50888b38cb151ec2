//! The small JSON files that a node keeps for itself. None is precious, so a failure costs a warning and never the work.

use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tr::tr;
use tracing::warn;

/// The format of each of them.
const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u64,
    #[serde(flatten)]
    content: T,
}

/// A missing file reads as the default, and so does a damaged one, which is set aside.
fn try_read<T: DeserializeOwned + Default>(path: &Path) -> Result<T> {
    let bytes = match std::fs::read(path) {
        Err(why) if matches!(why.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return Ok(T::default()),
        read => read?,
    };
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    if serde_json::from_slice::<Versioned<()>>(bytes).is_ok_and(|file| file.version > VERSION) {
        bail!(tr!("it is from a newer Yomiai"));
    }
    serde_json::from_slice(bytes).map(|file: Versioned<T>| file.content).or_else(|why| {
        let aside = path.with_extension("damaged");
        std::fs::rename(path, &aside).with_context(|| tr!("it is damaged ({why}), and cannot be moved", why))?;
        warn!("{}", tr!("{} is damaged ({why}), and has been moved to {}", path.display(), aside.display(), why));
        Ok(T::default())
    })
}

pub fn read<T: DeserializeOwned + Default>(path: &Path) -> T {
    try_read(path)
        .inspect_err(|why| warn!("{}", tr!("{} is not used: {why}", path.display(), why = format!("{why:#}"))))
        .unwrap_or_default()
}

/// Changes the file as it is now, which another command may have written to.
pub fn update<T: Serialize + DeserializeOwned + Default>(path: &Path, change: impl FnOnce(&mut T)) -> Result<()> {
    let attempt = || {
        let lock = super::open_lock(&path.with_file_name("notes.lock"))?;
        // A command that is frozen with the lock must not freeze this one too. At worst one change is lost.
        let _ = lock.try_lock().or_else(|_| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            lock.try_lock()
        });
        let mut content = try_read(path)?;
        change(&mut content);
        replace(path, &serde_json::to_vec_pretty(&Versioned { version: VERSION, content })?)
    };
    attempt().with_context(|| tr!("cannot keep {}", path.display()))
}

/// The file appears whole or not at all, and is readable by its owner alone.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    // The name is always the same, so that commands which are killed cannot litter the folder.
    let draft = path.with_extension("draft");
    let _ = std::fs::remove_file(&draft);
    let mut file = crate::platform::create_private_file(&draft)?;
    let written = file.write_all(bytes).and_then(|()| file.sync_all()).and_then(|()| std::fs::rename(&draft, path));
    Ok(written.inspect_err(|_| _ = std::fs::remove_file(&draft))?)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    type Counts = BTreeMap<String, u32>;

    #[test]
    fn a_damaged_file_is_set_aside_and_a_newer_one_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("counts.json");
        let add = || update(&path, |counts: &mut Counts| *counts.entry("runs".into()).or_default() += 1);
        std::fs::write(&path, "{\"version\": 1, \"ru").unwrap();
        assert!(add().is_ok());
        assert!(add().is_ok());
        assert!(folder.path().join("counts.damaged").exists());
        assert_eq!(read::<Counts>(&path)["runs"], 2);

        let newer = r#"{"version": 2, "runs": [1]}"#;
        std::fs::write(&path, newer).unwrap();
        assert!(add().is_err());
        assert!(read::<Counts>(&path).is_empty());
        assert_eq!(std::fs::read_to_string(&path).unwrap(), newer);
    }
}
