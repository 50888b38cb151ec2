//! Large blocks of memory, and making scattered reads of them quicker.

#![cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "the prefetch instruction"))]

#[cfg(target_family = "wasm")]
mod heap;

use std::io;

#[cfg(target_family = "wasm")]
pub use heap::{MmapMut, MmapRaw};
#[cfg(not(target_family = "wasm"))]
pub use memmap2::{MmapMut, MmapRaw};

/// Zeros that are taken from the system only as they are written.
pub fn large_block(bytes: usize) -> io::Result<MmapMut> {
    let memory = MmapMut::map_anon(bytes)?;
    // Reads land all over the block, and large pages spare them most address translations. It is only advice.
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    Ok(memory)
}

/// Starts to bring a value into the cache.
#[inline(always)]
pub fn prefetch<T>(_value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch changes no memory.
        unsafe { _mm_prefetch(std::ptr::from_ref(_value).cast::<i8>().wrapping_add(offset), _MM_HINT_T0) }
    }
}
