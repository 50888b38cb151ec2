//! Searching one move of a tree whose top is kept elsewhere, within a window.

use super::node::Expect;
use super::path::{Search, Stopped};
use super::score::{INFINITE, Value};
use super::{Analysis, Limits, Line, MAX_DEPTH, Monitor, Score, Searcher};
use crate::shogi::{Game, Move};

/// A question about the last move of a path. Scores are for the player of that move, and mates count from the path's start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    path: Vec<Move>,
    depth: u8,
    alpha: Value,
    beta: Value,
    reduction: u8,
    is_sound: bool,
}

impl Query {
    /// The longest path.
    pub const MAX_PATH: usize = 32;

    /// Asks for the exact score, searching `depth` plies beyond the path. `None` unless the path is legal and not empty.
    pub fn new(game: &Game, path: Vec<Move>, depth: u8) -> Option<Query> {
        path.iter().try_fold(*game.position(), |position, &m| position.play(m).ok())?;
        let depth = depth.min(MAX_DEPTH);
        let fits = (1..=Query::MAX_PATH).contains(&path.len());
        fits.then_some(Query { path, depth, alpha: -INFINITE, beta: INFINITE, reduction: 0, is_sound: false })
    }

    /// A score at or beyond either of these [codes](Score::code) need only be a bound.
    pub fn window(self, alpha: i16, beta: i16) -> Query {
        let alpha = Value::from(alpha).clamp(-INFINITE, INFINITE - 1);
        Query { alpha, beta: Value::from(beta).clamp(alpha + 1, INFINITE), ..self }
    }

    /// The move is searched to the full depth only if it beats alpha at so many plies less.
    pub fn reduced(self, reduction: u8) -> Query {
        Query { reduction, ..self }
    }

    /// Turns off all that could change the score: pruning, reductions, extensions and the table's cutoffs.
    pub fn sound(self) -> Query {
        Query { is_sound: true, ..self }
    }
}

pub(super) fn answer(searcher: &mut Searcher, game: &Game, query: &Query, monitor: &mut dyn Monitor) -> Analysis {
    let mut search = Search::new(searcher, game, &Limits::default(), monitor);
    search.root_depth = query.path.len() as i32 + i32::from(query.depth);
    let line = follow(&mut search, query).ok().flatten();
    Analysis { depth: query.depth, nodes: search.nodes, lines: line.into_iter().collect() }
}

fn follow(search: &mut Search, query: &Query) -> Result<Option<Line>, Stopped> {
    let Some(&last) = query.path.last() else { return Ok(None) };
    for (index, &m) in query.path.iter().enumerate() {
        if search.position().check_move(m).is_err() {
            return Ok(None);
        }
        search.assess();
        search.descend(Some(m))?;
        // A search from the root would have stopped here.
        if let Some(value) = search.verdict() {
            let sign = if (query.path.len() - index) % 2 == 1 { -1 } else { 1 };
            return Ok(Some(Line { score: Score::new(sign * value), moves: vec![last] }));
        }
    }

    let Query { alpha, beta, .. } = *query;
    let depth = i32::from(query.depth);
    let probe = |search: &mut Search, beta: Value, depth, expect| {
        search.frame().pv.clear();
        let value = if query.is_sound {
            search.soundly(-beta, -alpha, depth)
        } else {
            search.search(-beta, -alpha, depth, expect)
        };
        value.map(|value| -value)
    };
    let mut value = INFINITE;
    if query.reduction > 0 && !query.is_sound {
        value = probe(search, alpha + 1, depth - i32::from(query.reduction), Expect::Cut)?;
    }
    if value > alpha && beta - alpha == 1 {
        value = probe(search, beta, depth, Expect::Cut)?;
    } else if value > alpha {
        // This table may never have seen the position, and shallower searches give the deep one its move order.
        for depth in (depth % 2..=depth).step_by(2) {
            value = probe(search, beta, depth, Expect::Pv)?;
        }
    }
    Ok(Some(Line { score: Score::new(value), moves: [&[last], &search.frame().pv[..]].concat() }))
}
