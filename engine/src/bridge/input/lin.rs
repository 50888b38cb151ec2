//! BBO's LIN: a stream of `key|value|` pairs.

use super::draft::{self, Draft};
use super::parts::Typed;
use super::{Entries, Fault, InputError, words};
use crate::bridge::auction::Auction;
use crate::bridge::board::Hands;
use crate::bridge::{Board, Contract, Deal, Seat};

/// The keys that a board is made from.
const USED: [&str; 8] = ["qx", "ah", "sv", "md", "mb", "pc", "ub", "up"];
/// The keys with which a record starts, and which a label may so precede.
const FIRST_KEYS: [&str; 3] = ["pn", "qx", "md"];

/// A value and its line.
type Field<'a> = (usize, &'a str);

/// The fields of one board.
#[derive(Default)]
struct Table<'a> {
    room: Option<&'a str>,
    heading: Option<&'a str>,
    vulnerable: Option<Field<'a>>,
    deal: Option<Field<'a>>,
    calls: Vec<Field<'a>>,
    cards: Vec<Field<'a>>,
}

pub(super) fn read(text: &str, first_line: usize, entries: &mut Entries) -> Result<(), InputError> {
    let mut line = first_line;
    let mut fields = text
        .split('|')
        .map(|field| {
            let start = line;
            line += field.matches('\n').count();
            (start, field)
        })
        .peekable();
    // `next` takes the fields that come before the deal they belong to.
    let mut table = Table::default();
    let mut next = Table::default();
    while let Some((_, key)) = fields.next() {
        // A bar in the chat or a title above the record puts the pairs out of step until the next real key.
        let Some(key) = key_in(key) else { continue };
        // So do the bars of a page's menu, whose last word is no value if it has the next key after it.
        let hides_key =
            |value: &str| value.trim().contains('\n') && key_in(value).is_some_and(|key| USED.contains(&&*key));
        let Some(field @ (_, value)) = fields.next_if(|(_, value)| USED.contains(&&*key) || !hides_key(value)) else {
            continue;
        };
        let settled = table.deal.is_none() || next.room.is_some() || !table.cards.is_empty();
        match key.as_str() {
            "qx" => next = Table { room: Some(value), ..Table::default() },
            "ah" if settled || table.heading.is_some() => next.heading = Some(value),
            "ah" => table.heading = Some(value),
            "sv" if settled || table.vulnerable.is_some() => next.vulnerable = Some(field),
            "sv" => table.vulnerable = Some(field),
            "md" if !value.trim().is_empty() => {
                std::mem::replace(&mut table, std::mem::take(&mut next)).finish(entries)?;
                table.deal = Some(field);
            }
            "mb" if next.room.is_none() => table.calls.push(field),
            "pc" if next.room.is_none() && !value.trim().is_empty() => table.cards.push(field),
            "ub" => undo(&mut table.calls, value),
            "up" => undo(&mut table.cards, value),
            _ => {}
        }
    }
    table.finish(entries)
}

/// The key that a field ends with, in lower case. A mail program may have broken it over two lines.
fn key_in(field: &str) -> Option<String> {
    let field = field.trim().to_ascii_lowercase();
    let is_key = |text: &&str| text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_alphabetic());
    let unbroken = field.replacen('\n', "", 1);
    let last_line = field.rsplit('\n').next().map(str::trim);
    let after_label = field.rsplit([' ', ':']).next().filter(|word| FIRST_KEYS.contains(word));
    [Some(&*unbroken), last_line, after_label].into_iter().flatten().find(is_key).map(str::to_owned)
}

fn undo(fields: &mut Vec<Field>, count: &str) {
    fields.truncate(fields.len().saturating_sub(count.trim().parse().unwrap_or(1)));
}

impl Table<'_> {
    fn finish(self, entries: &mut Entries) -> Result<(), InputError> {
        let Some((line, text)) = self.deal else { return Ok(()) };
        let heading = self.heading.filter(|heading| heading.to_ascii_lowercase().contains("board"));
        let number = [heading, self.room, self.heading].into_iter().flatten().find_map(words::number);
        let deal = deal(text).map_err(|fault| fault.at(line));
        let whole = deal.clone().and_then(|deal| whole_deal(line, deal, number, self.vulnerable, &entries.typed));
        let board = deal.and_then(|deal| board(line, deal, self.vulnerable, &self.calls, &self.cards, &entries.typed));
        entries.push(number, board, whole)
    }
}

/// A digit for the dealer, then the hands clockwise from South.
fn deal(text: &str) -> Result<(Hands, Option<Seat>), Fault> {
    let text = text.trim();
    let dealer = text.chars().next().and_then(|c| "1234".find(c)).map(|places| Seat::South.after(places));
    let hands = text.strip_prefix(['0', '1', '2', '3', '4']).unwrap_or(text);
    Ok((words::clockwise(Seat::South, hands.split(',').map(words::lettered_hand), text)?, dealer))
}

fn vulnerability(field: Option<Field>) -> Result<[bool; 2], InputError> {
    let (line, text) = field.unwrap_or_default();
    words::vulnerability(text.trim()).map_err(|fault| fault.at(line))
}

pub(super) fn whole_deal(
    line: usize,
    (hands, dealer): (Hands, Option<Seat>),
    number: Option<u32>,
    vulnerable: Option<Field>,
    typed: &Typed,
) -> Result<Deal, InputError> {
    typed.deal(hands, number, dealer, vulnerability(vulnerable)?).map_err(|fault| fault.at(line))
}

/// Also serves links, which spell calls and cards the same way.
pub(super) fn board(
    line: usize,
    (hands, dealer): (Hands, Option<Seat>),
    vulnerable: Option<Field>,
    calls: &[Field],
    cards: &[Field],
    typed: &Typed,
) -> Result<Board, InputError> {
    let hands = draft::complete(hands).map_err(|fault| fault.at(line))?;
    let vulnerable = vulnerability(vulnerable)?;
    let mut auction = Auction::default();
    let mut stated = None;
    for &(line, text) in calls {
        match stated_contract(text) {
            Some(contract) => stated = Some(contract),
            None => words::calls(&text.replace('\n', ""))
                .and_then(|calls| draft::bid(&mut auction, dealer, calls))
                .map_err(|fault| fault.at(line))?,
        }
    }
    let reached = stated.map_or_else(|| draft::outcome(&auction, !cards.is_empty()), Ok);
    let given = typed.stated(dealer).map_err(|fault| fault.at(None))?;
    let contract = given.contract.map_or_else(|| reached.clone().map(|reached| reached.0), Ok);
    let contract = contract.map_err(|fault| fault.at(line))?;
    let (own_contract, own_declarer) = reached.ok().unzip();
    let declarer = given.declarer.or(own_declarer).ok_or(Fault::NoDeclarer.at(line))?;
    let vulnerable = typed.vulnerable.unwrap_or(vulnerable);
    let mut draft = Draft::new(hands, (contract, declarer), vulnerable, given.auction.unwrap_or(auction));
    if typed.replaces_play(&draft, own_contract, own_declarer) {
        return typed.play(draft).map_err(|fault| fault.at(None));
    }
    for &(line, text) in cards {
        let played = words::cards(&text.replace('\n', ""))
            .and_then(|cards| cards.into_iter().try_for_each(|card| draft.play(card)));
        played.map_err(|fault| fault.at(line))?;
    }
    Ok(draft.board)
}

/// `-4se` in place of an auction: four spades by East.
fn stated_contract(text: &str) -> Option<(Contract, Seat)> {
    let text = text.trim().strip_prefix('-')?;
    let (contract, declarer) = text.split_at_checked(text.len().checked_sub(1)?)?;
    Contract::parse(contract).zip(Seat::parse(declarer))
}
