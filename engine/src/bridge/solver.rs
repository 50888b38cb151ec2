//! Double-dummy solving. The only module that knows pons-dds.

use contract_bridge as theirs;
use pons_dds::{CurrentTrick, Objective, Target};

use super::card::{Card, Cards, Suit};
use super::problem::{Problem, Solution};

/// Solves problems one after another, reusing its table's memory.
///
/// It needs a 16 MiB stack. Nothing can interrupt a solve, and a contrived deal takes minutes, so solve a stranger's
/// problems in a process that can be killed.
pub struct Solver(Box<pons_dds::Solver>);

impl Solver {
    /// A solver whose table grows on demand to `table_bytes`, or to one page of about 6 MiB if that is more. The size
    /// changes the speed, never a solution: against 160 MiB, a whole deal takes twice as long with 48 and 15 times as
    /// long with 10.
    pub fn new(table_bytes: usize) -> Self {
        let mebibytes = u32::try_from(table_bytes >> 20).unwrap_or(u32::MAX);
        Self(Box::new(pons_dds::Solver::with_memory(theirs::Strain::Notrump, mebibytes, mebibytes)))
    }

    /// Scores every legal card. Also gives the nodes searched, which depend only on the problem and the table's size.
    pub fn solve(&mut self, problem: &Problem) -> (Solution, u64) {
        let found = self.0.solve_board(&Objective { board: board(problem), target: Target::Legal });
        let tricks = |card: Card| {
            let card = their_card(card);
            let mut plays = found.plays.iter().filter(|play| play.card.suit == card.suit);
            let play = plays.find(|play| play.card.rank == card.rank || play.equals.contains(card.rank));
            play.expect("pons-dds lists every legal card or its equal").score.get()
        };
        (Solution::new(problem.legal().iter().map(tricks)), found.nodes.into())
    }
}

fn board(problem: &Problem) -> pons_dds::Board {
    let hand = |cards: Cards| cards.iter().map(their_card).collect::<theirs::Hand>();
    let [north, east, south, west] = problem.hands.map(hand);
    let deal = theirs::Builder::new().north(north).east(east).south(south).west(west).build_partial();
    let strain = problem.trick.trumps.map_or(theirs::Strain::Notrump, |suit| their_suit(suit).into());
    let played: Vec<_> = problem.trick.cards().iter().copied().map(their_card).collect();
    let trick = CurrentTrick::from_slice(strain, theirs::Seat::ALL[problem.trick.leader as usize], &played);
    let board = deal.ok().zip(trick.ok()).and_then(|(deal, trick)| pons_dds::Board::try_new(deal, trick).ok());
    board.expect("a problem is a legal position")
}

fn their_suit(suit: Suit) -> theirs::Suit {
    theirs::Suit::ASC[3 - suit as usize]
}

fn their_card(card: Card) -> theirs::Card {
    theirs::Card { suit: their_suit(card.suit()), rank: theirs::Rank::new(14 - card.depth()) }
}
