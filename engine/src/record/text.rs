//! Evening out the ways in which the same text is typed.

/// The half-width form of a character.
pub(super) fn narrow(c: char) -> char {
    match c {
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        '‘' | '’' => '\'',
        '│' | '┃' => '|',
        // These choose between a sign and its emoji.
        '\u{fe0e}' | '\u{fe0f}' => ' ',
        _ if is_blank(c) => ' ',
        _ => c,
    }
}

/// Spaces of any width, and what web pages, joined files and old editors leave: invisible marks, NULs and the DOS end mark.
pub(super) fn is_blank(c: char) -> bool {
    c.is_whitespace()
        || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{ad}' | '\0' | '\u{1a}')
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

/// The lines that are not blank, with their numbers, trimmed and without the `>` of a quotation.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    // A CR is a break that HTML has within a line.
    let lines = (1..).zip(text.split('\n')).flat_map(|(number, line)| line.split('\r').map(move |part| (number, part)));
    let lines =
        lines.map(|(number, line)| (number, trim(line.trim_start_matches(|c| narrow(c) == '>' || is_blank(c)))));
    lines.filter(|(_, line)| !line.is_empty())
}

/// Whether a half-width character is a stop, a bracket, a bullet or the like.
pub(super) fn is_punctuation(c: char) -> bool {
    c.is_ascii_punctuation() || "、。・…「」『』【】〔〕〈〉《》“”→⇒■□◆◇●○◎★☆※•".contains(c)
}

pub(super) fn is_punctuation_only(text: &str) -> bool {
    skip_punctuation(text).is_empty()
}

pub(super) fn skip_punctuation(text: &str) -> &str {
    text.trim_start_matches(is_punctuation)
}

/// Whether a half-width text has nothing but these words, digits and punctuation.
pub(super) fn consists_of(mut text: &str, words: &[&str]) -> bool {
    let is_filler = |c: char| (c.is_ascii_digit() || is_punctuation(c)).then_some(());
    while eat_any(&mut text, words) || eat_char(&mut text, is_filler).is_some() {}
    text.is_empty()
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

/// Takes the longest of some words off the front of `text`, if any is there.
pub(super) fn eat_any(text: &mut &str, words: &[&str]) -> bool {
    let longest = words.iter().filter(|&word| text.starts_with(word)).max_by_key(|word| word.len());
    longest.is_some_and(|word| eat(text, word))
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
