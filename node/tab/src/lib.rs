//! One core of a browser tab: the same [`Node`](yomiai_core::leasing::Node) and search as a donor's, driven by `worker.js`.
//!
//! A search is one long call, and a Web Worker gets no message during a call. So the module is run through Binaryen's Asyncify,
//! after which [`page::wait`] can unwind the stack, let the browser deliver messages, and go on where it was.

#![expect(unsafe_code, reason = "the functions that the module exports and imports")]

mod donor;
mod page;

use std::sync::Arc;

use yomiai_core::jobs::analysis::bench;
use yomiai_engine::eval::{FvScale, Kernel, Network};

/// Room for the locals of the deepest search.
const UNWIND_BYTES: usize = 1 << 20;

/// Where Asyncify keeps the stack while the module waits: its first free byte, and its end.
#[unsafe(no_mangle)]
pub extern "C" fn unwind_area() -> *mut [usize; 2] {
    let area = vec![0_u64; UNWIND_BYTES / size_of::<u64>()].leak().as_mut_ptr_range();
    Box::leak(Box::new([area.start.expose_provenance(), area.end.expose_provenance()]))
}

/// The first input is a network's file. `scale` is 0 for one that has its own.
fn network(scale: u32) -> Option<Arc<Network>> {
    Some(Arc::new(Network::from_bytes(&page::next_input()?).ok()?.with_fv_scale(FvScale::new(scale))))
}

/// Works for the host, with `percent` of the time. It returns only if it cannot start.
///
/// The inputs are the network, its engine's name, a secret of 32 random bytes, and then the frames of one connection after another.
/// An empty input ends a connection.
#[unsafe(no_mangle)]
pub extern "C" fn lend(scale: u32, percent: u32) {
    let start = || {
        donor::Donor::new(
            &network(scale)?,
            String::from_utf8(page::next_input()?).ok()?,
            page::next_input()?.try_into().ok()?,
            percent,
        )
    };
    start().into_iter().for_each(donor::Donor::serve);
}

/// Runs the searches of `yomiai bench`, and tells the page their nodes and time.
#[unsafe(no_mangle)]
pub extern "C" fn bench(scale: u32, depth: u8) {
    let outcome =
        network(scale).and_then(|network| bench::run(&network, Kernel::detect(), depth, page::now, |_, _| {}).ok());
    outcome.into_iter().for_each(|(nodes, time)| page::show_work(nodes, time));
}
