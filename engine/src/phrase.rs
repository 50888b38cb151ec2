//! The fixed phrases that errors carry, such as what a reader had expected.

use tr::tr;

/// A phrase in the user's language. The catalogue's test knows the calls that such phrases are written in.
pub fn translated(phrase: &str) -> String {
    tr!(phrase)
}
