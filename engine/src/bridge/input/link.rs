//! Links to BBO's hand viewer, one a line. A link carries either LIN or a parameter for each part of the board.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

use super::parts::Typed;
use super::{Entries, Fault, InputError, lin, words};
use crate::bridge::board::Hands;
use crate::bridge::{Board, Seat};

type Parameters = BTreeMap<String, String>;

/// The query of the link in a line. What follows a bar is LIN's chat, which may mention other boards.
pub(super) fn query(line: &str) -> Option<&str> {
    let (address, query) = line.split_once('?')?;
    let address = address.to_ascii_lowercase();
    let is_link = ["http", "www.", "handviewer"].iter().any(|mark| address.contains(mark));
    (is_link && !address.contains('|')).then_some(query)
}

pub(super) fn read(text: &str, entries: &mut Entries) -> Result<(), InputError> {
    for (line, query) in (1..).zip(text.lines()).filter_map(|(line, text)| Some((line, query(text)?))) {
        // In a page's source, the link ends with its attribute.
        let query = ["\">", "\" ", "</"]
            .iter()
            .fold(query, |query, end| query.split(end).next().filter(|link| !link.contains('|')).unwrap_or(query));
        let query = query.trim_end_matches([' ', '"', '\'', '>']).replace("&amp;", "&");
        let lower = query.to_ascii_lowercase();
        // LIN runs to the end of the link, as its names and chat may hold a bare `&`.
        if let Some(start) = lower.starts_with("lin=").then_some(4).or(lower.find("&lin=").map(|start| start + 5)) {
            lin::read(&unescape(&query[start..]), line, entries)?;
            continue;
        }
        let pairs = lower.split('&').filter_map(|pair| pair.split_once('='));
        let parameters: Parameters = pairs.map(|(key, value)| (key.to_owned(), unescape(value))).collect();
        if parameters.keys().any(|key| Seat::parse(key).is_some()) {
            let number = parameters.get("b").and_then(|label| words::number(label));
            let vulnerable = parameters.get("v").map(|text| (line, text.as_str()));
            let whole = deal(line, &parameters)
                .and_then(|deal| lin::whole_deal(line, deal, number, vulnerable, &entries.typed));
            entries.push(number, board(line, &parameters, &entries.typed), whole)?;
        }
    }
    Ok(())
}

/// With its dealer.
fn deal(line: usize, parameters: &Parameters) -> Result<(Hands, Option<Seat>), InputError> {
    let get = |key: &str| parameters.get(key).map_or("", String::as_str);
    let hands = ["n", "e", "s", "w"].into_iter().map(|key| words::lettered_hand(get(key)));
    let hands = words::clockwise(Seat::North, hands, "").map_err(|fault| fault.at(line))?;
    // With no dealer given, take the one of the board's number, or of board 1.
    let usual = Seat::West.after(words::number(get("b")).unwrap_or(1) as usize % 4);
    let dealer = if get("d").is_empty() { usual } else { words::seat(get("d")).map_err(|fault| fault.at(line))? };
    Ok((hands, Some(dealer)))
}

fn board(line: usize, parameters: &Parameters, typed: &Typed) -> Result<Board, InputError> {
    let get = |key: &str| parameters.get(key).map_or("", String::as_str);
    let deal = deal(line, parameters)?;
    let [calls, cards] = ["a", "p"].map(|key| without_remarks(get(key)).map_err(|fault| fault.at(line)));
    let calls = calls?;
    let cards = cards?;
    let cards = (!cards.is_empty()).then_some((line, cards.as_str()));
    lin::board(line, deal, Some((line, get("v"))), &[(line, &calls)], cards.as_slice(), typed)
}

/// Drops explanations in parentheses and comments in braces.
fn without_remarks(mut text: &str) -> Result<String, Fault> {
    let mut kept = String::new();
    while let Some(start) = text.find(['(', '{']) {
        kept += &text[..start];
        let close = if text[start..].starts_with('(') { ')' } else { '}' };
        text = text[start..].split_once(close).ok_or(Fault::Unclosed("a remark"))?.1;
    }
    Ok(kept + text)
}

/// Undoes percent-encoding. Line ends become spaces, so that every fault is reported on the link's own line.
fn unescape(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().replace(['+', '\n', '\r'], " ")
}
