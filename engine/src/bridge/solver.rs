//! Double-dummy solving and par. The only module that knows pons-dds.

use contract_bridge as theirs;
use pons_dds::{CurrentTrick, Objective, Target, TrickCountRow, TrickCountTable, Vulnerability};

use super::card::{Card, Cards, Suit};
use super::contract::{Bid, Contract};
use super::deal::Deal;
use super::problem::{Problem, Solution};
use super::seat::Seat;
use super::table::{Par, ParContract, Table};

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

    /// Scores only one of a problem's [parts](Problem::parts), so that several solvers can share it. Also gives the nodes.
    pub fn solve_part(&mut self, problem: &Problem, part: usize) -> Option<(u8, u64)> {
        let (after, winner) = problem.after(problem.choices().nth(part)?.first()?);
        let side = problem.trick.turn().side();
        let won = u8::from(winner.is_some_and(|winner| winner.side() == side));
        if after.tricks_left() == 0 {
            return Some((won, 0));
        }
        let found = self.0.solve_board(&Objective { board: board(&after), target: Target::Any(None) });
        let best = found.plays.first()?.score.get();
        let later = if after.trick.turn().side() == side { best } else { after.tricks_left() - best };
        Some((won + later, found.nodes.into()))
    }

    /// The tricks of North, East, South and West as declarer in a problem's strain. `None` if a card has been played.
    pub fn solve_declarers(&mut self, problem: &Problem) -> Option<[u8; 4]> {
        let deal = their_hands(problem).build_full().ok()?;
        self.0.set_strain(their_strain(problem.trick.trumps));
        let row = self.0.solve(deal);
        Some(theirs::Seat::ALL.map(|seat| row.get(seat).get()))
    }
}

impl Table {
    /// The par of the deal that this is the table of.
    pub fn par(&self, deal: &Deal) -> Par {
        // Their strains go upwards.
        let row = |index: usize| {
            let [north, east, south, west] = self.0[self.0.len() - 1 - index];
            TrickCountRow::new(north, east, south, west)
        };
        let mut vulnerability = Vulnerability::NONE;
        vulnerability.set(Vulnerability::NS, deal.vulnerable[0]);
        vulnerability.set(Vulnerability::EW, deal.vulnerable[1]);
        let table = TrickCountTable(std::array::from_fn(row));
        let par = pons_dds::calculate_par(table, vulnerability, theirs::Seat::ALL[deal.dealer as usize]);
        let contract = |par: &pons_dds::ParContract| {
            let suit = Suit::ALL.into_iter().find(|&suit| their_strain(Some(suit)) == par.contract.bid.strain);
            let bid = Bid { level: par.contract.bid.level.get(), suit };
            let contract = Contract { bid, doubles: (par.overtricks < 0).into() };
            ParContract { contract, declarer: Seat::ALL[par.declarer as usize], overtricks: par.overtricks }
        };
        Par { score: par.score, contracts: par.contracts.iter().map(contract).collect() }
    }
}

fn their_hands(problem: &Problem) -> theirs::Builder {
    let hand = |cards: Cards| cards.iter().map(their_card).collect::<theirs::Hand>();
    let [north, east, south, west] = problem.hands.map(hand);
    theirs::Builder::new().north(north).east(east).south(south).west(west)
}

fn their_strain(trumps: Option<Suit>) -> theirs::Strain {
    trumps.map_or(theirs::Strain::Notrump, |suit| their_suit(suit).into())
}

fn board(problem: &Problem) -> pons_dds::Board {
    let deal = their_hands(problem).build_partial();
    let strain = their_strain(problem.trick.trumps);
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
