//! The notations that the formats share: hands, calls, cards and vulnerability.

use super::Fault;
use crate::bridge::auction::Call;
use crate::bridge::board::Hands;
use crate::bridge::card::{Card, Cards, Suit};
use crate::bridge::contract::Bid;
use crate::bridge::{Contract, Seat};

pub(super) fn seat(text: &str) -> Result<Seat, Fault> {
    Seat::parse(text).ok_or_else(|| Fault::unreadable(text, "a seat (N, E, S or W)"))
}

pub(super) fn contract(text: &str) -> Result<Contract, Fault> {
    if ["PASS", "P", "AP", "ALL PASS", "PASSED", "PASSED OUT"].contains(&text.trim().to_ascii_uppercase().as_str()) {
        return Err(Fault::PassedOut);
    }
    Contract::parse(text).ok_or_else(|| Fault::unreadable(text, "a contract (like 3NT or 4SX)"))
}

/// By side.
pub(super) fn vulnerability(text: &str) -> Result<[bool; 2], Fault> {
    match text.replace(['-', '/', ' '], "").to_ascii_uppercase().as_str() {
        "" | "O" | "0" | "NONE" | "LOVE" | "NEITHER" | "NIL" => Ok([false, false]),
        "N" | "S" | "NS" => Ok([true, false]),
        "E" | "W" | "EW" => Ok([false, true]),
        "B" | "ALL" | "BOTH" => Ok([true, true]),
        _ => Err(Fault::unreadable(text, "a vulnerability (None, NS, EW or All)")),
    }
}

/// The first number in a label such as `Board 15` or `o46`.
pub(super) fn number(label: &str) -> Option<u32> {
    label.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}

/// A hand as `SAK4H…`; `None` if it has no card.
pub(super) fn lettered_hand(text: &str) -> Result<Option<Cards>, Fault> {
    let mut hand = Cards::NONE;
    let mut suit = None;
    for c in text.replace("10", "T").chars().filter(|&c| !c.is_whitespace() && c != '-') {
        if let Some(next) = Suit::from_char(c) {
            suit = Some(next);
        } else {
            deal_card(&mut hand, suit, c, text)?;
        }
    }
    Ok((!hand.is_empty()).then_some(hand))
}

fn is_suit(c: char) -> bool {
    Suit::from_char(c).is_some()
}

/// A hand as `AK4.Q2.…`, `SAK4.HQ2.…` or `♠AK4♥Q2…`; `None` if it has no card.
fn dotted_hand(text: &str) -> Result<Option<Cards>, Fault> {
    let mut hand = Cards::NONE;
    if text.starts_with(is_suit) && text.split('.').all(|holding| holding.starts_with(is_suit) || holding.is_empty()) {
        return lettered_hand(&text.replace('.', ""));
    }
    for (index, ranks) in text.replace("10", "T").split('.').enumerate() {
        for rank in ranks.chars().filter(|&c| c != '-') {
            deal_card(&mut hand, Suit::ALL.get(index).copied(), rank, text)?;
        }
    }
    Ok((!hand.is_empty()).then_some(hand))
}

fn deal_card(hand: &mut Cards, suit: Option<Suit>, rank: char, text: &str) -> Result<(), Fault> {
    let card = suit.and_then(|suit| Card::with_rank(suit, rank)).ok_or_else(|| Fault::unreadable(text, "a hand"))?;
    if hand.has(card) {
        return Err(Fault::DealtTwice(card));
    }
    *hand |= card;
    Ok(())
}

/// A deal as PBN writes it. With no seat in front it starts from North.
pub(super) fn deal(text: &str) -> Result<Hands, Fault> {
    let (first, hands) = text.split_once(':').unwrap_or(("N", text));
    clockwise(seat(first)?, hand_texts(hands).iter().map(|hand| dotted_hand(hand)), text)
}

/// Whether some word of a text is a hand of 13 cards.
pub(super) fn has_whole_hand(text: &str) -> bool {
    hand_texts(text)
        .iter()
        .any(|hand| dotted_hand(hand).is_ok_and(|cards| cards.is_some_and(|cards| cards.len() == 13)))
}

/// Spaces part the hands, and where each suit has its letter they may part the suits too.
fn hand_texts(text: &str) -> Vec<String> {
    let is_unfinished = |hand: &str| {
        hand.starts_with(is_suit) && dotted_hand(hand).is_ok_and(|cards| cards.is_none_or(|cards| cards.len() < 13))
    };
    let mut hands: Vec<String> = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty()) {
        let names_new_suit = |hand: &str| word.chars().next().is_some_and(|c| is_suit(c) && !hand.contains(c));
        let is_void = dotted_hand(word) == Ok(None);
        match hands.last_mut() {
            Some(hand) if names_new_suit(hand) && (is_unfinished(hand) || hand.starts_with(is_suit) && is_void) => {
                *hand += word
            }
            Some(hand) if hand.ends_with(is_suit) && !word.contains(is_suit) && !word.contains('.') => *hand += word,
            _ => hands.push(word.to_owned()),
        }
    }
    hands
}

pub(super) fn clockwise(
    first: Seat,
    hands: impl Iterator<Item = Result<Option<Cards>, Fault>>,
    text: &str,
) -> Result<Hands, Fault> {
    let mut deal = [None; 4];
    for (place, hand) in hands.enumerate() {
        match hand? {
            Some(_) if place >= 4 => return Err(Fault::unreadable(text, "a deal of four hands")),
            Some(hand) => deal[first.after(place) as usize] = Some(hand),
            None => {}
        }
    }
    Ok(deal)
}

/// One item of a written auction.
#[derive(Clone, Copy)]
pub(super) enum Spoken {
    Call(Call),
    AllPass,
    /// Marks the call before it.
    Alert,
}

/// Longer spellings come before their beginnings.
const SPELLINGS: [(&str, Spoken); 14] = [
    ("ALLPASS", Spoken::AllPass),
    ("AP", Spoken::AllPass),
    ("PASS", Spoken::Call(Call::Pass)),
    ("P", Spoken::Call(Call::Pass)),
    ("REDOUBLE", Spoken::Call(Call::Redouble)),
    ("RDBL", Spoken::Call(Call::Redouble)),
    ("XX", Spoken::Call(Call::Redouble)),
    ("R", Spoken::Call(Call::Redouble)),
    ("DOUBLE", Spoken::Call(Call::Double)),
    ("DBL", Spoken::Call(Call::Double)),
    ("X", Spoken::Call(Call::Double)),
    ("D", Spoken::Call(Call::Double)),
    ("!", Spoken::Alert),
    ("*", Spoken::Alert),
];

fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | '-' | ';' | '?')
}

/// Calls, with or without anything between them.
pub(super) fn calls(text: &str) -> Result<Vec<Spoken>, Fault> {
    let mut calls = Vec::new();
    for word in text.to_ascii_uppercase().replace("ALL PASS", "AP").split(is_separator) {
        let mut rest = word;
        while !rest.is_empty() {
            let bid = Bid::split(rest).map(|(bid, rest)| (Spoken::Call(Call::Bid(bid)), rest));
            let other =
                || SPELLINGS.iter().find_map(|&(spelling, spoken)| Some((spoken, rest.strip_prefix(spelling)?)));
            let (spoken, after) = bid.or_else(other).ok_or_else(|| Fault::unreadable(word, "a call"))?;
            calls.push(spoken);
            rest = after;
        }
    }
    Ok(calls)
}

/// Cards, with or without anything between them.
pub(super) fn cards(text: &str) -> Result<Vec<Card>, Fault> {
    let mut cards = Vec::new();
    for word in text.split(|c| is_separator(c) || c == '!') {
        for pair in word.replace("10", "T").chars().collect::<Vec<_>>().chunks(2) {
            cards.push(Card::parse(&String::from_iter(pair)).ok_or_else(|| Fault::unreadable(word, "a card"))?);
        }
    }
    Ok(cards)
}
