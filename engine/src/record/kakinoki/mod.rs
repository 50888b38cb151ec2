//! Kakinoki's formats. KIF, KI2 and BOD differ only in how they give moves, so one reader takes all three.

mod board;
mod head;
mod line;
mod read;
mod write;

pub(super) use line::{is_header_name, recognises};
pub(super) use read::read;
pub(super) use write::{bod, ki2, kif};
