//! The bytes of a proof. `docs/mate.md` describes them.

use super::ProofError;
use crate::shogi::{Color, Kind, Move, Position};

const MAGIC: &[u8; 8] = b"YomiMate";
const VERSION: u8 = 1;

pub const MAX_BYTES: usize = 16 << 20;
pub const MAX_CHECKS: u32 = 1 << 20;
pub const MAX_PLIES: usize = 30_000;

/// What a proof says of a position with the attacker to move.
#[derive(Clone, Copy)]
pub enum Item {
    /// This check mates. The items for its replies follow, in the order of their codes.
    Check(Move),
    /// The attacker can give these pieces to the defender and still mate, as the next item shows.
    Spare(Kind, u8),
    /// The check of this number, counted from 0, was proved on the same board with no more in the attacker's hand.
    Same(u32),
}

impl Item {
    pub fn write(self, bytes: &mut Vec<u8>) {
        match self {
            Item::Check(m) => bytes.extend(m.code().to_be_bytes()),
            Item::Spare(kind, count) => bytes.extend([0xc0 | kind as u8, count]),
            Item::Same(number) => bytes.extend(&(number | 0x80_0000).to_be_bytes()[1..]),
        }
    }

    pub fn read(bytes: &mut &[u8]) -> Result<Item, ProofError> {
        let [first, second] = take(bytes)?;
        match first {
            ..0x80 => Move::from_code(u16::from_be_bytes([first, second])).map(Item::Check),
            0x80..0xc0 => Some(Item::Same(u32::from_be_bytes([0, first & 0x3f, second, take::<1>(bytes)?[0]]))),
            _ => Kind::IN_HAND.get(usize::from(first & 0x3f)).map(|&kind| Item::Spare(kind, second)),
        }
        .ok_or(ProofError::Malformed("an item is neither a move nor a piece"))
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], ProofError> {
    let (taken, rest) = bytes.split_first_chunk().ok_or(ProofError::Cut)?;
    *bytes = rest;
    Ok(*taken)
}

/// FNV-1a. It only tells damage from a false claim, and does so at once: nothing rests on it.
fn checksum(bytes: &[u8]) -> [u8; 4] {
    bytes.iter().fold(0x811c_9dc5_u32, |sum, &byte| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193)).to_be_bytes()
}

/// A whole proof from its items.
pub fn seal(root: &Position, attacker: Color, checks: u32, items: &[u8]) -> Vec<u8> {
    let sfen = root.to_string();
    let mut bytes = [&MAGIC[..], &[VERSION]].concat();
    bytes.extend((items.len() as u32).to_be_bytes());
    bytes.extend(checks.to_be_bytes());
    bytes.extend([attacker as u8, sfen.len() as u8]);
    bytes.extend(sfen.bytes().chain(items.iter().copied()));
    bytes.extend(checksum(&bytes));
    bytes
}

/// The parts of a proof.
pub struct Contents<'a> {
    pub root: Position,
    pub attacker: Color,
    pub checks: u32,
    pub items: &'a [u8],
}

pub fn open(bytes: &[u8]) -> Result<Contents<'_>, ProofError> {
    let Some(mut rest) = bytes.strip_prefix(MAGIC) else {
        return Err(if !bytes.is_empty() && MAGIC.starts_with(bytes) {
            ProofError::Cut
        } else {
            ProofError::NotAProof
        });
    };
    let [version] = take(&mut rest)?;
    if version != VERSION {
        return Err(ProofError::Version(version));
    }
    let length = u32::from_be_bytes(take(&mut rest)?) as usize;
    let checks = u32::from_be_bytes(take(&mut rest)?);
    if bytes.len().max(length) > MAX_BYTES || checks > MAX_CHECKS {
        return Err(ProofError::TooLarge);
    }
    let [attacker, sfen_length] = take(&mut rest)?;
    let (sfen, rest) = rest.split_at_checked(sfen_length.into()).ok_or(ProofError::Cut)?;
    let (items, mut rest) = rest.split_at_checked(length).ok_or(ProofError::Cut)?;
    let sum = take(&mut rest)?;
    if !rest.is_empty() || sum != checksum(&bytes[..bytes.len() - sum.len()]) {
        return Err(ProofError::Altered);
    }
    let attacker = *Color::ALL.get(usize::from(attacker)).ok_or(ProofError::Malformed("the attacker is no player"))?;
    let root = String::from_utf8_lossy(sfen).parse().map_err(ProofError::Root)?;
    Ok(Contents { root, attacker, checks, items })
}
