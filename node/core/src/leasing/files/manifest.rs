//! How a file is cut into pieces, and named by their hashes.

use std::fmt;
use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tr::tr;

/// No longer file is passed on.
pub const LONGEST_FILE: u64 = 1 << 30;
const PIECE_BYTES: u64 = 256 << 10;
const HASH_BYTES: usize = 32;
/// The manifest travels as the piece with this number. The file's own pieces follow from 1.
pub const MANIFEST: usize = 0;

/// A file's bytes, wherever they are kept.
pub trait Blob {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;
}

/// Names a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FileId {
    /// The SHA-256 of its manifest, which is the SHA-256 of each piece in turn.
    pub hash: [u8; HASH_BYTES],
    pub length: u64,
}

impl FileId {
    /// With the manifest.
    pub fn pieces(&self) -> usize {
        1 + self.length.div_ceil(PIECE_BYTES) as usize
    }

    /// Where a piece other than the manifest lies.
    fn range(&self, piece: usize) -> Range<u64> {
        let start = (piece as u64 - 1) * PIECE_BYTES;
        start..self.length.min(start + PIECE_BYTES)
    }

    pub fn piece_length(&self, piece: usize) -> usize {
        if piece == MANIFEST {
            return (self.pieces() - 1) * HASH_BYTES;
        }
        let range = self.range(piece);
        (range.end - range.start) as usize
    }
}

impl fmt::Display for FileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", hex::encode(self.hash), self.length)
    }
}

/// The hashes of a file's pieces.
pub struct Manifest {
    pub file: FileId,
    hashes: Vec<u8>,
}

impl Manifest {
    /// Reads the whole file.
    pub fn of(blob: &mut dyn Blob, length: u64) -> io::Result<Manifest> {
        if !(1..=LONGEST_FILE).contains(&length) {
            return Err(io::Error::other(tr!("only a file of up to {} MB can be passed on", LONGEST_FILE >> 20)));
        }
        let unnamed = FileId { hash: [0; HASH_BYTES], length };
        let mut hashes = Vec::new();
        for piece in 1..unnamed.pieces() {
            hashes.extend(Sha256::digest(read(blob, unnamed, piece)?));
        }
        Ok(Manifest { file: FileId { hash: Sha256::digest(&hashes).into(), length }, hashes })
    }
}

fn read(blob: &mut dyn Blob, file: FileId, piece: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; file.piece_length(piece)];
    blob.read_at(file.range(piece).start, &mut bytes)?;
    Ok(bytes)
}

/// A file, and which of its pieces a node has. Every piece is checked on its way in and on its way out.
pub struct Replica {
    pub file: FileId,
    /// Empty until it has come.
    manifest: Vec<u8>,
    blob: Box<dyn Blob>,
    pub held: Vec<bool>,
}

impl Replica {
    pub fn empty(file: FileId, blob: Box<dyn Blob>) -> Replica {
        Replica { file, manifest: Vec::new(), blob, held: vec![false; file.pieces()] }
    }

    pub fn whole(Manifest { file, hashes }: Manifest, blob: Box<dyn Blob>) -> Replica {
        Replica { file, manifest: hashes, blob, held: vec![true; file.pieces()] }
    }

    pub fn is_whole(&self) -> bool {
        self.held.iter().all(|&is_held| is_held)
    }

    /// Whether these are a piece's true bytes. Until the manifest has come, that cannot be said of any other.
    pub fn is_true(&self, piece: usize, bytes: &[u8]) -> bool {
        let expected = match piece {
            MANIFEST => Some(&self.file.hash[..]),
            _ => self.manifest.chunks(HASH_BYTES).nth(piece - 1),
        };
        expected == Some(&Sha256::digest(bytes)[..])
    }

    /// Keeps a piece that is true.
    pub fn keep(&mut self, piece: usize, bytes: Vec<u8>) -> io::Result<()> {
        match piece {
            MANIFEST => self.manifest = bytes,
            _ => self.blob.write_at(self.file.range(piece).start, &bytes)?,
        }
        self.held[piece] = true;
        Ok(())
    }

    /// A piece's bytes, if the true ones are there. From now on it counts as held or not accordingly.
    pub fn piece(&mut self, piece: usize) -> Option<Vec<u8>> {
        let bytes = match piece {
            MANIFEST => Some(self.manifest.clone()),
            _ => read(&mut *self.blob, self.file, piece).ok(),
        };
        let bytes = bytes.filter(|bytes| self.is_true(piece, bytes));
        self.held[piece] = bytes.is_some();
        bytes
    }
}
