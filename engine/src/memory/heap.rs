//! A browser cannot map memory, so there these stand in for the types of `memmap2`.

#![expect(unsafe_code, reason = "an aligned block of zeros")]

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::io;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

const ALIGNMENT: usize = 64;

pub struct MmapMut {
    start: NonNull<u8>,
    layout: Layout,
}

pub type MmapRaw = MmapMut;

// SAFETY: it owns its bytes, as a `Box` does.
unsafe impl Send for MmapMut {}
// SAFETY: as above.
unsafe impl Sync for MmapMut {}

impl MmapMut {
    pub fn map_anon(bytes: usize) -> io::Result<MmapMut> {
        let layout = Layout::from_size_align(bytes.max(1), ALIGNMENT).map_err(|_| io::ErrorKind::OutOfMemory)?;
        // SAFETY: the size is not zero.
        let start = NonNull::new(unsafe { alloc_zeroed(layout) }).ok_or(io::ErrorKind::OutOfMemory)?;
        Ok(MmapMut { start, layout })
    }

    pub fn len(&self) -> usize {
        self.layout.size()
    }

    pub fn as_mut_ptr(&self) -> *mut u8 {
        self.start.as_ptr()
    }
}

impl Deref for MmapMut {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the block is that long, initialised, and lives as long as `self`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len()) }
    }
}

impl DerefMut for MmapMut {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above, and nothing else borrows it.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len()) }
    }
}

impl Drop for MmapMut {
    fn drop(&mut self) {
        // SAFETY: it was allocated with this layout.
        unsafe { dealloc(self.start.as_ptr(), self.layout) }
    }
}
