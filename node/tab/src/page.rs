//! What `worker.js` gives the module.

use std::time::Duration;

use yomiai_core::time::Instant;

mod imports {
    #[cfg_attr(target_family = "wasm", link(wasm_import_module = "page"))]
    unsafe extern "C" {
        /// Of the next input, or -1 if there is none.
        pub safe fn input_length() -> i32;
        /// Copies the next input, and removes it.
        pub fn take_input(to: *mut u8);
        pub fn send(from: *const u8, length: usize);
        pub safe fn wait(millis: f64);
        pub safe fn show_work(nodes: f64, seconds: f64);
        #[cfg(target_family = "wasm")]
        pub safe fn millis() -> f64;
    }
}

#[cfg(target_family = "wasm")]
pub fn now() -> Instant {
    Instant::after_page_start(Duration::from_micros((imports::millis() * 1000.0) as u64))
}

/// Elsewhere the crate is only linted.
#[cfg(not(target_family = "wasm"))]
pub fn now() -> Instant {
    Instant::now()
}

pub fn next_input() -> Option<Vec<u8>> {
    let mut input = vec![0; imports::input_length().try_into().ok()?];
    // SAFETY: the page writes as many bytes as it has just said.
    unsafe { imports::take_input(input.as_mut_ptr()) };
    Some(input)
}

/// Sends a frame to the host.
pub fn send(frame: &[u8]) {
    // SAFETY: the page only reads those bytes, and only during the call.
    unsafe { imports::send(frame.as_ptr(), frame.len()) }
}

/// Returns when there is an input or the time is up. Even with no time, the browser gets to deliver what has arrived.
pub fn wait(time: Duration) {
    imports::wait(time.as_secs_f64() * 1000.0);
}

/// Tells the spectator how much has been done in all.
pub fn show_work(nodes: u64, time: Duration) {
    imports::show_work(nodes as f64, time.as_secs_f64());
}
