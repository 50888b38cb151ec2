//! A book from and to the text of its file.
//!
//! What Yomiai has to remember is in comments, which other programs skip. The second line names the format's version and the
//! engine. A position that this engine has searched is marked, with its author unless it has been checked. Any other position, and
//! one that somebody has edited, is foreign: its lines are written back just as they were read.

use std::io::Write;

use tr::tr;
use yomiai_protocol::EngineId;

use super::format::{BookMove, Entry, Parser};
use super::graph::{Book, Edge, MOST_POSITIONS, NodeId, Source};
use super::key::Key;
use super::scores::centipawns;

const HEADER: &str = "#YANEURAOU-DB2016 1.00";
const OWN_HEADER: &str = "# yomiai book ";
const VERSION: &str = "1";
/// These are written anew, or would no longer be true: the header, and YaneuraOu's count of positions.
const DROPPED_COMMENTS: [&str; 2] = ["#YANEURAOU-DB", "# NOE:"];
const MARK: &str = "# searched";
const AUTHOR: &str = " by ";

fn write_move(text: &mut Vec<u8>, edge: &Edge, depth: u8) {
    let reply = edge.reply.map_or("none".into(), |reply| reply.to_string());
    writeln!(text, "{} {reply} {} {depth} 1", edge.m, edge.score.code()).expect("memory can be written to");
}

impl Book {
    /// Takes in the comments before a file's first position.
    fn read_preamble(&mut self, lines: &[Vec<u8>]) -> Result<(), String> {
        for line in lines {
            let text = String::from_utf8_lossy(line);
            match text.strip_prefix(OWN_HEADER).map(|rest| rest.split(' ').collect::<Vec<_>>()).as_deref() {
                Some(&[VERSION, "engine", id]) if self.engine.as_ref().is_none_or(|known| known == id) => {
                    self.engine = Some(id.into())
                }
                Some(&[VERSION, "engine", _]) => return Err(tr!("it has the scores of two engines")),
                Some(_) => return Err(tr!("it was grown by a later version of Yomiai")),
                None if DROPPED_COMMENTS.iter().any(|start| text.starts_with(start)) => {}
                None => self.preamble.push(line.clone()),
            }
        }
        Ok(())
    }

    /// The source of an entry, which is foreign unless it is just as [`Book::write_position`] writes one.
    fn source_of(&mut self, entry: &Entry, edges: &[Edge], depth: u8) -> Source {
        let mut moves = Vec::new();
        edges.iter().for_each(|edge| write_move(&mut moves, edge, depth));
        let mark = entry.body.strip_suffix(&moves[..]).filter(|_| self.engine.is_some() && !edges.is_empty());
        let author = mark.and_then(|mark| str::from_utf8(mark).ok()?.strip_prefix(MARK)?.strip_suffix('\n'));
        match author.map(|author| (author, author.strip_prefix(AUTHOR).map(str::parse))) {
            Some(("", _)) => Source::Checked,
            Some((_, Some(Ok(peer)))) => Source::Unchecked(self.author_number(peer)),
            _ => Source::Foreign,
        }
    }

    /// Adds a position of a file. If it is there already, both are kept, unless both are searches: then the later counts.
    fn read_entry(&mut self, entry: &Entry) -> Result<(), String> {
        if self.len() >= MOST_POSITIONS {
            return Err(tr!("it has more than {MOST_POSITIONS} positions", MOST_POSITIONS));
        }
        let position = &entry.position;
        let edge = |m: &BookMove| Edge::new(position, m.m, m.reply, centipawns(m.score.unwrap_or(0)));
        let mut edges: Vec<Edge> = entry.moves.iter().filter_map(edge).collect();
        let depth = entry.moves.first().and_then(|m| m.depth?.try_into().ok()).unwrap_or(0);
        let mut source = self.source_of(entry, &edges, depth);
        if let Some(id) = self.find(&Key::of(position)) {
            match (self.node(id).source, source) {
                (_, Source::Foreign) => self.make_foreign(id),
                (Source::Foreign, _) => source = Source::Foreign,
                _ => {}
            }
            edges.extend(self.edges(id).iter().filter(|_| source == Source::Foreign));
        }
        if source == Source::Foreign {
            edges.sort_by_key(|edge| edge.m.code());
            edges.dedup_by_key(|edge| edge.m);
        }
        let id = self.put(position, source, depth, &edges);
        if source == Source::Foreign {
            let lines = entry.body.split_inclusive(|&byte| byte == b'\n');
            let unmarked = lines.filter(|line| *line != format!("{MARK}\n").as_bytes());
            self.foreign_text.entry((id, position.move_number())).or_default().extend(unmarked.flatten());
        }
        Ok(())
    }

    fn make_foreign(&mut self, id: NodeId) {
        if self.node(id).source != Source::Foreign {
            let mut text = Vec::new();
            self.write_moves(id, &mut text);
            self.foreign_text.insert((id, self.node(id).move_number.into()), text);
            self.node_mut(id).source = Source::Foreign;
        }
    }

    pub fn names_other_engine(&self, engine: EngineId) -> bool {
        self.engine.as_ref().is_some_and(|named| *named != engine.to_string())
    }

    /// Whether the book has searches by another engine than this one.
    pub fn is_of_other_engine(&self, engine: EngineId) -> bool {
        self.names_other_engine(engine) && self.ids().any(|id| self.node(id).source != Source::Foreign)
    }

    /// From now on it is grown by this engine. The searches of any other become foreign.
    pub fn set_engine(&mut self, engine: EngineId) {
        if self.is_of_other_engine(engine) {
            self.ids().for_each(|id| self.make_foreign(id));
        }
        self.engine = Some(engine.to_string());
    }

    /// The first lines of its file. `has_comments` adds those that it was read with.
    pub fn write_header(&self, has_comments: bool, text: &mut Vec<u8>) {
        text.extend(format!("{HEADER}\n").bytes());
        text.extend(self.engine.iter().flat_map(|id| format!("{OWN_HEADER}{VERSION} engine {id}\n").into_bytes()));
        for line in self.preamble.iter().filter(|_| has_comments) {
            text.extend(line);
            text.push(b'\n');
        }
    }

    pub fn write_position(&self, id: NodeId, text: &mut Vec<u8>) {
        let node = self.node(id);
        let sfen = self.sfen(id);
        let author = match node.source {
            Source::Checked => String::new(),
            Source::Unchecked(number) => format!("{AUTHOR}{}", self.authors[number as usize].peer),
            Source::Foreign => {
                let mut entries = Vec::from_iter(self.foreign_text.range((id, 0)..=(id, u32::MAX)));
                entries.sort_by_key(|((_, number), _)| number.to_string());
                for ((_, number), body) in entries {
                    text.extend(format!("sfen {sfen} {number}\n").bytes());
                    text.extend(body);
                }
                return;
            }
        };
        text.extend(format!("sfen {sfen} {}\n{MARK}{author}\n", node.move_number).bytes());
        self.write_moves(id, text);
    }

    /// With their backed-up scores and replies, the best first.
    fn write_moves(&self, id: NodeId, text: &mut Vec<u8>) {
        let mut edges = self.edges(id).to_vec();
        for edge in &mut edges {
            edge.reply = self.backing(id, edge).and_then(|child| Some(self.best_edge(child)?.m)).or(edge.reply);
            edge.score = self.score(id, edge);
        }
        edges.sort_by_key(|edge| -edge.score);
        edges.iter().for_each(|edge| write_move(text, edge, self.node(id).depth));
    }

    /// All of it, for a book that is small.
    pub fn to_text(&mut self) -> Vec<u8> {
        let mut text = Vec::new();
        self.write_header(true, &mut text);
        self.sorted_ids().into_iter().for_each(|id| self.write_position(id, &mut text));
        text
    }

    /// Adds the positions of a file, given its lines.
    pub fn read_lines<E: Into<anyhow::Error>>(
        &mut self,
        lines: impl Iterator<Item = Result<Vec<u8>, E>>,
    ) -> anyhow::Result<()> {
        let mut parser = Parser::default();
        let mut lines = lines.fuse();
        loop {
            let line = lines.next().transpose().map_err(Into::into)?;
            let entry = match &line {
                Some(line) => parser.push(line)?,
                None => parser.finish(),
            };
            self.read_preamble(&std::mem::take(&mut parser.preamble)).map_err(anyhow::Error::msg)?;
            entry.map_or(Ok(()), |entry| self.read_entry(&entry)).map_err(anyhow::Error::msg)?;
            if line.is_none() {
                return Ok(());
            }
        }
    }

    pub fn from_text(text: &[u8]) -> anyhow::Result<Book> {
        let mut book = Book::default();
        book.read_lines(text.split(|&byte| byte == b'\n').map(|line| anyhow::Ok(line.to_vec())))?;
        Ok(book)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: &str = "sfen lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b -";
    const AFTER: &str = "sfen lnsgkgsnl/1r5b1/ppppppppp/9/9/2P6/PP1PPPPPP/1B5R1/LNSGKGSNL w -";

    fn rewritten(text: &str, engine: &[u8]) -> String {
        let mut book = Book::from_text(text.as_bytes()).unwrap();
        book.set_engine(EngineId::of(&[engine]));
        book.link();
        book.back_up(&book.children_first(&[]));
        String::from_utf8(book.to_text()).unwrap()
    }

    fn header(engine: &[u8]) -> String {
        format!("{HEADER}\n# yomiai book 1 engine {}\n", EngineId::of(&[engine]))
    }

    #[test]
    fn a_foreign_book_is_sorted_and_loses_nothing() {
        let text = format!(
            "\u{feff}{HEADER}\r\n# NOE:3\r\n// mine\r\n{START} 5\r\n2g2f\r\n{AFTER} 2\r\n3c3d none 9\r\n# good\r\n\r\n\
             {START} 13\r\n7g7f 3c3d 99999 300 7\r\n{START} 5\r\nresign\r\n"
        );
        let sorted = format!(
            "// mine\n{AFTER} 2\n3c3d none 9\n# good\n{START} 13\n7g7f 3c3d 99999 300 7\n{START} 5\n2g2f\nresign\n"
        );
        assert_eq!(rewritten(&text, b"a"), header(b"a") + &sorted);
    }

    #[test]
    fn only_the_same_engines_unedited_searches_are_backed_up() {
        let text = |mark: &str, comment: &str, first: &str| {
            format!("{AFTER} 2\n{mark}8c8d none -20 9 1\n{comment}{START} 1\n{mark}7g7f {first} 9 1\n")
        };
        let mark = "# searched\n";
        let own = header(b"a") + &text(mark, "", "3c3d 50");
        assert_eq!(rewritten(&own, b"a"), header(b"a") + &text(mark, "", "8c8d 20"));
        assert_eq!(rewritten(&own, b"b"), header(b"b") + &text("", "", "3c3d 50"));
        let edited = rewritten(&(header(b"a") + &text(mark, "# mine\n", "3c3d 50")), b"a");
        assert!(edited.contains("8c8d none -20 9 1\n# mine\n") && edited.contains("7g7f 3c3d 50"));
        assert!(Book::from_text(own.replace("book 1", "book 2").as_bytes()).is_err());
    }
}
