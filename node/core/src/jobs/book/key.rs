//! A position in about 45 bytes: its SFEN without the move number, at five bits a character. Keys sort as the texts do.

use std::hash::{DefaultHasher, Hasher};

use yomiai_engine::shogi::Position;

use super::format::position_text;

/// Every character of an SFEN, in order. Code 0 pads the last byte.
const ALPHABET: &[u8; 32] = b"\0 +-/0123456789BGKLNPRSbgklnprsw";
const CODE_BITS: u32 = 5;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(Vec<u8>);

impl Key {
    pub fn of(position: &Position) -> Key {
        let text = position.to_string();
        let mut bytes = Vec::with_capacity(text.len());
        let mut buffer: u32 = 0;
        let mut bits = 0;
        for character in position_text(text.as_bytes()) {
            let code = ALPHABET.binary_search(character).expect("an SFEN has no other character");
            buffer = (buffer << CODE_BITS) | code as u32;
            bits += CODE_BITS;
            if bits >= u8::BITS {
                bits -= u8::BITS;
                bytes.push((buffer >> bits) as u8);
            }
        }
        bytes.extend((bits > 0).then(|| (buffer << (u8::BITS - bits)) as u8));
        Key(bytes)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn hash(&self) -> u32 {
        let mut hasher = DefaultHasher::new();
        hasher.write(&self.0);
        hasher.finish() as u32
    }
}

/// The SFEN of a key's bytes, without a move number.
pub fn unpack(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(2 * bytes.len());
    let mut buffer: u32 = 0;
    let mut bits = 0;
    for &byte in bytes {
        buffer = (buffer << u8::BITS) | u32::from(byte);
        bits += u8::BITS;
        while bits >= CODE_BITS {
            bits -= CODE_BITS;
            let code = (buffer >> bits) as usize % ALPHABET.len();
            text.extend((code > 0).then_some(char::from(ALPHABET[code])));
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_unpack_and_sort_as_their_texts() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut positions = vec![Position::start()];
        while positions.len() < 2000 {
            let last = positions[positions.len() - 1];
            let next = rng.choice(last.legal_moves()).and_then(|m| last.play(m).ok());
            positions.push(next.unwrap_or_else(Position::start));
        }
        positions.sort_by_key(Key::of);
        let texts: Vec<String> = positions.iter().map(|position| unpack(Key::of(position).bytes())).collect();
        assert!(texts.is_sorted());
        for (position, text) in positions.iter().zip(texts) {
            assert_eq!(format!("{text} {}", position.move_number()), position.to_string());
        }
    }
}
