//! Growing books in the simulator, and reading them as another program would.

use std::collections::BTreeMap;
use std::sync::Arc;

use yomiai_core::jobs::analysis::embedded_engine;
use yomiai_core::jobs::book::{Book, BookMove, BookPlanner, Growth, Parser, position_text};
use yomiai_engine::eval::{Kernel, Network};
use yomiai_engine::search::{Limits, Searcher, Table};
use yomiai_engine::shogi::{Game, Move, Position};
use yomiai_protocol::Budget;

/// A book from the start, with four moves for each position.
pub fn growth(positions: usize, nodes: u64) -> Growth {
    let budget = Budget { nodes: Some(nodes), ..Budget::default() };
    Growth { engine: embedded_engine().id, positions, roots: Vec::new(), side: None, moves: 4, budget }
}

pub fn planner(growth: Growth) -> BookPlanner {
    let mut book = Book::default();
    book.set_engine(growth.engine);
    BookPlanner::new(book, growth, 7)
}

fn name(position: &Position) -> Vec<u8> {
    position_text(position.to_string().as_bytes()).to_vec()
}

/// A book's file.
pub struct Listing(pub BTreeMap<Vec<u8>, (Position, Vec<BookMove>)>);

impl Listing {
    /// Panics unless the file is sound and sorted, with each position once.
    pub fn of(text: &[u8]) -> Listing {
        let mut parser = Parser::default();
        let mut entries: Vec<_> =
            text.split(|&byte| byte == b'\n').filter_map(|line| parser.push(line).unwrap()).collect();
        entries.extend(parser.finish());
        assert!(entries.is_sorted_by(|a, b| name(&a.position) < name(&b.position)));
        Listing(entries.into_iter().map(|entry| (name(&entry.position), (entry.position, entry.moves))).collect())
    }

    pub fn moves(&self, position: &Position) -> &[BookMove] {
        self.0.get(&name(position)).map_or(&[], |(_, moves)| moves)
    }

    /// Each position and move of the lines that begin with the start's moves and go on with the best.
    pub fn main_lines(&self, first_moves: usize) -> Vec<(Position, Move)> {
        let mut found: Vec<(Position, Move)> = Vec::new();
        for first in self.moves(&Position::start()).iter().take(first_moves) {
            let mut next = Some((Position::start(), first.m));
            while let Some((position, m)) = next.filter(|(position, m)| {
                !found.iter().any(|(known, known_move)| name(known) == name(position) && known_move == m)
            }) {
                found.push((position, m));
                let after = position.play(m).unwrap();
                next = self.moves(&after).first().map(|best| (after, best.m));
            }
        }
        found
    }

    /// Panics unless every move that leads to a position of the book has that position's score.
    pub fn assert_backed_up(&self) {
        for (position, moves) in self.0.values() {
            for m in moves {
                if let Some(best) = self.moves(&position.play(m.m).unwrap()).first() {
                    assert_eq!((m.value(), m.reply), (best.value().one_ply_up(), Some(best.m)), "{position} {}", m.m);
                }
            }
        }
    }
}

/// What a move loses against the best, in centipawns, by an honest search of each.
pub fn loss(network: &Arc<Network>, position: &Position, m: Move, nodes: u64) -> i16 {
    let score = |moves: Vec<Move>| {
        let table = Arc::new(Table::new(1 << 22).expect("a table can be mapped"));
        let mut searcher = Searcher::with_network(table, network.clone(), Kernel::detect());
        searcher.search(&Game::new(*position), &Limits::default().moves(moves).nodes(nodes), &mut ()).lines[0]
            .score
            .code()
    };
    score(position.legal_moves()).saturating_sub(score(vec![m]))
}
