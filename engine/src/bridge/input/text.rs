//! Bytes to text. All that matters in a record is ASCII, so the aim is only that names and comments swallow none of it.

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text, with LF line ends, plain quotes and spaces, and no invisible marks or `>` of a quotation.
pub(super) fn decode(bytes: &[u8]) -> String {
    let encoding = Encoding::for_bom(bytes).map_or_else(|| guess(bytes), |(encoding, _)| encoding);
    // Dropping NULs also reads UTF-32 with a little-endian mark, which passes for UTF-16.
    let text = encoding.decode_without_bom_handling(bytes).0.replace(['\0', '\u{1a}', '\u{feff}', '\u{200b}'], "");
    let text = plain(&text.replace("\r\r\n", "\n").replace("\r\n", "\n"));
    text.split_inclusive('\n').map(|line| line.trim_start_matches(['>', ' '])).collect()
}

/// Undoes what word processors and input methods do to ASCII.
pub(in crate::bridge) fn plain(text: &str) -> String {
    let plain = |c| match c {
        '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '“' | '”' => Some('"'),
        '–' | '—' | '−' => Some('-'),
        '\u{a0}' | '\u{3000}' => Some(' '),
        '\u{fe0e}' | '\u{fe0f}' => None,
        _ => Some(c),
    };
    text.chars().filter_map(plain).collect()
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let half_empty = |side: usize| {
        let units = bytes.chunks_exact(2).filter(|unit| unit[side] == 0 && unit[1 - side] != 0);
        units.count() > bytes.len() / 4
    };
    if half_empty(1) {
        UTF_16LE
    } else if half_empty(0) {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else if is_japanese(bytes) {
        SHIFT_JIS
    } else {
        WINDOWS_1252
    }
}

/// The second byte of a Shift_JIS character may be `|` or `}`. An accented Latin letter and its neighbour can pass for
/// one such character, but hardly for two in a row.
fn is_japanese(bytes: &[u8]) -> bool {
    SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes).is_some_and(|text| {
        let wide = |c: char| ('\u{3000}'..='\u{9fff}').contains(&c);
        text.chars().zip(text.chars().skip(1)).any(|(first, second)| wide(first) && wide(second))
    })
}
