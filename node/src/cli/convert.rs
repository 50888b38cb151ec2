//! `convert`: game records from any format into another.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use tr::tr;
use tracing::warn;
use yomiai_engine::record::{self, Format, Record};
use yomiai_engine::shogi::Game;

use super::{files, position};
use crate::render::terminal;
use crate::settings::BadInput;

#[derive(clap::Args)]
#[command(mut_arg("words", |input| input.required(true).value_name("RECORD").help(INPUT)))]
#[command(mut_arg("ply", |ply| ply.help("Write only the main line's first N moves, or with --to bod the position after them")))]
#[command(mut_arg("game", |game| game.help("Write only this game of a file that has several")))]
pub struct Args {
    #[command(flatten)]
    input: position::Args,
    /// usi, kif, kifu, ki2, ki2u, csa, jkf or bod [default: by the name of --output]
    #[arg(long, value_name = "FORMAT", required_unless_present = "output")]
    to: Option<Format>,
    /// Write to this file, in Shift_JIS where the format has it [default: standard output, in UTF-8]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Let the output replace the input
    #[arg(long)]
    overwrite: bool,
}

const INPUT: &str = "A KIF, KI2, CSA, JKF, BOD or SFEN file, - for standard input, or a USI position";

pub fn run(args: &Args) -> Result<()> {
    let output = args.output.as_deref().filter(|path| !files::is_standard(path));
    let format = args.to.or_else(|| files::format_of(output?));
    let format =
        format.ok_or_else(|| anyhow!(tr!("the output's name does not show its format; add --to")).context(BadInput))?;
    let input = args.input.file().filter(|_| !args.overwrite);
    output.iter().try_for_each(|path| files::check_output(path, input.as_slice()))?;

    let mut records = args.input.records()?;
    for record in
        records.iter_mut().filter(|record| args.input.has_ply() || format == Format::Bod && record.plies() > 0)
    {
        let game = args.input.cut(record)?;
        *record = position::abridged(record, &if format == Format::Bod { Game::new(*game.position()) } else { game });
    }
    if format == Format::Csa && records.iter().any(Record::has_variations) {
        warn!("{}", tr!("CSA cannot hold variations, so they are left out"));
    }
    match output {
        Some(path) => files::write_records(path, &records, format),
        None => Ok(terminal::say(record::to_text(&records, format).context(BadInput)?.trim_end_matches('\n'))?),
    }
}
