//! The text of a web page's source, for records that were saved or copied with their HTML.

/// Tags that part one line from the next.
const BLOCKS: [&str; 24] = [
    "!doctype",
    "html",
    "head",
    "meta",
    "title",
    "body",
    "br",
    "p",
    "div",
    "pre",
    "textarea",
    "blockquote",
    "hr",
    "h1",
    "h2",
    "h3",
    "h4",
    "ul",
    "ol",
    "li",
    "table",
    "tbody",
    "tr",
    "code",
];
/// Tags that part the cells of a row.
const CELLS: [&str; 2] = ["td", "th"];
const INLINE: [&str; 10] = ["a", "b", "i", "u", "em", "strong", "span", "font", "tt", "img"];

const ENTITIES: [(&str, char); 10] = [
    ("nbsp", ' '),
    ("amp", '&'),
    ("lt", '<'),
    ("gt", '>'),
    ("quot", '"'),
    ("apos", '\''),
    ("spades", '♠'),
    ("hearts", '♥'),
    ("diams", '♦'),
    ("clubs", '♣'),
];

/// Longer tags and entities stay as they are, so that the search for their ends takes bounded time.
const MAX_TAG_BYTES: usize = 512;
const MAX_ENTITY_BYTES: usize = 10;

/// The text without its tags and entities, if it is HTML. A break within a line of the source becomes `\r`, so that
/// counting `\n` still gives the source's line numbers.
pub(crate) fn strip(source: &str) -> Option<String> {
    if !is_html(source) {
        return None;
    }
    let mut text = String::with_capacity(source.len());
    let mut rest = source;
    while let Some(start) = rest.find(['<', '&']) {
        text.push_str(&rest[..start]);
        rest = &rest[start..];
        let (replacement, length) = tag(rest).or_else(|| entity(rest)).unwrap_or((rest.chars().next(), 1));
        rest = &rest[length..];
        let ends_line = text.ends_with(['\n', '\r']) || rest.starts_with('\n');
        text.extend(replacement.filter(|&c| c != '\r' || !ends_line));
    }
    Some(text + rest)
}

/// Names and comments may hold markup too, so it counts only in the first line and at the start of others.
fn is_html(source: &str) -> bool {
    let is_break = |text: &str| matches!(tag(text), Some((Some('\r'), _)));
    let mut lines = source.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
    let first = lines.peek().copied().unwrap_or_default();
    let is_json = first.starts_with('{') || first.starts_with("[{");
    let first_has_markup = first.contains("&nbsp;") || first.match_indices('<').any(|(at, _)| is_break(&first[at..]));
    !is_json && (first_has_markup || lines.any(|line| is_break(line) || line.starts_with("&nbsp;")))
}

/// What stands for the tag at the start of a text, and the tag's length.
fn tag(text: &str) -> Option<(Option<char>, usize)> {
    let end = text.bytes().take(MAX_TAG_BYTES).take_while(|&byte| byte != b'\n').position(|byte| byte == b'>')?;
    let inside = text[..end].strip_prefix('<')?;
    let name = inside.trim_start_matches('/').split([' ', '/']).next()?;
    let is_among = |names: &[&str]| names.iter().any(|known| name.eq_ignore_ascii_case(known));
    if is_among(&BLOCKS) {
        Some((Some('\r'), end + 1))
    } else if is_among(&CELLS) {
        Some((inside.starts_with('/').then_some('\t'), end + 1))
    } else {
        is_among(&INLINE).then_some((None, end + 1))
    }
}

/// The character of the entity at the start of a text, and the entity's length.
fn entity(text: &str) -> Option<(Option<char>, usize)> {
    let end = text.bytes().take(MAX_ENTITY_BYTES).position(|byte| byte == b';')?;
    let name = text[..end].strip_prefix('&')?;
    let character = match name.strip_prefix('#') {
        Some(number) => {
            let code = number.strip_prefix(['x', 'X']).map_or(number.parse(), |hex| u32::from_str_radix(hex, 16));
            char::from_u32(code.ok()?).map(|c| if c.is_control() { ' ' } else { c })?
        }
        None => ENTITIES.iter().find(|(known, _)| *known == name)?.1,
    };
    Some((Some(character), end + 1))
}
