//! Evening out the ways in which the same text is typed.

/// The half-width form of a character.
pub(super) fn narrow(c: char) -> char {
    match c {
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        '\u{2212}' => '-',
        _ if is_blank(c) => ' ',
        _ => c,
    }
}

/// Spaces of any width, and what joining files or old editors leave: byte-order marks, NULs and the DOS end mark.
pub(super) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\0' | '\u{1a}')
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(is_blank)
}

/// Half-width, with its spaces.
pub(super) fn narrowed(text: &str) -> String {
    text.chars().map(narrow).collect()
}

/// Half-width, without spaces.
pub(super) fn tight(text: &str) -> String {
    text.chars().map(narrow).filter(|&c| c != ' ').collect()
}

/// The lines that are not blank, trimmed, with their numbers.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.split('\n').map(trim)).filter(|(_, line)| !line.is_empty())
}

/// Free text cut wherever any program might see a line end, and without control characters. All that a record keeps
/// has come through here, so no writer can be made to start a line.
pub(super) fn safe_lines(text: &str) -> Vec<String> {
    let breaks = ['\n', '\r', '\u{b}', '\u{c}', '\u{85}', '\u{2028}', '\u{2029}'];
    let clean = |line: &str| {
        let line: String = line.chars().filter(|&c| c == '\t' || !c.is_control()).collect();
        line.trim_end_matches(is_blank).to_owned()
    };
    text.trim_end_matches(breaks).replace("\r\n", "\n").split(breaks).map(clean).collect()
}

/// Takes `prefix` off the front of `text`, if it is there.
pub(super) fn eat(text: &mut &str, prefix: &str) -> bool {
    text.strip_prefix(prefix).map(|rest| *text = rest).is_some()
}

/// Takes the first character off `text`, if it means something.
pub(super) fn eat_char<T>(text: &mut &str, meaning: impl FnOnce(char) -> Option<T>) -> Option<T> {
    let mut chars = text.chars();
    let found = meaning(chars.next()?)?;
    *text = chars.as_str();
    Some(found)
}

/// Takes a run of half-width digits off `text`. A number too large for any use saturates.
pub(super) fn eat_number(text: &mut &str) -> Option<u32> {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    *text = rest;
    (!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX))
}

/// Appends a formatted line to a `String`.
macro_rules! put {
    ($out:expr, $($format:tt)*) => {{
        $out.push_str(&format!($($format)*));
        $out.push('\n');
    }};
}
pub(super) use put;
