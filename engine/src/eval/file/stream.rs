//! Reading a file of known length once from start to end, and hashing it on the way.

use std::io::{self, Read};

use sha2::{Digest, Sha256};

use super::NetworkError;
use crate::eval::rows::{Block, values_mut};

/// Large parts are read in pieces of this many bytes, so that each is hashed while it is in the cache.
pub const PIECE: usize = 1 << 16;

pub struct Stream<'a> {
    source: &'a mut dyn Read,
    hash: Sha256,
    length: u64,
    position: u64,
}

impl<'a> Stream<'a> {
    pub fn new(source: &'a mut dyn Read, length: u64) -> Stream<'a> {
        Stream { source, hash: Sha256::new(), length, position: 0 }
    }

    /// The bytes not yet read.
    pub fn remaining(&self) -> u64 {
        self.length - self.position
    }

    /// Fails unless exactly so many bytes are left.
    pub fn expect_remaining(&self, bytes: u64, shape: &str) -> Result<(), NetworkError> {
        if self.remaining() == bytes {
            return Ok(());
        }
        Err(NetworkError::Length { shape: shape.into(), expected: self.position + bytes, found: self.length })
    }

    pub fn fill(&mut self, bytes: &mut [u8]) -> Result<(), NetworkError> {
        if bytes.len() as u64 > self.remaining() {
            return Err(NetworkError::Cut);
        }
        for piece in bytes.chunks_mut(PIECE) {
            self.source.read_exact(piece).map_err(|why| match why.kind() {
                io::ErrorKind::UnexpectedEof => NetworkError::Cut,
                _ => why.into(),
            })?;
            self.hash.update(&*piece);
        }
        self.position += bytes.len() as u64;
        Ok(())
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], NetworkError> {
        let mut bytes = [0; N];
        self.fill(&mut bytes).map(|()| bytes)
    }

    /// The caller bounds `count`.
    pub fn bytes(&mut self, count: usize) -> Result<Vec<u8>, NetworkError> {
        let mut bytes = vec![0; count];
        self.fill(&mut bytes).map(|()| bytes)
    }

    pub fn u32(&mut self) -> Result<u32, NetworkError> {
        self.array().map(u32::from_le_bytes)
    }

    /// Little-endian 16-bit integers.
    pub fn fill_blocks(&mut self, blocks: &mut [Block]) -> Result<(), NetworkError> {
        self.fill(bytemuck::cast_slice_mut(blocks))?;
        if cfg!(target_endian = "big") {
            values_mut(blocks).iter_mut().for_each(|value| *value = value.swap_bytes());
        }
        Ok(())
    }

    pub fn sha256(self) -> [u8; 32] {
        self.hash.finalize().into()
    }
}
