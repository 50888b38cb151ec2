//! Adding a line of play to a record's tree.

use super::tree::{Action, Node, Played};
use super::{MAX_NESTING, Outcome, Reason, Record};
use crate::shogi::Game;

impl Record {
    /// Adds a game's moves as a variation, from where they leave the lines that are there. The main line keeps its moves.
    /// Returns false, and changes nothing, if the game has another start or would be nested too deeply to be written.
    pub fn add_variation(&mut self, game: &Game) -> bool {
        if self.start != *game.start() {
            return false;
        }
        let mut parent = 0;
        let mut nesting = 0;
        let mut position = self.start;
        let mut added = Vec::new();
        for (ply, &m) in (1..).zip(game.moves()) {
            let action = Action::Move(Played::legal(&position, m));
            position.apply(m);
            match added.is_empty().then(|| self.child(parent, action)).flatten() {
                Some(child) => {
                    nesting += usize::from(child > parent + 1);
                    parent = child;
                }
                None => added.push(Node::new(ply, action)),
            }
        }
        let end = self.end_of_subtree(parent);
        let is_main_lines_end = end == parent + 1 && self.nodes[parent].ply == parent;
        if is_main_lines_end && !added.is_empty() {
            // Otherwise the moves would be read as the game's own.
            let ending = Action::End(Outcome { reason: Reason::Interruption, winner: None });
            added.insert(0, Node::new(parent + 1, ending));
        }
        let fits = nesting < MAX_NESTING;
        self.nodes.splice(end..end, added.into_iter().filter(|_| fits));
        fits
    }

    fn end_of_subtree(&self, root: usize) -> usize {
        root + 1 + self.nodes[root + 1..].iter().take_while(|node| node.ply > self.nodes[root].ply).count()
    }

    fn child(&self, parent: usize, action: Action) -> Option<usize> {
        let is_wanted = |node: &Node| node.ply == self.nodes[parent].ply + 1 && node.action == action;
        (parent + 1..self.end_of_subtree(parent)).find(|&index| is_wanted(&self.nodes[index]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::{Format, read, to_text};

    fn game(moves: &str) -> Game {
        format!("startpos moves {moves}").parse().unwrap()
    }

    #[test]
    fn variations_branch_where_they_leave_the_tree_and_survive_a_file() {
        let mut record = Record::from(&game("7g7f 3c3d"));
        for line in ["7g7f 8c8d 2g2f", "7g7f 8c8d 6g6f", "7g7f 8c8d", "7g7f 3c3d 2g2f", "2g2f"] {
            assert!(record.add_variation(&game(line)));
        }
        assert!(!record.add_variation(&"handicap bishop".parse().unwrap()));
        let text = to_text(&[record], Format::Kifu).unwrap();
        let heads: Vec<&str> = text.lines().filter(|line| line.starts_with("変化")).collect();
        assert_eq!(heads, ["変化：3手", "変化：2手", "変化：3手", "変化：1手"]);
        let again = read(text.as_bytes()).unwrap();
        assert_eq!(again[0].game().unwrap(), game("7g7f 3c3d"));
        assert_eq!(to_text(&again, Format::Kifu).unwrap(), text);
    }
}
