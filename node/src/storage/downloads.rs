//! The files that a donor has fetched, or begun to. Each is named by its hash, and holds its own bytes at their places.
//!
//! Nothing here is believed: every piece is checked against that hash before it is used.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tr::tr;
use yomiai_core::leasing::{Blob, FileCache, FileId};

/// It says the format. No other file in the folder is ever deleted.
const EXTENSION: &str = "fetched1";

pub struct DiskBlob(pub File);

impl Blob for DiskBlob {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.seek(SeekFrom::Start(offset))?;
        self.0.read_exact(buffer)
    }

    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.seek(SeekFrom::Start(offset))?;
        self.0.write_all(bytes)
    }
}

#[derive(Clone)]
pub struct Downloads {
    folder: PathBuf,
    capacity: u64,
}

impl Downloads {
    /// Deletes what a smaller capacity than last time has no room for.
    pub fn new(folder: PathBuf, capacity: u64) -> Downloads {
        let downloads = Downloads { folder, capacity };
        downloads.make_room(&[]);
        downloads
    }

    pub fn path(&self, file: FileId) -> PathBuf {
        self.folder.join(format!("{file}.{EXTENSION}"))
    }

    /// Keeps the files that are in use, and of the others the most recently used that fit.
    fn make_room(&self, in_use: &[FileId]) {
        let kept: Vec<PathBuf> = in_use.iter().map(|&file| self.path(file)).collect();
        let is_other =
            |path: &PathBuf| path.extension().is_some_and(|extension| extension == EXTENSION) && !kept.contains(path);
        let paths =
            fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_other);
        let mut others: Vec<_> = paths.filter_map(|path| Some((last_use_and_length(&path).ok()?, path))).collect();
        others.sort();
        let mut total: u64 = in_use.iter().map(|file| file.length).sum();
        for ((_, length), path) in others.into_iter().rev() {
            if total + length > self.capacity {
                let _ = fs::remove_file(path);
            } else {
                total += length;
            }
        }
    }
}

fn last_use_and_length(path: &Path) -> io::Result<(SystemTime, u64)> {
    let metadata = path.metadata()?;
    Ok((metadata.modified()?, metadata.len()))
}

impl FileCache for Downloads {
    fn capacity(&self) -> u64 {
        self.capacity
    }

    fn has(&self, file: FileId) -> bool {
        self.path(file).is_file()
    }

    fn open(&mut self, file: FileId, in_use: &[FileId]) -> io::Result<Box<dyn Blob>> {
        self.make_room(in_use);
        let open = || {
            crate::platform::create_private_folder(&self.folder)?;
            let opened = File::options().read(true).write(true).create(true).truncate(false).open(self.path(file))?;
            opened.set_len(file.length)?;
            opened.set_modified(SystemTime::now())?;
            Ok(opened)
        };
        let describe =
            |why: io::Error| io::Error::new(why.kind(), tr!("cannot write in {}: {why}", self.folder.display(), why));
        Ok(Box::new(DiskBlob(open().map_err(describe)?)))
    }

    fn remove(&mut self, file: FileId) {
        let _ = fs::remove_file(self.path(file));
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn file(number: u8) -> FileId {
        FileId { hash: [number; 32], length: 400 }
    }

    #[test]
    fn the_least_recently_used_file_makes_way_unless_it_is_in_use() {
        let folder = tempfile::tempdir().unwrap();
        let others_file = folder.path().join("nn.bin");
        fs::write(&others_file, [0; 5000]).unwrap();
        let mut downloads = Downloads::new(folder.path().into(), 1200);
        for number in 1..=3 {
            downloads.open(file(number), &[file(number)]).unwrap();
            let last_use = SystemTime::UNIX_EPOCH + Duration::from_secs(1000 * u64::from(number));
            File::options().write(true).open(downloads.path(file(number))).unwrap().set_modified(last_use).unwrap();
        }
        downloads.open(file(4), &[file(1), file(4)]).unwrap();
        assert_eq!([1, 2, 3, 4].map(|number| downloads.has(file(number))), [true, false, true, true]);

        let downloads = Downloads::new(folder.path().into(), 400);
        assert_eq!([1, 3, 4].map(|number| downloads.has(file(number))), [false, false, true]);
        assert!(others_file.exists());
    }
}
