//! Reading YaneuraOu's `.db` format a line at a time.
//!
//! A line `sfen POSITION` is followed by lines of `move reply score depth count`, of which only the move must be there. Comments
//! begin with `#` or `//`, and may be in any encoding.

use tr::tr;
use yomiai_engine::shogi::{Move, Position};

/// In bytes. No reader takes in more of a line.
pub const LONGEST_LINE: usize = 1 << 16;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// What stands for a field that has no value.
const NO_VALUE: [&str; 3] = ["none", "resign", "win"];

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("line {}: {}", .number, .why))]
pub struct BadLine {
    /// From 1.
    pub number: usize,
    pub why: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BookMove {
    pub m: Move,
    /// Legal after it.
    pub reply: Option<Move>,
    /// For the side to move.
    pub score: Option<i32>,
    pub depth: Option<u32>,
    /// How often it has been played.
    pub count: Option<u64>,
}

/// One position of a file.
#[derive(Clone, Debug)]
pub struct Entry {
    pub position: Position,
    /// All legal.
    pub moves: Vec<BookMove>,
    /// The lines after its `sfen` line as they were written, but for blank lines and the way that lines end.
    pub body: Vec<u8>,
}

#[derive(Default)]
pub struct Parser {
    lines: usize,
    /// The comments before the first position.
    pub preamble: Vec<Vec<u8>>,
    current: Option<Entry>,
}

/// The board, the turn and the hands of an SFEN. Books are sorted by this.
pub fn position_text(sfen: &[u8]) -> &[u8] {
    let sfen = sfen.trim_ascii();
    let third_space = sfen.iter().enumerate().filter(|&(_, &byte)| byte == b' ').nth(2);
    third_space.map_or(sfen, |(at, _)| &sfen[..at])
}

impl Parser {
    /// A line without what does not count: a byte-order mark, and white space at either end.
    pub fn trim(line: &[u8]) -> &[u8] {
        line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii()
    }

    /// What follows the keyword, if the line begins a position.
    pub fn sfen_of(line: &[u8]) -> Option<&[u8]> {
        Parser::trim(line).strip_prefix(b"sfen").filter(|rest| rest.first().is_none_or(u8::is_ascii_whitespace))
    }

    /// Takes in the next line. One that begins a position completes the one before, which is returned.
    pub fn push(&mut self, line: &[u8]) -> Result<Option<Entry>, BadLine> {
        self.lines += 1;
        self.read(line).map_err(|why| BadLine { number: self.lines, why })
    }

    /// The position whose moves are being read.
    pub fn position(&self) -> Option<&Position> {
        self.current.as_ref().map(|entry| &entry.position)
    }

    /// The last position.
    pub fn finish(&mut self) -> Option<Entry> {
        self.current.take()
    }

    fn read(&mut self, raw: &[u8]) -> Result<Option<Entry>, String> {
        let line = Parser::trim(raw);
        if raw.len() >= LONGEST_LINE || line.contains(&0) || line.contains(&b'\r') {
            return Err(tr!("this is no line of a book in YaneuraOu's .db format, saved as UTF-8"));
        }
        if let Some(sfen) = Parser::sfen_of(line) {
            let position = words(sfen).join(" ").parse::<Position>().map_err(|why| why.to_string())?;
            return Ok(self.current.replace(Entry { position, moves: Vec::new(), body: Vec::new() }));
        }
        match &mut self.current {
            _ if line.is_empty() => {}
            None if is_comment(line) => self.preamble.push(line.to_vec()),
            None => return Err(tr!("expected a line that begins with sfen")),
            Some(entry) => {
                entry.moves.extend(read_move(&entry.position, &words(line))?);
                entry.body.extend(line);
                entry.body.push(b'\n');
            }
        }
        Ok(None)
    }
}

fn is_comment(text: &[u8]) -> bool {
    text.starts_with(b"#") || text.starts_with(b"//")
}

/// Up to any comment.
fn words(line: &[u8]) -> Vec<std::borrow::Cow<'_, str>> {
    let words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words.take_while(|word| !is_comment(word)).map(String::from_utf8_lossy).collect()
}

fn field<T: std::str::FromStr>(word: Option<&str>, name: impl Fn() -> String) -> Result<Option<T>, String> {
    let word = word.filter(|word| !NO_VALUE.iter().any(|none| none.eq_ignore_ascii_case(word)));
    let refusal = |word: &str| tr!("'{}' is no {}", format!("{word:.20}"), name());
    word.map(|word| word.parse().map_err(|_| refusal(word))).transpose()
}

fn read_move(position: &Position, words: &[impl AsRef<str>]) -> Result<Option<BookMove>, String> {
    let word = |index: usize| words.get(index).map(AsRef::as_ref);
    let m: Option<Move> = field(word(0), || tr!("move"))?;
    let reply: Option<Move> = field(word(1), || tr!("move"))?;
    let score = field(word(2), || tr!("score"))?;
    let depth = field::<i32>(word(3), || tr!("depth"))?.map(|depth| depth.max(0) as u32);
    let count = field(word(4), || tr!("count"))?;
    let Some(m) = m else { return Ok(None) };
    let after = position.play(m).map_err(|why| tr!("{m} is illegal there: {why}", m, why))?;
    Ok(Some(BookMove { m, reply: reply.filter(|&reply| after.play(reply).is_ok()), score, depth, count }))
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: &str = "sfen lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b -";

    fn read(bytes: &[u8]) -> Result<Option<Entry>, BadLine> {
        let mut parser = Parser::default();
        bytes.split(|&byte| byte == b'\n').try_for_each(|line| parser.push(line).map(drop))?;
        Ok(parser.finish())
    }

    #[test]
    fn a_book_is_read_as_people_have_it() {
        let text = format!(
            "\u{feff}#YANEURAOU-DB2016 1.00\r\n\r\n{START}\r\n// a\r\n7g7f 3c3d -12 30 4\r\n2g2f\r\n\
             5g5f None none none 9\r\n1g1f\t1g1f +3 # b\r\nresign none 0 0 1\r\n#"
        );
        let entry = read(&[text.as_bytes(), b"\x92\xe8\x90\xd5"].concat()).unwrap().unwrap();
        let fields = |m: &BookMove| format!("{} {:?} {:?} {:?} {:?}", m.m, m.reply, m.score, m.depth, m.count);
        assert_eq!(
            Vec::from_iter(entry.moves.iter().map(fields)),
            [
                "7g7f Some(3c3d) Some(-12) Some(30) Some(4)",
                "2g2f None None None None",
                "5g5f None None None Some(9)",
                "1g1f None Some(3) None None"
            ]
        );
        assert!(entry.body.starts_with(b"// a\n7g7f") && entry.body.ends_with(b"1\n#\x92\xe8\x90\xd5\n"));
    }

    #[test]
    fn a_bad_line_is_refused_with_its_number() {
        for bad in ["7g7e", "7g7f 3c3d high", "7g7f 3c3d 0 1 -1", "hello", "sfen", "sfen 9/9 b - 1", "#\0", "#a\rb"] {
            assert_eq!(read(format!("#\n{START} 1\n\n{bad}\n").as_bytes()).unwrap_err().number, 4, "{bad}");
        }
        assert_eq!(read(b"#\n7g7f none 0 0 1").unwrap_err().number, 2);
    }
}
