//! One fuzz target under libFuzzer. `tests/fuzz` builds and runs it.

#![no_main]

use std::sync::LazyLock;

use yomiai_tests::fuzz::{TARGETS, Target};

/// The one that `TARGET` names.
static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = std::env::var("TARGET").unwrap_or_default();
    let names = TARGETS.map(|target| target.name);
    TARGETS.into_iter().find(|target| target.name == name).unwrap_or_else(|| panic!("TARGET must be one of {names:?}"))
});

libfuzzer_sys::fuzz_target!(
    init: for (number, seed) in (TARGET.seeds)().iter().enumerate() {
        std::fs::write(format!("corpus/seed-{number}"), seed).expect("the folder `corpus` is there");
    },
    |bytes: &[u8]| {
        (TARGET.run)(bytes);
    }
);
