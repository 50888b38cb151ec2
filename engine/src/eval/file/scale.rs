//! `FV_SCALE`, which an `nn.bin` needs and does not hold.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::str::FromStr;

use tr::tr;

use super::NetworkError;

/// Where a network's author puts the options that it needs.
pub const OPTIONS_FILE: &str = "eval_options.txt";
const MAX_OPTIONS_BYTES: u64 = 1 << 20;
const OPTION: &str = "FV_SCALE";

/// What the output of an `nn.bin` is divided by: from 1 to 128, as in YaneuraOu.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FvScale(u32);

/// Some text is not an [`FvScale`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("FV_SCALE is a whole number from 1 to {}", FvScale::MAX))]
#[non_exhaustive]
pub struct ParseFvScaleError;

impl FvScale {
    /// YaneuraOu's default.
    pub const DEFAULT: FvScale = FvScale(16);
    const MAX: u32 = 128;

    /// The scale of this number, if it is in range.
    pub fn new(scale: u32) -> Option<FvScale> {
        (1..=FvScale::MAX).contains(&scale).then_some(FvScale(scale))
    }

    /// The number.
    pub fn get(self) -> u32 {
        self.0
    }
}

impl FromStr for FvScale {
    type Err = ParseFvScaleError;

    fn from_str(text: &str) -> Result<FvScale, ParseFvScaleError> {
        text.parse().ok().and_then(FvScale::new).ok_or(ParseFvScaleError)
    }
}

impl fmt::Display for FvScale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The scale in the options beside a network's file, if they give one.
pub fn beside(network: &Path) -> Result<Option<FvScale>, NetworkError> {
    let path = network.with_file_name(OPTIONS_FILE);
    if !path.is_file() {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_OPTIONS_BYTES).read_to_end(&mut bytes))
        .map_err(|why| io::Error::new(why.kind(), tr!("cannot read {OPTIONS_FILE}: {why}", OPTIONS_FILE, why)))?;
    in_options(&bytes)
}

/// A line is `FV_SCALE 24`, `FV_SCALE = 24`, or USI's `option name FV_SCALE type spin default 24`. The last one counts.
fn in_options(bytes: &[u8]) -> Result<Option<FvScale>, NetworkError> {
    // A byte-order mark overrides the encoding. Shift_JIS writes a full-width space as UTF-8 cannot.
    let encoding = if str::from_utf8(bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::SHIFT_JIS };
    let text = encoding.decode(bytes).0.replace("\r\n", "\n");
    let mut scale = None;
    for (line, number) in text.split(['\n', '\r']).zip(1..) {
        let line = line.split(['#', '/', ';']).next().unwrap_or_default();
        let is_separator = |c: char| c.is_whitespace() || matches!(c, '=' | ':' | '＝' | '"');
        let mut words = line.split(is_separator).filter(|word| !word.is_empty()).peekable();
        while words.next_if(|word| matches!(*word, "option" | "setoption" | "name")).is_some() {}
        if !words.next().is_some_and(|name| name.eq_ignore_ascii_case(OPTION)) {
            continue;
        }
        let words: Vec<&str> = words.collect();
        let place = words.iter().position(|word| matches!(*word, "default" | "value")).map_or(0, |place| place + 1);
        let value = words.get(place).copied().unwrap_or_default();
        let cause = |why| NetworkError::Options {
            line: number,
            cause: tr!("{why}, not {value}", why, value = format!("{value:?}")),
        };
        scale = Some(value.parse().map_err(cause)?);
    }
    Ok(scale)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_is_read_as_people_write_it() {
        let utf_16: Vec<u8> = "\u{feff}FV_SCALE 24\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let shift_jis = encoding_rs::SHIFT_JIS.encode("// 水匠\r\nFV_SCALE　24").0.into_owned();
        let texts = [
            "FV_SCALE 24",
            "\u{feff}FV_SCALE=24\r\n",
            "Threads 4\rfv_scale = 24 // best\r",
            "option name FV_SCALE type spin default 24 min 1 max 128\n",
            "setoption name FV_SCALE value 24",
            "FV_SCALE 16\nFV_SCALE\t24\n# FV_SCALE 20",
        ];
        for bytes in texts.map(Vec::from).into_iter().chain([utf_16, shift_jis]) {
            assert_eq!(in_options(&bytes).unwrap(), FvScale::new(24), "{}", String::from_utf8_lossy(&bytes));
        }
        assert_eq!(in_options(b"Threads 4\n// FV_SCALE 20").unwrap(), None);
    }

    #[test]
    fn a_scale_that_cannot_be_read_is_refused_with_its_line() {
        for value in ["", "0", "129", "2.4", "high"] {
            let refusal = in_options(format!("\r\nFV_SCALE {value}").as_bytes()).unwrap_err().to_string();
            assert_eq!(
                refusal,
                format!("eval_options.txt, line 2: FV_SCALE is a whole number from 1 to 128, not {value:?}")
            );
        }
    }
}
