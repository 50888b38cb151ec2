//! The settings that commands share. Each can be a flag or a line of `config.toml`, and a flag wins.

use std::fmt::Display;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result, anyhow};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use tracing::warn;
use yomiai_bootstrap::{Invite, ListenAddress, Mesh};
use yomiai_protocol::{Identity, limits};

use super::BadInput;
use super::values::{self, Memory, Rate};
use crate::home::{Home, random_identity};
use crate::runtime::Resources;
use crate::traffic::DEFAULT_UPLOAD;

/// The format of `config.toml`. A file that names none is of format 1.
const CONFIG_VERSION: u32 = 1;

#[derive(Debug, Default, clap::Args, Deserialize)]
#[command(next_help_heading = "Node")]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Flags {
    /// The folder of the key, config.toml and the store [default: the system's usual data folder]
    #[arg(long, global = true, env = "YOMIAI_HOME", value_name = "DIR")]
    #[serde(skip)]
    home: Option<PathBuf>,
    /// Join the mesh of this invite or multiaddr; may be repeated
    #[arg(long, global = true, value_name = "INVITE")]
    #[serde(deserialize_with = "one_or_more")]
    join: Vec<Invite>,
    /// Listen only here, as in /ip4/0.0.0.0/tcp/4001; may be repeated
    #[arg(long, global = true, value_name = "MULTIADDR")]
    #[serde(deserialize_with = "one_or_more")]
    listen: Vec<ListenAddress>,
    /// Workers on this machine; 0 only leads [default: every core, but a donor keeps one back]
    #[arg(long, global = true, value_name = "N", value_parser = values::within::<0, { limits::CORES as u64 }>)]
    #[serde(deserialize_with = "number::<_, 0, { limits::CORES as u64 }>")]
    cores: Option<u64>,
    /// Each worker's share of a core [default: 100]
    #[arg(long, global = true, value_name = "PERCENT", value_parser = values::percent)]
    #[serde(deserialize_with = "percent")]
    cpu: Option<u8>,
    /// The memory of all workers together, as in 512MB or 2GB [default: 64MB each]
    #[arg(long, global = true, value_name = "SIZE")]
    #[serde(deserialize_with = "one")]
    memory: Option<Memory>,
    /// The most that this node sends in a second, as in 50KB or 1MB [default: 50KB]
    #[arg(long, global = true, value_name = "RATE")]
    #[serde(deserialize_with = "one")]
    upload: Option<Rate>,
    /// Start once N cores of other machines are there; fail after 30 s
    #[arg(long, global = true, value_name = "N", value_parser = values::within::<0, 1_000_000>)]
    #[serde(alias = "wait_for", deserialize_with = "number::<_, 0, 1_000_000>")]
    wait_for: Option<u64>,
    #[arg(skip)]
    #[serde(rename = "version", deserialize_with = "version")]
    _version: (),
}

/// A value of the file is read as the text of its flag would be.
fn parse<T, E: Error, Why: Display>(value: &toml::Value, read: impl Fn(&str) -> Result<T, Why>) -> Result<T, E> {
    read(&value.as_str().map_or_else(|| value.to_string(), str::to_owned)).map_err(E::custom)
}

fn one<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(file: D) -> Result<Option<T>, D::Error> {
    parse(&toml::Value::deserialize(file)?, T::from_str).map(Some)
}

fn one_or_more<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(file: D) -> Result<Vec<T>, D::Error> {
    let value = toml::Value::deserialize(file)?;
    let values = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
    values.iter().map(|value| parse(value, T::from_str)).collect()
}

fn number<'de, D: Deserializer<'de>, const LEAST: u64, const MOST: u64>(file: D) -> Result<Option<u64>, D::Error> {
    parse(&toml::Value::deserialize(file)?, values::within::<LEAST, MOST>).map(Some)
}

fn percent<'de, D: Deserializer<'de>>(file: D) -> Result<Option<u8>, D::Error> {
    parse(&toml::Value::deserialize(file)?, values::percent).map(Some)
}

fn version<'de, D: Deserializer<'de>>(file: D) -> Result<(), D::Error> {
    match u32::deserialize(file)? {
        CONFIG_VERSION => Ok(()),
        other => Err(D::Error::custom(format!("this Yomiai reads version {CONFIG_VERSION}, not {other}"))),
    }
}

impl Flags {
    fn read(path: &Path) -> Result<Flags> {
        let bytes = match std::fs::read(path) {
            Err(why) if matches!(why.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return Ok(Flags::default());
            }
            read => read.with_context(|| format!("cannot read {}", path.display()))?,
        };
        let fault = |offset: usize, why: &str| {
            let line = 1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count();
            anyhow!("{}, line {line}: {why}", path.display())
        };
        let text = str::from_utf8(&bytes).map_err(|why| fault(why.valid_up_to(), "the file must be saved as UTF-8"))?;
        toml::from_str(text).map_err(|why| fault(why.span().map_or(0, |span| span.start), why.message()))
    }
}

/// The flags and the file together.
pub struct Settings {
    pub home: Home,
    pub join: Vec<Invite>,
    pub listen: Vec<ListenAddress>,
    pub cores: Option<usize>,
    cpu_percent: u8,
    pub memory: Option<usize>,
    /// In bytes a second.
    pub upload: u64,
    pub wait_for: usize,
}

impl Settings {
    pub fn new(flags: Flags) -> Result<Settings> {
        let home = Home::new(flags.home).context(BadInput)?;
        let file = Flags::read(&home.config()).context(BadInput)?;
        Ok(Settings {
            home,
            join: if flags.join.is_empty() { file.join } else { flags.join },
            listen: if flags.listen.is_empty() { file.listen } else { flags.listen },
            cores: flags.cores.or(file.cores).map(|cores| cores as usize),
            cpu_percent: flags.cpu.or(file.cpu).unwrap_or(100),
            memory: flags.memory.or(file.memory).map(|memory| memory.0),
            upload: flags.upload.or(file.upload).map_or(DEFAULT_UPLOAD, |rate| rate.0),
            wait_for: flags.wait_for.or(file.wait_for).unwrap_or(0) as usize,
        })
    }

    pub fn has_mesh(&self) -> bool {
        !self.join.is_empty() || !self.listen.is_empty()
    }

    /// What the node's own workers get, if by default `kept` of the machine's cores are left alone.
    pub fn resources(&self, kept: usize) -> Resources {
        let machine = std::thread::available_parallelism().map_or(1, usize::from);
        let affordable = self.memory.map_or(limits::CORES, |memory| memory / Resources::LEAST_MEMORY);
        let cores = self.cores.unwrap_or(machine.saturating_sub(kept).min(affordable).clamp(1, limits::CORES));
        if cores > affordable {
            warn!(
                "the workers need {} MB at the least, and will use that",
                (cores * Resources::LEAST_MEMORY).div_ceil(1 << 20)
            );
        }
        Resources::new(cores, self.cpu_percent, self.memory.unwrap_or(cores * Resources::DEFAULT_MEMORY))
    }

    /// The node's identity, and its place in the mesh if it was given one. Otherwise no socket is opened.
    pub async fn enter(&mut self) -> Result<(Identity, Option<Mesh>)> {
        if !self.has_mesh() {
            // Alone, the key only signs the node's own results, and a home that cannot be used need not stop it.
            let identity = self.home.identity().or_else(|why| {
                warn!("{why:#}; going on with a temporary key");
                random_identity()
            });
            return Ok((identity?, None));
        }
        let identity = self.home.claim_identity().context(BadInput)?;
        let mesh = Mesh::start(&identity, &self.listen, &self.join).await.context(BadInput)?;
        Ok((identity, Some(mesh)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(config: &[u8], flags: Flags) -> Result<Settings> {
        let home = tempfile::tempdir().unwrap();
        std::fs::write(home.path().join("config.toml"), config).unwrap();
        Settings::new(Flags { home: Some(home.path().into()), ..flags })
    }

    #[test]
    fn the_file_sets_what_the_flags_leave_open() {
        let config = "\u{feff}version = 1\r\ncores = 3\r\ncpu = '40%'\nmemory = '1GB'\nwait-for = 2\njoin = '/ip4/127.0.0.1/tcp/1'\n\
            listen = ['/ip4/127.0.0.1/tcp/0', '/ip4/127.0.0.1/udp/0/quic-v1']";
        let read = settings(config.as_bytes(), Flags { cores: Some(5), ..Flags::default() }).unwrap();
        assert_eq!((read.cores, read.cpu_percent, read.memory, read.wait_for), (Some(5), 40, Some(1 << 30), 2));
        assert_eq!((read.join.len(), read.listen.len()), (1, 2));
    }

    #[test]
    fn a_fault_in_the_file_is_named_with_its_line() {
        for (config, cause) in [
            (&b"cores = 1\ncoers = 2"[..], "line 2: unknown field `coers`"),
            (b"\n\ncpu = 0", "line 3: expected a number from 1 to 100"),
            (b"join = ['nonsense']", "line 1: an invite starts with"),
            (b"version = 2", "line 1: this Yomiai reads version 1, not 2"),
            (b"cores = 1\n# \xff", "line 2: the file must be saved as UTF-8"),
        ] {
            let message = format!("{:#}", settings(config, Flags::default()).err().unwrap());
            assert!(message.contains(cause), "{message}");
        }
    }
}
