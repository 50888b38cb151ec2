//! The checker. It knows the public rules and one fact that follows from them: a mate stays a mate when pieces pass
//! from the defender's hand to the attacker's, since the attacker loses no move and the defender gains none.

use std::ops::{ControlFlow, Range};

use super::ProofError;
use super::format::{Contents, Item, MAX_PLIES};
use crate::shogi::{Color, Kind, Move, Position, Square};

/// Told of each check once it is proved, with the position before it and the most plies to mate. A break gives up.
pub type Watcher<'a> = dyn FnMut(&Position, Move, usize) -> ControlFlow<()> + 'a;

/// A position without its move number.
#[derive(PartialEq, Eq)]
pub struct Diagram {
    board: [u8; 81],
    /// Of the side to move, then of the other.
    hands: [[u8; 7]; 2],
}

impl Diagram {
    pub fn of(position: &Position) -> Diagram {
        let mut board = [0; 81];
        for (cell, square) in board.iter_mut().zip(Square::all()) {
            *cell = position.piece_at(square).map_or(0, |piece| 1 + piece.kind as u8 * 2 + piece.color as u8);
        }
        let hand = |color| Kind::IN_HAND.map(|kind| position.in_hand(color, kind));
        Diagram { board, hands: [hand(position.turn()), hand(!position.turn())] }
    }

    /// How many of a kind the side to move holds.
    pub fn held(&self, kind: Kind) -> u8 {
        self.hands[0][kind as usize]
    }

    /// Whether the side to move is at least as well off as in `other`. No piece leaves play within a proof, so what one
    /// hand has more, the other has less.
    fn covers(&self, other: &Diagram) -> bool {
        self.board == other.board && Kind::IN_HAND.iter().all(|&kind| self.held(kind) >= other.held(kind))
    }
}

/// A check that mates.
pub struct Step {
    pub before: Diagram,
    pub check: Move,
    /// How many pieces the attacker holds after it.
    pub held_after: u8,
    /// Its place in [`Graph::replies`].
    pub replies: Range<u32>,
    /// The most plies to mate, itself included; 0 until it is proved.
    pub plies: u32,
}

/// A reply and the step that answers it.
#[derive(Clone, Copy)]
pub struct Reply {
    pub m: Move,
    pub step: u32,
}

/// A proof that has been checked.
#[derive(Default)]
pub struct Graph {
    pub steps: Vec<Step>,
    pub replies: Vec<Reply>,
    /// The steps in an order in which each comes after those that it rests on.
    pub order: Vec<u32>,
    /// The replies at the root, if the defender is to move there.
    pub first_replies: Range<u32>,
}

/// A position of the defender whose replies are being checked.
struct Open {
    position: Position,
    unchecked: Range<u32>,
    /// The step that led here and the position before it.
    step: Option<(u32, Position)>,
}

struct Checker<'a> {
    graph: Graph,
    stack: Vec<Open>,
    items: &'a [u8],
    declared: u32,
}

pub fn check(contents: &Contents, watcher: &mut Watcher) -> Result<Graph, ProofError> {
    let mut checker =
        Checker { graph: Graph::default(), stack: vec![], items: contents.items, declared: contents.checks };
    if contents.root.turn() == contents.attacker {
        checker.attack(contents.root)?;
    } else if contents.root.in_check() {
        checker.graph.first_replies = checker.defend(contents.root, None)?;
    } else {
        return Err(ProofError::Malformed("the defender is to move and not in check"));
    }
    while let Some(top) = checker.stack.last_mut() {
        if let Some(index) = top.unchecked.next() {
            let reply = checker.graph.replies[index as usize].m;
            let next = top.position.play(reply).map_err(|reason| ProofError::Illegal(reply, reason))?;
            checker.graph.replies[index as usize].step = checker.attack(next)?;
        } else if let Some(Open { step: Some((number, before)), .. }) = checker.stack.pop() {
            let graph = &mut checker.graph;
            let plies = 1 + graph.plies_after(&graph.steps[number as usize].replies);
            graph.steps[number as usize].plies = plies;
            graph.order.push(number);
            if plies as usize > MAX_PLIES
                || watcher(&before, graph.steps[number as usize].check, plies as usize).is_break()
            {
                return Err(ProofError::TooLarge);
            }
        }
    }
    if !checker.items.is_empty() || checker.graph.steps.len() != contents.checks as usize {
        return Err(ProofError::Malformed("it goes on after the last mate"));
    }
    Ok(checker.graph)
}

impl Graph {
    pub fn replies(&self, range: &Range<u32>) -> &[Reply] {
        &self.replies[range.start as usize..range.end as usize]
    }

    /// The most plies to mate for a defender with these replies.
    pub fn plies_after(&self, replies: &Range<u32>) -> u32 {
        self.replies(replies).iter().map(|reply| 1 + self.steps[reply.step as usize].plies).max().unwrap_or(0)
    }
}

impl Checker<'_> {
    /// Reads the items for a position of the attacker, and gives the number of the step that stands for it.
    fn attack(&mut self, mut position: Position) -> Result<u32, ProofError> {
        let mut spare = [0; 7];
        let check = loop {
            match Item::read(&mut self.items)? {
                Item::Check(check) => break check,
                Item::Spare(kind, count) => {
                    if spare[kind as usize] > 0 || !(1..=position.in_hand(position.turn(), kind)).contains(&count) {
                        return Err(ProofError::Malformed("the attacker gives away what it does not hold"));
                    }
                    spare[kind as usize] = count;
                }
                Item::Same(number) => {
                    return match self.graph.steps.get(number as usize) {
                        Some(step) if step.plies == 0 => Err(ProofError::Cyclic),
                        Some(step) if spare == [0; 7] && Diagram::of(&position).covers(&step.before) => Ok(number),
                        _ => Err(ProofError::WrongReference(number)),
                    };
                }
            }
        };
        if spare != [0; 7] {
            position = give_away(&position, spare)?;
        }
        let number = self.graph.steps.len() as u32;
        if number == self.declared {
            return Err(ProofError::Malformed("it has more checks than it declares"));
        }
        let next = position.play(check).map_err(|reason| ProofError::Illegal(check, reason))?;
        if !next.in_check() {
            return Err(ProofError::NotCheck(check));
        }
        let replies = self.defend(next, Some((number, position)))?;
        let held_after = Kind::IN_HAND.iter().map(|&kind| next.in_hand(position.turn(), kind)).sum();
        self.graph.steps.push(Step { before: Diagram::of(&position), check, held_after, replies, plies: 0 });
        Ok(number)
    }

    /// Opens a position of the defender.
    fn defend(&mut self, position: Position, step: Option<(u32, Position)>) -> Result<Range<u32>, ProofError> {
        if self.stack.len() > MAX_PLIES / 2 {
            return Err(ProofError::TooLarge);
        }
        let mut moves = position.legal_moves();
        moves.sort_unstable_by_key(|m| m.code());
        if let Some(&reply) = moves.first().filter(|_| self.items.is_empty()) {
            return Err(ProofError::Unanswered(reply));
        }
        let start = self.graph.replies.len() as u32;
        self.graph.replies.extend(moves.into_iter().map(|m| Reply { m, step: 0 }));
        let replies = start..self.graph.replies.len() as u32;
        self.stack.push(Open { position, unchecked: replies.clone(), step });
        Ok(replies)
    }
}

/// The position with some pieces moved from the hand of the side to move into the other. It goes through SFEN, which is
/// the one public way to set up a position.
fn give_away(position: &Position, spare: [u8; 7]) -> Result<Position, ProofError> {
    let mut sfen = position.to_string();
    sfen.truncate(sfen.find(' ').map_or(0, |board| board + " b ".len()));
    for (color, letters) in [(Color::Black, "PLNSBRG"), (Color::White, "plnsbrg")] {
        for ((kind, letter), spare) in Kind::IN_HAND.into_iter().zip(letters.chars()).zip(spare) {
            let held = position.in_hand(color, kind);
            let count = if color == position.turn() { held - spare } else { held + spare };
            if count > 9 {
                sfen.push('1');
            }
            if count > 0 {
                sfen.extend([char::from(b'0' + count % 10), letter]);
            }
        }
    }
    (sfen + " 1").parse().map_err(ProofError::Root)
}
