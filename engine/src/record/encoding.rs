//! Bytes to text and back.
//!
//! An encoding that a file declares is ignored: editors and `nkf` convert a file and leave its declaration as it was.

use std::str::Utf8Error;

use encoding_rs::{EUC_JP, EncoderResult, Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE};

use super::WriteError;

/// The text, with LF line ends. Damaged bytes become U+FFFD, which is harmless in a comment and refused in a move.
pub(super) fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    encoding.decode_without_bom_handling(&bytes[mark..]).0.replace("\r\n", "\n").replace('\r', "\n")
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let unpadded = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    // A file that is still being written may end within a character.
    let cut_short = |error: Utf8Error| error.error_len().is_none() && !unpadded[..error.valid_up_to()].is_ascii();
    if !unpadded.contains(&0) && str::from_utf8(unpadded).err().is_none_or(cut_short) {
        return UTF_8;
    }
    // The last wins a tie. Shift_JIS is hardly ever valid EUC-JP, while the reverse is common.
    let candidates = [UTF_16BE, UTF_16LE, SHIFT_JIS, EUC_JP, UTF_8];
    let score = |encoding: &&'static Encoding| {
        encoding.decode_without_bom_handling(unpadded).0.chars().map(likelihood).sum::<i64>()
    };
    candidates.into_iter().max_by_key(score).unwrap_or(UTF_8)
}

/// How much a character speaks for the decoding that gave it.
fn likelihood(c: char) -> i64 {
    match c {
        ' '..='~' | '\t' | '\n' | '\r' => 2,
        '\u{3000}'..='\u{30ff}' | '！'..='～' | '▲' | '△' | '☗' | '☖' => 6,
        '歩' | '香' | '桂' | '銀' | '金' | '角' | '飛' | '玉' | '手' | '同' | '成' | '段' => 6,
        '\u{4e00}'..='\u{9fff}' => 2,
        '\u{fffd}' | '\u{e000}'..='\u{f8ff}' => -8,
        _ if c.is_control() => -8,
        _ => 0,
    }
}

/// Shift_JIS with CRLF line ends, as the Windows programs that need it write.
pub(super) fn shift_jis(text: &str) -> Result<Vec<u8>, WriteError> {
    let text = text.replace('\n', "\r\n");
    // No character is longer in Shift_JIS than in UTF-8; the encoder wants room for one more.
    let mut bytes = Vec::with_capacity(text.len() + 4);
    match SHIFT_JIS.new_encoder().encode_from_utf8_to_vec_without_replacement(&text, &mut bytes, true).0 {
        EncoderResult::Unmappable(c) => Err(WriteError::Unencodable(c)),
        EncoderResult::InputEmpty | EncoderResult::OutputFull => Ok(bytes),
    }
}
