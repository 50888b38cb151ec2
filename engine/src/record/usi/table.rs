//! Tables with a column of positions, as spreadsheets and scripts write them.

use super::{line, link, usen};
use crate::record::error::Cause;
use crate::record::{ReadError, text};

const SEPARATORS: [u8; 4] = *b"\t,;|";
/// The headings of a column of names, the likeliest first.
const NAME_HEADINGS: [&str; 12] =
    ["id", "name", "no", "no.", "#", "number", "title", "番号", "問題番号", "名前", "題名", "作品名"];
/// The labels of a row that sums the table up.
const TOTALS: [&str; 5] = ["total", "sum", "count", "合計", "計"];

/// One row of a table, or one line around it.
pub(super) enum Row {
    Game { name: Option<String>, game: String },
    Other(String),
}

/// What parts the cells, if the first position of the text fills a cell among others.
pub(super) fn separator(text: &str) -> Option<u8> {
    let mut lines = text.split(['\n', '\r']);
    let first = lines.find(|line| !is_remark(line) && super::mentions_position(&text::narrowed(line)))?;
    let first = first.replace("&amp;", "&");
    SEPARATORS.into_iter().find(|&separator| {
        first.contains(char::from(separator)) && first.split(char::from(separator)).map(unquoted).any(is_position)
    })
}

/// Calls `take` with each row and its line.
pub(super) fn read(
    text: &str,
    separator: u8,
    mut take: impl FnMut(Row, usize) -> Result<(), ReadError>,
) -> Result<(), ReadError> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut table = Table::default();
    for row in reader.records() {
        let row = row.map_err(|why| Cause::expected("a table", &why.to_string()).in_file())?;
        // The reader gives the place before the empty lines that it has skipped.
        let at = row.position().map_or(1, |place| {
            let skipped = text.as_bytes().get(place.byte() as usize..).unwrap_or_default();
            place.line() as usize + skipped.iter().take_while(|&&byte| byte == b'\n').count()
        });
        let cells: Vec<&str> = row.iter().collect();
        // Above the positions, a row that starts as a remark does may be the headings.
        let may_be_headings = table.shape.is_none() && !cells.iter().any(|cell| is_position(unquoted(cell)));
        if may_be_headings || !cells.first().is_some_and(|first| is_remark(first)) {
            take(table.row(&cells).map_err(|cause| cause.at(at))?, at)?;
        }
    }
    Ok(())
}

#[derive(Default)]
struct Table {
    /// The last row of several cells above the first position, in lower case.
    headings: Vec<String>,
    /// That of the first row with a position.
    shape: Option<Shape>,
}

#[derive(Clone, Copy)]
struct Shape {
    width: usize,
    position_column: usize,
}

impl Table {
    fn row(&mut self, raw: &[&str]) -> Result<Row, Cause> {
        let cells: Vec<&str> = raw.iter().copied().map(unquoted).collect();
        let swallows_rows = |cell: &&&str| cell.split_once('\n').is_some_and(|(_, rest)| super::has_position(rest));
        if let Some(cell) = cells.iter().find(swallows_rows) {
            return Err(Cause::expected("a quote that is closed", cell));
        }
        let Some(column) = cells.iter().position(|cell| is_position(cell)) else { return self.other(raw, &cells) };
        self.shape.get_or_insert(Shape { width: cells.len(), position_column: column });

        let headed = |name: &str| self.headings.iter().position(|heading| heading == name).filter(|&at| at != column);
        let name = match NAME_HEADINGS.into_iter().find_map(headed) {
            Some(names) => cells.get(names),
            None => cells[..column].iter().find(|cell| !cell.is_empty()),
        };
        // Under other headings, moves are a note such as the answer.
        let is_headed = self.headings.get(column).is_some_and(|heading| !heading.is_empty());
        let further = match headed("moves") {
            Some(moves) => cells.get(moves..=moves).unwrap_or_default(),
            None if is_headed => &[],
            None => &cells[column + 1..],
        };
        let is_moves =
            |cell: &&&str| ["moves", "resign"].contains(*cell) || line::starts_with_play(cell) && !is_position(cell);
        let game = further.iter().take_while(is_moves).fold(cells[column].to_owned(), |game, moves| game + " " + moves);
        Ok(Row::Game { name: name.filter(|name| !name.is_empty()).map(|&name| name.to_owned()), game })
    }

    /// A row without a position: a title, the headings, a footer, or a problem that is broken.
    fn other(&mut self, raw: &[&str], cells: &[&str]) -> Result<Row, Cause> {
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        let lower: Vec<String> = cells.iter().map(|cell| cell.trim_start_matches("# ").to_lowercase()).collect();
        match self.shape {
            None if filled > 1 && !cells.iter().all(|cell| text::is_punctuation_only(cell)) => self.headings = lower,
            Some(Shape { width, position_column }) if cells.len() == width && lower != self.headings => {
                let cell = cells[position_column];
                let is_sentence = raw[1..].iter().all(|cell| cell.starts_with(' ')) && !cell.contains('/');
                let is_total = cell.parse::<f64>().is_ok() || lower.iter().any(|cell| TOTALS.contains(&cell.as_str()));
                let is_name_alone = cell.is_empty() && cells.iter().any(|cell| is_short_name(cell));
                if is_name_alone || filled > 1 && !is_sentence && !is_total && !text::is_punctuation_only(cell) {
                    return Err(Cause::expected("an SFEN", cell));
                }
            }
            _ => {}
        }
        Ok(Row::Other(cells.join(" ")))
    }
}

/// `p3` or `第3問`, but not a count or a sentence.
fn is_short_name(cell: &str) -> bool {
    cell.contains(char::is_numeric) && cell.contains(char::is_alphabetic) && !cell.contains([' ', ':', '：'])
}

/// `#3` is a name.
fn is_remark(line: &str) -> bool {
    line.strip_prefix(['#', '*']).is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
}

fn unquoted(cell: &str) -> &str {
    cell.trim_matches(|c| text::is_blank(c) || "\"'`".contains(c))
}

/// Whether a cell starts with a position. A board alone does not: the rest of its SFEN is in other cells.
fn is_position(cell: &str) -> bool {
    let cell = text::narrowed(cell);
    if let Some(link) = link::find(&cell) {
        return link.place.start == 0;
    }
    let is_whole = |at: usize| cell[at..].contains(' ') || !cell.contains('/');
    usen::find(&cell).is_some_and(|found| found.start == 0)
        || line::find_start(&cell).is_some_and(is_whole) && line::starts_with_play(&cell)
}
