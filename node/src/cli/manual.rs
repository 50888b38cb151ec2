//! `completions` and `manual`: what a shell and `man` need, made from the command definitions.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Command;
use clap_complete::Shell;
use tr::tr;

use crate::settings::BadInput;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  yomiai completions bash > ~/.local/share/bash-completion/completions/yomiai
  yomiai completions fish > ~/.config/fish/completions/yomiai.fish")]
pub struct CompletionsArgs {
    /// The shell to print them for
    shell: Shell,
}

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  yomiai manual | man -l -
  yomiai manual -o ~/.local/share/man/man1")]
pub struct Args {
    /// Write a page for every command into this folder, instead of printing the main page
    #[arg(long, short, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

pub fn completions(args: &CompletionsArgs, mut command: Command) -> Result<()> {
    // The generator panics if it cannot write, as when its reader has gone.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "yomiai", &mut script);
    Ok(io::stdout().write_all(&script)?)
}

pub fn run(args: &Args, command: Command) -> Result<()> {
    let command = command.disable_help_subcommand(true);
    let Some(folder) = &args.output else { return Ok(clap_mangen::Man::new(command).render(&mut io::stdout())?) };
    let written = std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(command, folder));
    written.with_context(|| tr!("cannot write into {}", folder.display())).context(BadInput)
}
