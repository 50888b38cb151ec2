//! The statements of a line. They may be in either case and width, and parted by commas, spaces or nothing.

use super::{eat_kind, eat_place, signed};
use crate::record::notation::Written;
use crate::record::text::{self, eat_char};
use crate::shogi::Color;

/// No header has a longer name.
const MAX_KEY_CHARS: usize = 256;

/// Owned texts are half-width, in upper case and without spaces.
pub(super) enum Statement<'a> {
    Version,
    Name(Color, &'a str),
    /// What follows the `$`.
    Header(&'a str),
    Comment(&'a str),
    /// What follows the `P`.
    Setup(String),
    Turn(Color),
    Move(Written),
    Time(f64),
    /// What follows the `%`.
    Ending(String),
    /// What follows the `#`: a server's word on the result, or a remark.
    Verdict(String),
    /// The `/` between games.
    Separator,
}

impl Statement<'_> {
    /// Whether it is a move or a part of a board, as no prose is by chance.
    pub fn is_play(&self) -> bool {
        matches!(self, Statement::Move(_)) || matches!(self, Statement::Setup(text) if text != "I")
    }
}

/// The statements that a line starts with, and the rest of it. Unless `lines_are_whole`, a name or header ends where
/// another statement starts.
pub(super) fn split(line: &str, lines_are_whole: bool) -> (Vec<Statement<'_>>, &str) {
    let mut statements = Vec::new();
    let mut rest = line;
    loop {
        let mut next = rest.trim_start_matches(is_separator);
        if next.is_empty() {
            return (statements, next);
        }
        match eat_fixed(&mut next).or_else(|| eat_free(&mut next, lines_are_whole)) {
            Some(statement) => statements.push(statement),
            None => return (statements, rest),
        }
        rest = next;
    }
}

fn is_separator(c: char) -> bool {
    matches!(text::narrow(c), ' ' | ',' | ';')
}

fn upper(c: char) -> char {
    text::narrow(c).to_ascii_uppercase()
}

/// Takes a statement that holds no free text.
fn eat_fixed(text: &mut &str) -> Option<Statement<'static>> {
    let mut rest = *text;
    let statement = match eat_char(&mut rest, |c| Some(upper(c)))? {
        'P' => Statement::Setup(eat_setup(&mut rest)?),
        'V' => eat_word(&mut rest)
            .parse()
            .ok()
            .filter(|number| (1.0..4.0).contains(number))
            .map(|_: f32| Statement::Version)?,
        'T' => Statement::Time(eat_word(&mut rest).parse().ok().filter(|seconds: &f64| seconds.is_finite())?),
        '%' => Statement::Ending(Some(eat_word(&mut rest)).filter(|code| !code.is_empty())?),
        '/' => eat_word(&mut rest).is_empty().then_some(Statement::Separator)?,
        '1'..='9' => {
            rest = rest.trim_start_matches(|c| matches!(upper(c), '0'..='9' | '.' | ':' | ' '));
            let color = eat_char(&mut rest, |c| signed(upper(c)))?;
            Statement::Move(eat_move(&mut rest, color)?)
        }
        sign => {
            let color = signed(sign)?;
            match eat_move(&mut rest, color) {
                Some(written) => Statement::Move(written),
                None => eat_word(&mut rest).is_empty().then_some(Statement::Turn(color))?,
            }
        }
    };
    *text = rest;
    Some(statement)
}

/// Takes a name, header, comment or verdict.
fn eat_free<'a>(text: &mut &'a str, lines_are_whole: bool) -> Option<Statement<'a>> {
    let mut rest = *text;
    let mut eat_value = |rest: &mut &'a str| {
        let end = if lines_are_whole { None } else { next_statement(rest) };
        let (value, after) = rest.split_at(end.unwrap_or(rest.len()));
        *text = after;
        value
    };
    match eat_char(&mut rest, |c| Some(upper(c)))? {
        'N' => {
            let color = eat_char(&mut rest, |c| signed(upper(c)))?;
            Some(Statement::Name(color, eat_value(&mut rest)))
        }
        '$' if rest.chars().take(MAX_KEY_CHARS).any(|c| upper(c) == ':') => {
            Some(Statement::Header(eat_value(&mut rest)))
        }
        '#' => Some(Statement::Verdict(eat_value(&mut rest).chars().map(upper).collect())),
        '\'' => {
            *text = "";
            Some(Statement::Comment(rest))
        }
        _ => None,
    }
}

/// Where, within free text, the separator before another statement is.
fn next_statement(text: &str) -> Option<usize> {
    let is_statement = |mut rest: &str| {
        let is_in_capitals = rest.starts_with("PI");
        match eat_fixed(&mut rest) {
            // A name may well end in Pi.
            Some(Statement::Setup(setup)) if setup == "I" => {
                is_in_capitals || eat_fixed(&mut rest.trim_start_matches(is_separator)).is_some()
            }
            Some(statement) => statement.is_play(),
            None => match rest.chars().take(2).map(upper).collect::<String>().as_bytes() {
                [b'N', b'+' | b'-'] => true,
                [b'$' | b'#', letter] => letter.is_ascii_uppercase(),
                _ => false,
            },
        }
    };
    // A number before a move may be the end of the text.
    let is_number = |rest: &str| rest.starts_with(|c| upper(c).is_ascii_digit());
    text.match_indices(is_separator).find_map(|(at, separator)| {
        let rest = &text[at + separator.len()..];
        (!is_number(rest) && is_statement(rest)).then_some(at)
    })
}

/// Takes all up to the next separator or comment.
fn eat_word(text: &mut &str) -> String {
    let (word, rest) = text.split_at(text.find(|c| is_separator(c) || upper(c) == '\'').unwrap_or(text.len()));
    *text = rest;
    word.chars().map(upper).collect()
}

/// Takes characters that fit a pattern, whatever spaces stand between them. `9` is a digit, `A` a letter and `+` a sign.
fn eat_like(text: &mut &str, pattern: &str) -> Option<String> {
    let mut rest = *text;
    let mut found = String::new();
    for class in pattern.chars() {
        rest = rest.trim_start_matches(text::is_blank);
        let fits = |&c: &char| match class {
            '9' => c.is_ascii_digit(),
            'A' => c.is_ascii_uppercase(),
            '+' => signed(c).is_some(),
            _ => c == class,
        };
        found.push(eat_char(&mut rest, |c| Some(upper(c)).filter(fits))?);
    }
    *text = rest;
    Some(found)
}

/// Takes what follows the sign of a move.
pub(super) fn eat_move(text: &mut &str, color: Color) -> Option<Written> {
    let mut rest = *text;
    let found = eat_like(&mut rest, "9999AA")?;
    let fields = &mut found.as_str();
    let from = eat_place(fields)?;
    let to = eat_place(fields)??;
    let kind = eat_kind(fields)?;
    *text = rest;
    Some(Written { color: Some(color), ..Written::exact(kind, from, to) })
}

/// Takes what follows a `P`.
fn eat_setup(text: &mut &str) -> Option<String> {
    let first = eat_char(text, |c| Some(upper(c)))?;
    let mut setup = String::from(first);
    if first.is_ascii_digit() {
        let cells = std::iter::from_fn(|| eat_like(text, "*").or_else(|| eat_like(text, "+AA")));
        setup.extend(cells.take(9));
        // A full stop is sometimes put after the last space, to keep editors from trimming it.
        eat_like(text, ".");
        (setup.len() > 1).then_some(setup)
    } else if first == 'I' || signed(first).is_some() {
        setup.extend(std::iter::from_fn(|| eat_like(text, "99AA")));
        (!text.starts_with(char::is_alphanumeric)).then_some(setup)
    } else {
        None
    }
}
