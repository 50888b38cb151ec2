//! Using the table entries of a teammate that may be lying.
//!
//! Such an entry is advice, and alone it settles nothing. Where it would settle a node, the search goes a few plies less deep
//! there, using nothing that rests on advice. If that agrees, the node is settled. So an honest
//! teammate saves most of the work, and all that a liar can do is to take those few plies off a line, once.

use super::node::Node;
use super::path::{Search, Stopped};
use super::score::{Value, is_decisive};
use super::table::{Bound, Entry};
use super::tuning;

/// Changes the keys of a search that confirms advice. Its entries thus stay apart from the others, which may rest on advice.
const CONFIRMING_KEYS: u64 = 0x5851_f42d_4c95_7f2d;

impl Search<'_> {
    /// The key of the current position in the table.
    #[inline(always)]
    pub fn table_key(&self) -> u64 {
        self.position().key() ^ self.key_change
    }

    #[inline(always)]
    pub fn is_confirming(&self) -> bool {
        self.key_change != 0
    }

    /// While advice is confirmed, the other entries still give a move to try first.
    #[inline(always)]
    pub fn borrowed_move(&self) -> Option<Entry> {
        let entry = self.is_confirming().then(|| self.table.probe(self.position().key(), self.ply))??;
        Some(Entry::hint(entry.best, 0))
    }

    /// The node's value, if advice settles it and a shallower search agrees. The plain search takes no advice.
    #[inline(always)]
    pub fn confirmed_advice(&mut self, node: &Node) -> Result<Option<Value>, Stopped> {
        let is_worth_a_look = self.variant.is_varied() && node.depth >= tuning::ADVICE_DEPTH && self.table.has_advice();
        if !is_worth_a_look || node.is_pv() || node.excluded.is_some() || self.is_confirming() {
            return Ok(None);
        }
        let advice = self.table.advice(self.position().key());
        match advice.filter(|advice| advice.depth >= node.depth && advice.settles(node.beta)) {
            Some(advice) => self.confirm(node, advice),
            None => Ok(None),
        }
    }

    fn confirm(&mut self, node: &Node, advice: Entry) -> Result<Option<Value>, Stopped> {
        self.key_change = CONFIRMING_KEYS;
        let searched = self.search(node.beta - 1, node.beta, node.depth - tuning::ADVICE_PLIES, node.expect);
        let best = self.recall().and_then(|entry| entry.best);
        self.key_change = 0;

        let value = searched?;
        let bound = Bound::of(value, node.beta - 1, node.beta);
        if bound != advice.bound {
            return Ok(None);
        }
        // The bound goes only as far as both have shown, but a mate holds at any depth.
        let value = match bound {
            _ if is_decisive(value) => value,
            Bound::Lower => value.min(advice.value),
            _ => value.max(advice.value),
        };
        let entry = Entry { best, value, depth: node.depth, bound, was_pv: node.was_pv() };
        self.table.store(self.position().key(), self.ply, entry);
        Ok(Some(value))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::eval::{Kernel, Network};
    use crate::search::{Analysis, Limits, Searcher, SharedEntry, Table};
    use crate::shogi::Game;

    /// A varied search of a table that has been given some entries, and the entries that it has to give.
    fn search(
        game: &Game,
        variant: u16,
        given: &[SharedEntry],
        take: fn(&Table, SharedEntry),
    ) -> (Analysis, Vec<SharedEntry>) {
        let table = Arc::new(Table::new(4 << 20).unwrap());
        given.iter().for_each(|&entry| take(&table, entry));
        table.export(20);
        let mut searcher = Searcher::with_network(table.clone(), Network::material_only().into(), Kernel::detect());
        (searcher.search(game, &Limits::default().depth(14).variant(variant), &mut ()), table.export(u64::MAX))
    }

    #[test]
    fn true_advice_saves_more_work_than_its_moves_alone() {
        let game = "ln1g1g1nl/3k1s1r1/pp1sp2pp/2pp1pp1b/9/2PP2P2/PP2PPSPP/2RS1K3/LN1G1G1NL b B 21".parse().unwrap();
        // The size of one search varies widely, so many are added up.
        let (mut hinted, mut advised) = (0, 0);
        for variant in 1..=12 {
            let (_, entries) = search(&game, variant, &[], Table::import_advice);
            hinted += search(&game, variant, &entries, Table::import_move).0.nodes;
            advised += search(&game, variant, &entries, Table::import_advice).0.nodes;
        }
        assert!(advised < hinted * 9 / 10, "{advised} against {hinted}");
    }

    #[test]
    fn a_false_entry_hides_the_best_move_only_if_it_is_believed() {
        // The knight forks the king and the rook, which takes a search to see.
        let game: Game = "9/3k1r3/9/9/9/9/9/9/4K4 b N 1".parse().unwrap();
        let fork = "N*5d".parse().unwrap();
        let forger = Table::new(4096).unwrap();
        forger.export(1);
        let lie = Entry { best: None, value: 5000, depth: 60, bound: Bound::Lower, was_pv: false };
        forger.store_and_share(game.position().after(fork).key(), 0, lie, 1);
        let lies = forger.export(1);
        let best = |take| search(&game, 1, &lies, take).0.lines[0].moves[0];
        assert_ne!(best(|table, entry| _ = table.import(entry)), fork);
        assert_eq!(best(Table::import_advice), fork);
    }
}
