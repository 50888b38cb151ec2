//! Numbers of the search that a tuner can change.
//!
//! In an ordinary build each is a constant. With the feature `tuning`, each thread has values of its own, so that two settings can
//! play each other in one process.

/// One number.
#[derive(Clone, Copy)]
pub struct Parameter {
    /// Its constant's name.
    pub name: &'static str,
    /// Its value in the engine.
    pub default: i32,
    /// A change that may be worth a few Elo.
    pub step: i32,
    /// The search works with no smaller value.
    pub least: i32,
    /// Its place in [`ALL`].
    pub index: usize,
}

pub use super::tuning::ALL;

/// Whether [`set`] has any effect in this build.
pub const ARE_SETTABLE: bool = cfg!(feature = "tuning");

thread_local! {
    static CHANGES: [std::cell::Cell<i32>; ALL.len()] = const { [const { std::cell::Cell::new(0) }; _] };
}

/// Sets the values for this thread's searches, in the order of [`ALL`].
pub fn set(values: &[i32]) {
    for (parameter, &value) in ALL.iter().zip(values) {
        CHANGES.with(|changes| changes[parameter.index].set(value.max(parameter.least) - parameter.default));
    }
}

impl Parameter {
    #[inline(always)]
    pub(super) fn get(self) -> i32 {
        self.default + if ARE_SETTABLE { CHANGES.with(|changes| changes[self.index].get()) } else { 0 }
    }
}

/// Declares each as `NAME = default, step, least;`, and lists them in `ALL`.
macro_rules! parameters {
    ($($(#[$doc:meta])* $name:ident = $default:literal, step $step:literal, least $least:literal;)*) => {
        #[expect(non_camel_case_types, clippy::upper_case_acronyms, reason = "it only numbers the constants")]
        enum Index { $($name),* }
        $(
            $(#[$doc])*
            pub const $name: Parameter = Parameter {
                name: stringify!($name),
                default: $default,
                step: $step,
                least: $least,
                index: Index::$name as usize,
            };
        )*
        /// Every parameter.
        pub const ALL: &[Parameter] = &[$($name),*];
    };
}

pub(super) use parameters;
