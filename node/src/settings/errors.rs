//! Telling errors that the user can mend from the others.

/// Marks an error as the fault of what the user gave, which exits 2.
#[derive(Debug, thiserror::Error)]
#[error("bad input")]
pub struct BadInput;

/// An error with all that led to it, on one line.
pub fn causes(error: &anyhow::Error) -> String {
    let mut causes: Vec<String> = error.chain().map(ToString::to_string).collect();
    causes.retain(|cause| *cause != BadInput.to_string());
    causes.join(": ")
}
