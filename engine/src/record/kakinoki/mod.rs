//! Kakinoki's formats. KIF, KI2 and BOD differ only in how they give moves, so one reader takes all three.

mod board;
mod hands;
mod head;
mod joined;
mod line;
mod move_list;
mod read;
mod result;
mod turn;
mod write;

pub(super) use line::{Claim, claim, is_header_name, is_play, is_signature};
pub(super) use read::read;
pub(super) use result::{mentions_result, read_result};
pub(super) use write::{bod, ki2, kif};
