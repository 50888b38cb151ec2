//! What a review reads, and where its results go.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use tr::tr;
use tracing::warn;
use yomiai_core::jobs::analysis::{Limit, Request};
use yomiai_engine::record::{Format, Record};
use yomiai_engine::shogi::Game;

use super::Args;
use crate::cli::files;
use crate::settings::BadInput;

/// In the names of results, by which a later review of the folder knows to pass them over.
const MARK: &str = ".review";

/// One input file.
pub struct Input {
    pub path: PathBuf,
    /// Each with its main line.
    pub games: Vec<(Record, Game)>,
    /// Where the annotated record goes.
    pub output: PathBuf,
    pub format: Format,
    pub report: PathBuf,
}

impl Input {
    fn check_outputs(&self, protected: &[&Path]) -> Result<()> {
        files::check_output(&self.output, protected)?;
        files::check_output(&self.report, protected)
    }

    /// Gives the outputs other names if they are taken. Part of a review must not replace a whole one, or the input.
    pub fn spare_earlier_outputs(&mut self) {
        if self.output.is_file() || self.report.is_file() {
            for path in [&mut self.output, &mut self.report] {
                let ending = path.extension().unwrap_or_default().to_owned();
                *path = path.with_extension("partial").with_added_extension(ending);
            }
        }
    }
}

/// The inputs, and how many records of a folder could not be read.
pub fn collect(args: &Args) -> Result<(Vec<Input>, usize)> {
    let Some(folder) = args.folder_of_results() else {
        let usual = || args.record.with_file_name(result_name(args.record.file_stem().unwrap_or_default()));
        ensure!(
            args.output.is_some() || !files::is_standard(&args.record),
            anyhow!(tr!("standard input needs -o FILE")).context(BadInput)
        );
        let input = read(&args.record, args.output.clone().unwrap_or_else(usual))?;
        let protected = Some(args.record.as_path()).filter(|_| !args.overwrite);
        input.check_outputs(protected.as_slice())?;
        return Ok((vec![input], 0));
    };

    let mut inputs = Vec::new();
    let mut taken = BTreeSet::new();
    let mut broken = 0;
    for path in list(&args.record).with_context(|| files::name(&args.record)).context(BadInput)? {
        let place = folder.join(path.strip_prefix(&args.record)?);
        let names = [path.file_stem(), path.file_name()]
            .map(|name| place.with_file_name(result_name(name.unwrap_or_default())));
        let output = names.iter().find(|&name| !taken.contains(name)).cloned();
        let output = output.unwrap_or_else(|| names[1].with_extension(format!("{}.kif", inputs.len())));
        match read(&path, output.clone()) {
            Ok(input) => {
                taken.insert(output);
                inputs.push(input);
            }
            Err(why) if files::format_of(&path).is_some() => {
                warn!("{}", tr!("{}; it is left out", crate::settings::causes(&why)));
                broken += 1;
            }
            Err(_) => {}
        }
    }
    ensure!(!inputs.is_empty(), anyhow!(tr!("{} has no game record", args.record.display())).context(BadInput));
    for input in &inputs {
        let parent = input.report.with_file_name("");
        std::fs::create_dir_all(&parent).with_context(|| tr!("cannot make {}", parent.display())).context(BadInput)?;
        input.check_outputs(&[])?;
    }
    Ok((inputs, broken))
}

fn result_name(stem: &std::ffi::OsStr) -> std::ffi::OsString {
    [stem, MARK.as_ref(), ".kif".as_ref()].into_iter().collect()
}

/// The files in a folder and below it, in order, without hidden ones and results.
fn list(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut folders = vec![folder.to_owned()];
    let mut found = Vec::new();
    while let Some(folder) = folders.pop() {
        for entry in folder.read_dir()? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_passed = name.starts_with('.') || name.contains(&format!("{MARK}."));
            match entry.path() {
                _ if is_passed => {}
                path if entry.file_type()?.is_dir() => folders.push(path),
                path => found.extend(path.is_file().then_some(path)),
            }
        }
    }
    found.sort();
    Ok(found)
}

fn read(path: &Path, output: PathBuf) -> Result<Input> {
    let with_game = |record: Record| {
        let game = record.game()?;
        Request::new(game.clone(), Limit::default())?;
        anyhow::Ok((record, game))
    };
    let games = files::records(path)?.into_iter().map(with_game).collect::<Result<_>>();
    let games = games.with_context(|| files::name(path)).context(BadInput)?;
    let is_page =
        output.extension().is_some_and(|ending| ["html", "htm"].iter().any(|page| ending.eq_ignore_ascii_case(page)));
    let report = if is_page { output.clone() } else { output.with_extension("html") };
    let output = if is_page { output.with_extension("kif") } else { output };
    let format = files::format_of(&output).filter(|format| ![Format::Usi, Format::Bod].contains(format));
    Ok(Input { path: path.to_owned(), games, output, format: format.unwrap_or(Format::Kif), report })
}
