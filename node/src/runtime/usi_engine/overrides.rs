//! The files by which YaneuraOu, and the engines made from it, fix options. `setoption` cannot change what they name.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::allowance::{self, Allowance};
use super::options::{Declared, Setting};
use super::process::Fault;
use crate::platform;

/// Beside the program.
pub const ENGINE_FILE: &str = "engine_options.txt";
/// In the folder that `EvalDir` names.
pub const EVALUATION_FILE: &str = "eval_options.txt";
const FILE_BYTES: u64 = 1 << 20;

/// An option that is fixed.
#[derive(Clone, Debug)]
pub struct Override {
    pub setting: Setting,
    pub file: PathBuf,
}

/// What a file fixes. A file that cannot be read fixes nothing, for the engine either.
pub fn read(file: &Path) -> Vec<Override> {
    let mut bytes = Vec::new();
    if file.is_file() {
        let _ = File::open(file).and_then(|file| file.take(FILE_BYTES).read_to_end(&mut bytes));
    }
    let text = platform::decode_line(&bytes);
    let mut overrides = Vec::new();
    for setting in text.trim_start_matches('\u{feff}').split(['\n', '\r']).filter_map(parse_line) {
        add(&mut overrides, Override { setting, file: file.to_owned() });
    }
    overrides
}

/// `NAME VALUE`, `NAME=VALUE`, or a declaration with another default.
fn parse_line(line: &str) -> Option<Setting> {
    let line = line.replace('=', " ");
    if let Some(Declared { name, default, .. }) = Declared::parse(&line) {
        return Some(Setting::new(&name, default?));
    }
    let mut words = line.split_ascii_whitespace();
    Some(Setting::new(words.next()?, words.next().unwrap_or_default()))
}

/// What the engine itself says of an override. That is the only way to know of one if it is started by a script.
pub fn parse_report(line: &str) -> Option<Override> {
    let (name, value) = line.strip_prefix("info string engine option override. name = ")?.split_once(" , value =")?;
    Some(Override { setting: Setting::new(name, value.trim()), file: ENGINE_FILE.into() })
}

/// Adds an override unless its option is fixed already, and says whether it did.
pub fn add(overrides: &mut Vec<Override>, new: Override) -> bool {
    let is_new = !overrides.iter().any(|old| old.setting.name.eq_ignore_ascii_case(&new.setting.name));
    overrides.extend(is_new.then_some(new));
    is_new
}

/// The settings that are in force.
pub fn applied(settings: &[Setting], overrides: &[Override]) -> Vec<Setting> {
    settings.iter().chain(overrides.iter().map(|fixed| &fixed.setting)).cloned().collect()
}

/// Refuses an override that takes more of the machine than the `planned` settings do, and more than is allowed.
pub fn check(planned: &[Setting], overrides: &[Override], allowance: Allowance) -> Result<(), Fault> {
    let usual = allowance::usage(planned);
    let usage = allowance::usage(&applied(planned, overrides));
    let raises = |fixed: &&Override| {
        let alone = allowance::usage(&applied(planned, std::slice::from_ref(fixed)));
        if usage.threads > allowance.threads.max(usual.threads) {
            alone.threads > usual.threads
        } else {
            usage.megabytes > allowance.megabytes.max(usual.megabytes) && alone.megabytes > usual.megabytes
        }
    };
    match overrides.iter().find(raises) {
        Some(Override { setting, file }) => {
            Err(Fault::Overridden { file: file.clone(), setting: setting.clone(), allowance })
        }
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_a_line_is_read_and_the_first_for_an_option_counts() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let text = "\u{feff}Threads 8\r\n\r\nUSI_Hash=4096\r\noption name FV_SCALE type spin default 24 min 1 max 128\nthreads 2";
        std::fs::write(&file, text).unwrap();
        let settings: Vec<String> = read(file.path()).iter().map(|fixed| fixed.setting.to_string()).collect();
        assert_eq!(settings, ["Threads=8", "USI_Hash=4096", "FV_SCALE=24"]);
    }
}
