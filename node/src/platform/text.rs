//! Japanese programs for Windows write CP932, Microsoft's Shift_JIS, where all others write UTF-8.

use std::borrow::Cow;
use std::path::PathBuf;

use encoding_rs::SHIFT_JIS;

/// A line from another program, in either encoding.
pub fn decode_line(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| SHIFT_JIS.decode_without_bom_handling(bytes).0, Cow::from)
}

/// The file that a decoded path means. On Unix a name is bytes, and one out of a Japanese archive may still be in CP932.
pub fn path_on_disk(text: &str) -> PathBuf {
    let path = PathBuf::from(text);
    #[cfg(unix)]
    if !path.exists() {
        use std::os::unix::ffi::OsStringExt;
        let encoded = PathBuf::from(std::ffi::OsString::from_vec(SHIFT_JIS.encode(text).0.into_owned()));
        if encoded.exists() {
            return encoded;
        }
    }
    path
}

/// The words of a command, as a shell would split it. On Windows a backslash is a part of a path, and escapes nothing.
pub fn split_command(text: &str) -> Option<Vec<String>> {
    if !cfg!(windows) {
        return shlex::split(text);
    }
    // No path has this character.
    const STAND_IN: &str = "\0";
    let words = shlex::split(&text.replace('\\', STAND_IN))?;
    Some(words.into_iter().map(|word| word.replace(STAND_IN, "\\")).collect())
}
