//! The meaning of PBN: games to boards.

use std::collections::BTreeMap;

use super::draft::{self, Draft};
use super::parts::Typed;
use super::tags::{self, Deals, Game, Tag};
use super::words::{self, Spoken};
use super::{Entries, Fault, InputError, prose};
use crate::bridge::auction::Auction;
use crate::bridge::{Board, Card, Deal, Seat};

/// What two tables of a match share, and some files write only for the first.
const SHARED: [&str; 4] = ["board", "dealer", "vulnerable", "deal"];
/// The other tags whose values may come from an earlier game.
const PER_TABLE: [&str; 2] = ["declarer", "contract"];

const CARDS_IN_PACK: usize = 52;

pub(super) fn read(text: &str, deals: Deals, entries: &mut Entries) -> Result<(), InputError> {
    let mut history = History::default();
    tags::split(text, deals, |mut game| {
        history.inherit(&mut game);
        let deal = match (given(&game, "deal"), game.get("play")) {
            (Some(deal), _) => deal,
            (None, Some(play)) if play.section.iter().any(|(_, text)| prose::is_play(text)) => {
                return Err(Fault::PlayWithoutDeal.at(play.line));
            }
            (None, _) => return Ok(()),
        };
        let number = given(&game, "board").and_then(|tag| words::number(tag.value));
        entries.push(number, board(&game, deal, &entries.typed), whole_deal(&game, deal, number, &entries.typed))
    })
}

#[derive(Default)]
struct History<'a> {
    /// The latest value of each tag, for `#`.
    latest: BTreeMap<&'static str, Tag<'a>>,
    /// Values set by `##`, for the games that leave the tag out.
    standing: BTreeMap<&'static str, Tag<'a>>,
    previous: Game<'a>,
}

impl<'a> History<'a> {
    fn inherit(&mut self, game: &mut Game<'a>) {
        for name in SHARED.into_iter().chain(PER_TABLE) {
            let Some(tag) = game.get_mut(name) else {
                game.extend(self.standing.get(name).map(|tag| (name.to_owned(), tag.clone())));
                continue;
            };
            if tag.value == "#" {
                tag.value = self.latest.get(name).map_or("", |latest| latest.value);
            } else if let Some(value) = tag.value.strip_prefix("##") {
                tag.value = value;
                self.standing.insert(name, tag.clone());
            }
            self.latest.insert(name, tag.clone());
        }
        let label = |game: &Game<'a>| game.get("board").map(|tag| tag.value);
        let same_board = label(game).is_none() || label(game) == label(&self.previous);
        if same_board && !game.contains_key("deal") && (game.contains_key("contract") || game.contains_key("auction")) {
            for (name, tag) in std::mem::take(&mut self.previous) {
                game.entry(name).or_insert(tag);
            }
        }
        self.previous = SHARED.iter().filter_map(|&name| Some((name.to_owned(), game.get(name)?.clone()))).collect();
    }
}

fn given<'g, 'a>(game: &'g Game<'a>, name: &str) -> Option<&'g Tag<'a>> {
    game.get(name).filter(|tag| !matches!(tag.value, "" | "?" | "-"))
}

fn value<T>(game: &Game, name: &str, read: fn(&str) -> Result<T, Fault>) -> Result<Option<T>, InputError> {
    // A caret marks a declarer who changed places with dummy.
    let read = |tag: &Tag| read(tag.value.trim_start_matches('^')).map_err(|fault| fault.at(tag.line));
    given(game, name).map(read).transpose()
}

fn whole_deal(game: &Game, tag: &Tag, number: Option<u32>, typed: &Typed) -> Result<Deal, InputError> {
    let vulnerable = value(game, "vulnerable", words::vulnerability)?.unwrap_or_default();
    let dealer = given(game, "dealer").and_then(|tag| Seat::parse(tag.value));
    let deal = words::deal(tag.value).and_then(|hands| typed.deal(hands, number, dealer, vulnerable));
    Ok(Deal { line: Some(tag.line), ..deal.map_err(|fault| fault.at(tag.line))? })
}

fn board(game: &Game, deal: &Tag, typed: &Typed) -> Result<Board, InputError> {
    let hands = words::deal(deal.value).and_then(draft::complete).map_err(|fault| fault.at(deal.line))?;
    let vulnerable = typed.vulnerable.or(value(game, "vulnerable", words::vulnerability)?).unwrap_or_default();
    let auction = auction(game)?;
    let cells = game.get("play").map(cells).transpose()?.unwrap_or_default();
    let leader = value(game, "play", words::seat)?;
    let dealer = given(game, "dealer").and_then(|tag| Seat::parse(tag.value));
    let stated = typed.stated(dealer).map_err(|fault| fault.at(None))?;

    let reached = draft::outcome(&auction, game.get("play").is_some_and(|tag| !tag.section.is_empty()));
    let contract =
        match stated.contract.map_or_else(|| value(game, "contract", words::contract), |typed| Ok(Some(typed)))? {
            Some(contract) => contract,
            None => reached.clone().map_err(|fault| fault.at(deal.line))?.0,
        };
    let reached = reached.ok();
    let own_contract = value(game, "contract", words::contract).ok().flatten().or(reached.map(|reached| reached.0));
    let own_declarer = value(game, "declarer", words::seat)?.or(reached.map(|reached| reached.1));
    let own_declarer = own_declarer.or(leader.map(|leader| leader.after(3)));
    let declarer = stated.declarer.or(own_declarer).ok_or(Fault::NoDeclarer.at(deal.line))?;

    let mut draft = Draft::new(hands, (contract, declarer), vulnerable, stated.auction.unwrap_or(auction));
    if let Some(tag) = game.get("play").filter(|_| !typed.replaces_play(&draft, own_contract, own_declarer)) {
        let lead = draft.progress.trick.leader;
        if let Some(leader) = leader.filter(|&leader| leader != lead && cells.iter().any(Option::is_some)) {
            return Err(Fault::WrongLeader(leader, lead).at(tag.line));
        }
        replay(&mut draft, &cells)?;
    }
    typed.play(draft).map_err(|fault| fault.at(None))
}

/// A word without the note (`=1=`) or glyph (`$13`) that may follow or make up the whole of it.
fn bare(word: &str) -> &str {
    word.split(['=', '$']).next().unwrap_or(word)
}

fn auction(game: &Game) -> Result<Auction, InputError> {
    let mut auction = Auction::default();
    // An auction with a marked irregularity cannot be read as any system.
    let regular =
        |tag: &&Tag| !tag.section.iter().any(|(_, text)| text.split_whitespace().any(|word| word.starts_with('^')));
    let Some(tag) = game.get("auction").filter(regular) else { return Ok(auction) };
    let mut dealer = value(game, "auction", words::seat)?.or(value(game, "dealer", words::seat)?);
    let mut is_closed = false;
    for &(line, text) in tag.section.iter().filter(|(_, text)| !prose::is_ruler(text)) {
        let words: Vec<&str> = text.split_whitespace().take_while(|word| !matches!(*word, "*" | "+")).collect();
        let calls: Result<Vec<_>, _> = words.iter().map(|word| words::calls(bare(word))).collect();
        let calls = match calls {
            Ok(calls) if !is_closed => calls,
            Err(fault) if !is_closed && !auction.is_over() && prose::may_hold_call(text) => return Err(fault.at(line)),
            _ if prose::is_play(text) => return Err(Fault::stray(text).at(line)),
            _ => continue,
        };
        is_closed = words.len() < text.split_whitespace().count();
        for (word, mut calls) in words.into_iter().zip(calls) {
            if auction.turns.is_empty() && word.chars().all(|c| c == '-') {
                dealer = dealer.map(|seat| seat.after(1));
            }
            calls.extend(word.contains('=').then_some(Spoken::Alert));
            draft::bid(&mut auction, dealer, calls).map_err(|fault| fault.at(line))?;
        }
    }
    Ok(auction)
}

/// A card with its line, or `None` for one that is not given.
type Cell = Option<(usize, Card)>;

/// The cells of a play section, up to its `*`.
fn cells(tag: &Tag) -> Result<Vec<Cell>, InputError> {
    let mut cells = Vec::new();
    let mut is_closed = false;
    for &(line, text) in tag.section.iter().filter(|(_, text)| !prose::is_ruler(text)) {
        match row(line, text) {
            _ if is_closed && prose::is_play(text) => return Err(Fault::stray(text).at(line)),
            _ if is_closed => {}
            Ok(row) => {
                cells.extend(row);
                is_closed = text.split_whitespace().any(|word| word.ends_with('*'));
            }
            Err(fault) if cells.len() < CARDS_IN_PACK && prose::may_hold_card(text) => return Err(fault.at(line)),
            Err(_) => {}
        }
    }
    Ok(cells)
}

fn row(line: usize, text: &str) -> Result<Vec<Cell>, Fault> {
    let mut cells = Vec::new();
    for word in text.split_whitespace() {
        let card = bare(word).trim_end_matches(['!', '?', '*', ',']);
        if card.starts_with(['-', '+']) && card.bytes().all(|byte| b"-+".contains(&byte)) {
            cells.push(None);
        } else if !card.is_empty() && !card.starts_with('^') {
            cells.push(Some((line, Card::parse(card).ok_or_else(|| Fault::unreadable(word, "a card"))?)));
        }
        if word.ends_with('*') {
            break;
        }
    }
    Ok(cells)
}

/// A trick is a row, with a fixed column for each seat. The play ends at the first card not given.
fn replay(draft: &mut Draft, cells: &[Cell]) -> Result<(), InputError> {
    let leader = draft.progress.trick.leader;
    let mut rotated = false;
    for (trick, row) in cells.chunks(4).enumerate() {
        let cell = |seat: Seat, shift: usize| *row.get((4 + seat as usize - leader as usize + shift) % 4)?;
        let fits = |&shift: &usize| {
            let held = |seat: Seat| draft.board.hands[seat as usize].zip(cell(seat, shift));
            Seat::ALL.into_iter().filter_map(held).all(|(hand, (_, card))| hand.has(card))
        };
        // Some sites start a later row with another seat. The cards are still clockwise, so their owners tell which.
        let may_rotate = rotated || (trick > 0 && row.iter().flatten().count() == 4);
        let shift = (0..4).find(fits).filter(|_| may_rotate).unwrap_or(0);
        rotated |= shift > 0;
        for _ in 0..4 {
            let Some((line, card)) = cell(draft.progress.trick.turn(), shift) else { return Ok(()) };
            draft.play(card).map_err(|fault| fault.at(line))?;
        }
    }
    Ok(())
}
