//! The command that the donor has chosen, and the identity of what it runs.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf, absolute};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};
use tempfile::TempDir;
use tr::tr;
use yomiai_protocol::EngineId;

use super::options::{self, Declared, Setting};
use super::overrides::{self, Override};
use super::setup;
use crate::platform;

const GPS_HOMES: [&str; 2] = ["GPSSHOGI_HOME", "OSL_HOME"];

#[derive(Clone, Debug)]
pub struct Program {
    path: PathBuf,
    arguments: Vec<String>,
    /// Where it runs.
    folder: PathBuf,
    pub(super) settings: Vec<Setting>,
}

impl Program {
    /// `command` is split as a shell would, except that a path with spaces at its start needs no quotes.
    pub fn new(command: &str, settings: &[Setting]) -> Result<Program> {
        let command = command.trim();
        let ends = command.match_indices(' ').map(|(end, _)| end).chain([command.len()]).rev();
        let unquoted = ends.map(|end| command.split_at(end)).find(|(name, _)| Path::new(name).is_file());
        let (first, rest) = unquoted.map_or((None, command), |(name, rest)| (Some(name.to_owned()), rest));
        let rest = platform::split_command(rest)
            .with_context(|| tr!("the engine's command has an unmatched quote: {command}", command))?;
        let mut arguments: Vec<String> = first.into_iter().chain(rest).collect();
        ensure!(!arguments.is_empty(), tr!("the engine's command is empty"));
        let name = arguments.remove(0);
        let found = platform::find_program(&name);
        let path =
            absolute(found.with_context(|| tr!("cannot find the engine '{name}', as a file or on the PATH", name))?)?;

        // Engines look for their evaluation where GUIs start them: in their own folder. Arguments may be paths from here.
        let is_alone = arguments.is_empty() && Path::new(&name).is_file();
        let folder = if is_alone { path.with_file_name("") } else { absolute(".")? };
        Ok(Program { path, arguments, folder, settings: settings.to_vec() })
    }

    /// What runs it, and a folder that must be kept for as long as it does.
    pub(super) fn command(&self) -> (Command, Option<TempDir>) {
        let mut command = Command::new(&self.path);
        command.args(&self.arguments).current_dir(&self.folder);
        let home = self.stand_in_home();
        command.envs(home.iter().flat_map(|home| GPS_HOMES.map(|name| (name, home.path()))));
        (command, home)
    }

    /// `gpsusi` saves every option that it is given into its home, which must not change what the donor's GUI gets.
    fn stand_in_home(&self) -> Option<TempDir> {
        self.path.file_stem().filter(|&name| name == "gpsusi")?;
        let usual = [self.path.with_file_name("../share/gpsshogi-data"), self.path.with_file_name("")];
        let mut homes = GPS_HOMES.iter().filter_map(std::env::var_os).map(PathBuf::from).chain(usual);
        let data = homes.find(|home| home.join("data").is_dir())?.join("data");
        let home = TempDir::new().ok()?;
        platform::link_folder(&absolute(data).ok()?, &home.path().join("data")).ok().map(|()| home)
    }

    /// What the file beside the program fixes.
    pub(super) fn own_overrides(&self) -> Vec<Override> {
        overrides::read(&self.path.with_file_name(overrides::ENGINE_FILE))
    }

    /// What the file in its evaluation's folder fixes, given the settings in force.
    pub(super) fn evaluation_overrides(&self, declared: &[Declared], settings: &[Setting]) -> Vec<Override> {
        let Some(option) = options::find(declared, "EvalDir") else { return Vec::new() };
        let folder = options::chosen(settings, &[&option.name]).or(option.default.as_deref()).unwrap_or_default();
        overrides::read(&self.path.with_file_name("").join(folder).join(overrides::EVALUATION_FILE))
    }

    /// A hash of the program, its name and arguments, and the options that can change a score. Files count by their content,
    /// so the same engine has the same identity wherever it is installed.
    pub(super) fn identity(&self, name: &str, declared: &[Declared], settings: &[Setting]) -> io::Result<EngineId> {
        let content = |text: &str, may_be_folder: bool| {
            let places = [self.folder.join(text), self.path.with_file_name("").join(text)];
            let exists = |place: &&PathBuf| place.is_file() || may_be_folder && !text.is_empty() && place.is_dir();
            places.iter().find(exists).map_or_else(|| Ok(text.as_bytes().to_vec()), |place| digest(place))
        };
        let mut parts = vec![b"usi".to_vec(), digest(&self.path)?, name.into()];
        for argument in &self.arguments {
            parts.push(content(argument, false)?);
        }
        for (option, value) in setup::scoring(declared, settings) {
            parts.extend([content(&value, options::names_evaluation(&option))?, option.into_bytes()]);
        }
        Ok(EngineId::of(&parts.iter().map(Vec::as_slice).collect::<Vec<_>>()))
    }
}

/// Of a file, or of the files directly in a folder.
fn digest(path: &Path) -> io::Result<Vec<u8>> {
    let mut files = vec![path.to_owned()];
    if path.is_dir() {
        files = path.read_dir()?.flatten().map(|entry| entry.path()).filter(|file| file.is_file()).collect();
        files.retain(|file| file.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b".")));
        files.sort();
    } else {
        // dlshogi takes the defaults of its search from `model.onnx.ini`.
        files.extend(Some(path.with_added_extension("ini")).filter(|defaults| defaults.is_file()));
    }
    let mut hash = Sha256::new();
    let mut buffer = vec![0; 1 << 16];
    for file in files {
        let mut file = File::open(file)?;
        while let count @ 1.. = file.read(&mut buffer)? {
            hash.update(&buffer[..count]);
        }
    }
    Ok(hash.finalize().to_vec())
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_identity_follows_content_and_scoring_options_but_not_places() {
        let declared = [
            "EvalDir type string default eval",
            "Threads type spin default 4 min 1 max 9",
            "Contempt type spin default 2",
        ]
        .map(|text| Declared::parse(&format!("option name {text}")).unwrap());
        let identity = |program: &str, weights: &str, setting: &str| {
            let place = tempfile::tempdir().unwrap();
            let folder = place.path().join("my engines");
            std::fs::create_dir_all(folder.join("eval")).unwrap();
            std::fs::write(folder.join("an engine"), program).unwrap();
            std::fs::write(folder.join("eval/nn.bin"), weights).unwrap();
            let command = format!("{} -N '1 2'", folder.join("an engine").display());
            let program = Program::new(&command, &[setting.parse().unwrap()]).unwrap();
            assert_eq!(program.arguments, ["-N", "1 2"]);
            program.identity("Engine", &declared, &program.settings).unwrap()
        };
        let usual = identity("code", "weights", "Threads=1");
        assert_eq!([identity("code", "weights", "threads=2"), identity("code", "weights", "contempt=2")], [usual; 2]);
        for [program, weights, setting] in
            [["other", "weights", "Threads=1"], ["code", "other", "Threads=1"], ["code", "weights", "Contempt=3"]]
        {
            assert_ne!(identity(program, weights, setting), usual);
        }
    }
}
