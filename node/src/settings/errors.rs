//! Telling errors that the user can mend from the others.

use std::error::Error;
use std::io;
use std::net::AddrParseError;
use std::num::ParseIntError;

use tr::tr;

use crate::language::{self, english_or};

/// Marks an error as the fault of what the user gave, which exits 2.
#[derive(Debug, thiserror::Error)]
#[error("bad input")]
pub struct BadInput;

/// An error with all that led to it, on one line.
pub fn causes(error: &anyhow::Error) -> String {
    let mut causes: Vec<String> = error.chain().map(in_own_words).collect();
    causes.retain(|cause| *cause != BadInput.to_string());
    causes.join(": ")
}

/// Libraries word their errors in English, so in another language those are said anew.
pub fn in_own_words(error: &(dyn Error + 'static)) -> String {
    let text = language::with_system_errors_translated(&error.to_string());
    english_or(&text, || {
        if let Some(error) = error.downcast_ref::<io::Error>() {
            language::describe(error.kind())
        } else if let Some(error) = error.downcast_ref::<serde_json::Error>() {
            tr!("line {}: the JSON is not in the expected form", error.line())
        } else if error.is::<ParseIntError>() {
            tr!("expected a whole number")
        } else if error.is::<AddrParseError>() {
            tr!("expected an address with a port, as in 127.0.0.1:9184")
        } else if error.is::<ureq::Error>() || error.is::<ureq::http::Error>() {
            tr!("the server cannot be reached")
        } else if error.source().is_none() && !error.is::<BadInput>() {
            tr!("--lang en shows the details")
        } else {
            text.clone()
        }
    })
}
