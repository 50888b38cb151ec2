//! The board that `bridge` is given.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use tr::tr;
use tracing::info;
use yomiai_engine::bridge::{self, Board, Entry, Parts};

use crate::cli::files;
use crate::render::words::{Noun, counted};
use crate::settings::{BadInput, values};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// A PBN or LIN file, a BBO hand-viewer link, or - for standard input
    #[arg(required_unless_present = "deal", conflicts_with = "deal")]
    file: Option<PathBuf>,
    /// Take the board with this number [default: the first that can be played]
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

    pub fn board(&self) -> Result<Board> {
        let Some(path) = &self.file else { return self.parts().board().context(BadInput) };
        let text = path.to_string_lossy();
        let is_link = !path.exists() && (text.contains("://") || text.contains('|'));
        let read = || {
            let bytes = if is_link { text.as_bytes().to_vec() } else { files::read(path, bridge::MAX_INPUT_BYTES)? };
            match self.choose(self.parts().boards(&bytes)?)?.board {
                Err(why) if why.lacks_contract() => Err(anyhow!(tr!("{why}; add --contract and --declarer", why))),
                board => Ok(board?),
            }
        };
        read().with_context(|| if is_link { tr!("the link") } else { files::name(path) }).context(BadInput)
    }
}
