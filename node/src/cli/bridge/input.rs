//! The board that `bridge` is given.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use tr::tr;
use tracing::{info, warn};
use yomiai_engine::bridge::{self, Board, Deal, Entry, Parts};

use crate::cli::files;
use crate::render::words::{Noun, counted};
use crate::settings::{BadInput, values};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// A PBN or LIN file, a BBO hand-viewer link, or - for standard input
    #[arg(required_unless_present = "deal", conflicts_with = "deal")]
    pub file: Option<PathBuf>,
    /// Take the board with this number [default: the first that can be played; with --par, all]
    #[arg(long, value_name = "N", requires = "file", value_parser = values::within::<1, { u32::MAX as u64 }>)]
    board: Option<u64>,
    /// Where the file has that board several times, take this one of them [default: the first that played it]
    #[arg(long, value_name = "N", requires = "board", value_parser = values::within::<1, { u32::MAX as u64 }>)]
    table: Option<u64>,
    /// The hands as dealt, with - for an unknown one, as in 'N:K954.AQ3.K42.Q43 - AJ32.K42.AQ3.AK2 -'
    #[arg(long, value_name = "PBN", help_heading = TYPED)]
    deal: Option<String>,
    /// As in 3NT or 4SX
    #[arg(long, help_heading = TYPED)]
    contract: Option<String>,
    /// N, E, S or W
    #[arg(long, value_name = "SEAT", help_heading = TYPED)]
    declarer: Option<String>,
    /// The cards played so far, in order, as in 'HJ H3'
    #[arg(long, value_name = "CARDS", help_heading = TYPED)]
    play: Option<String>,
    /// As in '1NT P 3NT AP'; it can stand in for the contract and declarer
    #[arg(long, value_name = "CALLS", help_heading = TYPED)]
    auction: Option<String>,
    /// Who called first
    #[arg(long, value_name = "SEAT", help_heading = TYPED)]
    dealer: Option<String>,
    /// None, NS, EW or All [default: None]
    #[arg(long, value_name = "SIDE", help_heading = TYPED)]
    vulnerable: Option<String>,
}

const TYPED: &str = "A deal without a file, or parts in place of a file's own";

pub struct Deals {
    /// What they were read from.
    pub file: Vec<u8>,
    /// With their numbers.
    pub boards: Vec<(Option<u32>, Deal)>,
}

/// A board that was passed out, or has no contract, is no use.
fn first_played(entries: &[Entry]) -> usize {
    entries.iter().position(|entry| entry.board.is_ok()).unwrap_or(0)
}

impl Args {
    /// A board goes by its number in the file, and where none has that number, by its place.
    fn choose(&self, mut entries: Vec<Entry>) -> Result<Entry> {
        let count = entries.len();
        let Some(number) = self.board else {
            if count > 1 {
                info!(
                    "{}",
                    tr!(
                        "the file has {count} boards, and this is the first that can be played; --board N takes another",
                        count
                    )
                );
            }
            return Ok(entries.swap_remove(first_played(&entries)));
        };
        let mut tables: Vec<Entry> = entries.extract_if(.., |entry| entry.number == Some(number as u32)).collect();
        if tables.is_empty() {
            let entry = entries.into_iter().nth(number as usize - 1);
            let entry = entry.ok_or_else(|| {
                anyhow!(tr!("there is no board {number}: it has {}", counted(count, Noun::Board), number))
            })?;
            entry.number.inspect(|own| {
                info!(
                    "{}",
                    tr!(
                        "no board has the number {number}, so this is board {own}, which is in that place",
                        number,
                        own
                    )
                )
            });
            tables.push(entry);
        } else if tables.len() > 1 && self.table.is_none() {
            info!(
                "{}",
                tr!(
                    "{} tables have this board, and this is the first that played it; --table N takes another",
                    tables.len()
                )
            );
        }
        let count = tables.len();
        let index = self.table.map_or(first_played(&tables), |table| table as usize - 1);
        tables
            .into_iter()
            .nth(index)
            .ok_or_else(|| anyhow!(tr!("board {number} was played at {}", counted(count, Noun::Table), number)))
    }

    fn parts(&self) -> Parts<'_> {
        let mut parts = Parts::default();
        parts.deal = self.deal.as_deref().unwrap_or_default();
        parts.contract = self.contract.as_deref().unwrap_or_default();
        parts.declarer = self.declarer.as_deref().unwrap_or_default();
        parts.play = self.play.as_deref().unwrap_or_default();
        parts.auction = self.auction.as_deref().unwrap_or_default();
        parts.dealer = self.dealer.as_deref().unwrap_or_default();
        parts.vulnerable = self.vulnerable.as_deref().unwrap_or_default();
        parts
    }

    /// What `take` makes of the file's bytes and boards. Its errors name the file.
    fn read<T>(&self, path: &Path, take: impl FnOnce(Vec<u8>, Vec<Entry>) -> Result<T>) -> Result<T> {
        let text = path.to_string_lossy();
        let is_link = !path.exists() && (text.contains("://") || text.contains('|'));
        let read = || {
            let bytes = if is_link { text.as_bytes().to_vec() } else { files::read(path, bridge::MAX_INPUT_BYTES)? };
            let entries = self.parts().boards(&bytes)?;
            take(bytes, entries)
        };
        read().with_context(|| if is_link { tr!("the link") } else { files::name(path) }).context(BadInput)
    }

    pub fn board(&self) -> Result<Board> {
        let Some(path) = &self.file else { return self.parts().board().context(BadInput) };
        self.read(path, |_, entries| match self.choose(entries)?.board {
            Err(why) if why.lacks_contract() => Err(anyhow!(tr!("{why}; add --contract and --declarer", why))),
            board => Ok(board?),
        })
    }

    /// The board that is asked for, or else every one that has all four hands.
    pub fn deals(&self) -> Result<Deals> {
        let Some(path) = &self.file else {
            return Ok(Deals { file: Vec::new(), boards: vec![(None, self.parts().whole_deal().context(BadInput)?)] });
        };
        self.read(path, |file, entries| {
            let entries = if self.board.is_some() { vec![self.choose(entries)?] } else { entries };
            let mut boards = Vec::new();
            let mut faults = Vec::new();
            for Entry { number, deal, .. } in entries {
                deal.map_or_else(|why| faults.push(why), |deal| boards.push((number, deal)));
            }
            if boards.is_empty() && !faults.is_empty() {
                return Err(faults.swap_remove(0).into());
            }
            faults.iter().for_each(|why| warn!("{}", tr!("a board is left out: {why}", why)));
            Ok(Deals { file, boards })
        })
    }
}
