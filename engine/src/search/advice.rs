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
