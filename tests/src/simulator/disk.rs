//! A simulated machine's cache of networks, in memory. A clone is the same disk, so it can outlast its machine.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::rc::Rc;
use std::sync::Arc;

use yomiai_core::jobs;
use yomiai_core::leasing::{Blob, FileCache, FileId, Manifest, Resource, SharedFile, Toolkit};
use yomiai_engine::eval::Network;

#[derive(Clone)]
struct Bytes(Rc<RefCell<Vec<u8>>>);

impl Bytes {
    fn new(bytes: Vec<u8>) -> Bytes {
        Bytes(Rc::new(RefCell::new(bytes)))
    }
}

impl Blob for Bytes {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        buffer.copy_from_slice(&self.0.borrow()[offset as usize..][..buffer.len()]);
        Ok(())
    }

    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.borrow_mut()[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }
}

#[derive(Clone, Default)]
pub struct Disk {
    pub capacity: u64,
    files: Rc<RefCell<BTreeMap<FileId, Bytes>>>,
}

impl Disk {
    pub fn of(capacity: u64) -> Disk {
        Disk { capacity, ..Disk::default() }
    }

    /// A master's file with these bytes.
    pub fn share(bytes: Vec<u8>) -> SharedFile {
        let length = bytes.len() as u64;
        let mut blob = Bytes::new(bytes);
        SharedFile {
            manifest: Manifest::of(&mut blob, length).expect("it is of a sound size"),
            blob: Box::new(blob),
            setting: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.files.borrow().is_empty()
    }

    pub(super) fn load(&self, resource: Resource) -> Result<Toolkit, String> {
        let network = Network::from_bytes(&self.files.borrow()[&resource.file].0.borrow());
        network.map(|network| jobs::toolkit(&Arc::new(network))).map_err(|why| why.to_string())
    }
}

impl FileCache for Disk {
    fn capacity(&self) -> u64 {
        self.capacity
    }

    fn has(&self, file: FileId) -> bool {
        self.files.borrow().contains_key(&file)
    }

    fn open(&mut self, file: FileId, in_use: &[FileId]) -> io::Result<Box<dyn Blob>> {
        let mut files = self.files.borrow_mut();
        files.retain(|other, _| in_use.contains(other));
        Ok(Box::new(files.entry(file).or_insert_with(|| Bytes::new(vec![0; file.length as usize])).clone()))
    }

    fn remove(&mut self, file: FileId) {
        self.files.borrow_mut().remove(&file);
    }
}
