//! What calls show in a plain natural system: five-card majors, a 15-17 no-trump and weak twos.
//!
//! A wrong inference does more harm than none, so only the first rounds are read, and a call not listed shows nothing.

use super::condition::Inference;
use super::constraints::condition;
use crate::bridge::auction::{Call, Turn};
use crate::bridge::card::Suit::{self, Clubs, Diamonds, Hearts, Spades};
use crate::bridge::contract::Bid;

/// How much lighter a player may act in the pass-out seat.
const BALANCING_DISCOUNT: u8 = 3;
/// How much less responder needs opposite 2NT than opposite 1NT.
const TWO_NO_TRUMP_EXTRA: u8 = 5;

pub(in crate::bridge) fn inferences(turns: &[Turn]) -> Vec<Inference> {
    let mut inferences = Vec::new();
    let mut conventional = [false; 2];
    for (index, turn) in turns.iter().enumerate() {
        // After an alert a pair is in methods of its own.
        conventional[turn.seat.side()] |= turn.alerted;
        let shown = meaning(&turns[..index], turn.call).filter(|_| !conventional[turn.seat.side()]);
        for term in shown.iter().flat_map(|terms| terms.split(", ")) {
            let condition = condition(turn.seat, term).expect("the system is written in the constraints' syntax");
            inferences.push(Inference { condition, source: turn.call.to_string() });
        }
    }
    inferences
}

fn meaning(before: &[Turn], call: Call) -> Option<String> {
    use Call::Pass;
    let passes = before.iter().take_while(|turn| turn.call == Pass).count();
    let calls: Vec<Call> = before[passes..].iter().map(|turn| turn.call).collect();
    match (&calls[..], call) {
        // Some twelve-counts are opened and some are not.
        ([], Pass) => Some("0-12 hcp".into()),
        ([], Call::Bid(bid)) => opening(bid, passes >= 2),
        (&[Call::Bid(opened)], _) => defence(opened, call, 0),
        (&[Call::Bid(opened), Pass, Pass], _) => defence(opened, call, BALANCING_DISCOUNT),
        (&[Call::Bid(opened), Pass], _) if opened.suit.is_none() => answer_to_no_trump(opened, call),
        (&[Call::Bid(opened @ Bid { level: 1, .. }), Pass], Pass) => opened.suit.map(|_| "0-5 hcp".into()),
        (&[Call::Bid(opened), Pass], Call::Bid(bid)) => response(opened, bid),
        (&[Call::Bid(opened), between], Call::Bid(bid)) => contested_response(opened, between, bid),
        (&[Call::Bid(opened @ Bid { level: 1, suit: Some(_) }), Pass, Call::Bid(answer)], Call::Bid(bid)) => {
            let natural = bid.suit != opened.suit && bid.suit != answer.suit && !is_jump(answer, bid) && bid.level <= 3;
            bid.suit.filter(|_| natural).map(|suit| format!("7-17 hcp, {}", length(5, suit)))
        }
        (&[Call::Bid(opened), Call::Bid(overcall), _], Call::Bid(bid))
            if opened.suit.is_some_and(|suit| bid.suit != Some(suit)) =>
        {
            bid.suit.filter(|_| bid.suit == overcall.suit).map(|suit| length(3, suit))
        }
        (&[Call::Bid(opened), Pass, Call::Bid(answer), Pass], Call::Bid(bid)) => rebid(opened, answer, bid),
        _ => None,
    }
}

fn length(least: u8, suit: Suit) -> String {
    format!("{least}+ {}", suit.name())
}

fn is_jump(last: Bid, bid: Bid) -> bool {
    bid.height() > last.height() + 5
}

fn opening(bid: Bid, opposite_a_pass: bool) -> Option<String> {
    let least = if opposite_a_pass { 9 } else { 11 };
    Some(match (bid.level, bid.suit) {
        (1, None) => "15-17 hcp, balanced".into(),
        (2, None) => "20-21 hcp, balanced".into(),
        (1, Some(suit)) => format!("{least}-21 hcp, {}", length(if suit.is_major() { 5 } else { 3 }, suit)),
        (2, Some(Clubs)) => "18+ hcp".into(),
        (2, Some(suit)) => format!("5-11 hcp, 6 {}", suit.name()),
        (3, Some(suit)) => format!("4-11 hcp, {}", length(if suit.is_major() { 7 } else { 6 }, suit)),
        (4 | 5, Some(suit)) => format!("5-15 hcp, {}", length(7, suit)),
        _ => return None,
    })
}

/// The first call against an opening in a suit.
fn defence(opened: Bid, call: Call, discount: u8) -> Option<String> {
    opened.suit.filter(|_| opened.level <= 3 && opened != Bid { level: 2, suit: Some(Clubs) })?;
    Some(match call {
        Call::Pass if opened.level == 1 => "0-16 hcp".into(),
        Call::Double => format!("{}+ hcp", 11 - discount),
        Call::Bid(bid) => match bid.suit {
            None if bid.level == opened.level && bid.level <= 2 => format!("{}-18 hcp", 15 - discount),
            Some(suit) if bid.suit != opened.suit => match is_jump(opened, bid) {
                true if opened.level == 1 && bid.level <= 3 && discount == 0 => {
                    format!("4-11 hcp, {}", length(6, suit))
                }
                true => length(5, suit),
                false => format!("{}-17 hcp, {}", if bid.level == 1 { 7 } else { 10 } - discount, length(5, suit)),
            },
            _ => return None,
        },
        _ => return None,
    })
}

fn answer_to_no_trump(opened: Bid, call: Call) -> Option<String> {
    let extra = [0, TWO_NO_TRUMP_EXTRA].get(usize::from(opened.level) - 1)?;
    let points = |least: u8, most: u8| format!("{}-{} hcp", least.saturating_sub(*extra), most - extra);
    let Call::Bid(bid) = call else { return Some(points(0, 8)) };
    let cheapest = bid.level == opened.level + 1;
    Some(match (bid.level, bid.suit) {
        (_, Some(Diamonds)) if cheapest => length(5, Hearts),
        (_, Some(Hearts)) if cheapest => length(5, Spades),
        (2, None) => points(8, 9),
        (3, None) => format!("{}, 0-3 spades, 0-3 hearts", points(10, 15)),
        (4, None) => points(15, 17),
        (6, None) => points(17, 20),
        _ => return None,
    })
}

/// The first response to one of a suit, with the opponents silent.
fn response(opened: Bid, bid: Bid) -> Option<String> {
    let first = opened.suit.filter(|_| opened.level == 1)?;
    Some(match (bid.level, bid.suit) {
        (1, None) => {
            let skipped = [Spades, Hearts].into_iter().filter(|&major| major < first);
            skipped.fold("5-12 hcp".to_owned(), |shown, major| format!("{shown}, 0-3 {}", major.name()))
        }
        (3, None) => "12-15 hcp".into(),
        (2, Some(suit)) if suit == first => format!("5-10 hcp, {}", support(suit)),
        (3 | 4, Some(suit)) if suit == first => support(suit),
        (1, Some(suit)) => format!("5+ hcp, {}", length(4, suit)),
        (2, Some(suit)) if !is_jump(opened, bid) => {
            format!("10+ hcp, {}", length(if suit.is_major() { 5 } else { 3 }, suit))
        }
        _ => return None,
    })
}

fn support(suit: Suit) -> String {
    length(if suit.is_major() { 3 } else { 4 }, suit)
}

/// The first response to one of a suit, over an overcall or a double.
fn contested_response(opened: Bid, between: Call, bid: Bid) -> Option<String> {
    let (first, suit) = opened.suit.zip(bid.suit).filter(|_| opened.level == 1)?;
    let last = if let Call::Bid(overcall) = between { overcall } else { opened };
    if suit == first {
        return Some(support(suit));
    }
    (bid.suit != last.suit && !is_jump(last, bid)).then(|| format!("5+ hcp, {}", length(4, suit)))
}

/// Opener's second bid, with the opponents silent.
fn rebid(opened: Bid, answer: Bid, bid: Bid) -> Option<String> {
    let is_stayman = opened.suit.is_none() && opened.level <= 2 && answer.height() == opened.height() + 1;
    if is_stayman && bid.level == answer.level {
        return Some(match bid.suit? {
            Spades => "4+ spades, 0-3 hearts".into(),
            Hearts => length(4, Hearts),
            _ => "0-3 spades, 0-3 hearts".into(),
        });
    }
    let first = opened.suit.filter(|_| opened.level == 1 && answer.suit != opened.suit && !is_jump(opened, answer))?;
    Some(match (bid.level, bid.suit) {
        (1, None) => "11-14 hcp".into(),
        (2, None) if is_jump(answer, bid) => "17-19 hcp".into(),
        (2..=4, Some(suit)) if suit == first => length(if is_jump(answer, bid) { 6 } else { 5 }, suit),
        (2..=4, Some(suit)) if bid.suit == answer.suit => length(3, suit),
        (1 | 2, Some(suit)) => length(if suit.is_major() { 4 } else { 3 }, suit),
        _ => return None,
    })
}
