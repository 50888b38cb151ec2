//! The settings that commands share. Each can be a flag or a line of `config.toml`, and a flag wins.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result, anyhow};
use clap::builder::{OsStringValueParser, TypedValueParser};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use tr::tr;
use yomiai_bootstrap::ListenAddress;
use yomiai_core::leasing::{EngineName, Weight};
use yomiai_engine::eval::FvScale;
use yomiai_protocol::{PeerKey, limits};

use super::values::{self, Memory, Rate, Room};
use crate::language::{Language, english_or};
use crate::runtime::ProtectedInvite;
use crate::runtime::usi_engine::Setting;

/// The format of `config.toml`. A file that names none is of format 1.
const CONFIG_VERSION: u32 = 1;

#[derive(Clone, Debug, Default, clap::Args, Deserialize)]
#[command(next_help_heading = "Node")]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Flags {
    /// The folder of the key, config.toml and the store [default: the system's usual data folder]
    #[arg(long, global = true, env = "YOMIAI_HOME", value_name = "DIR")]
    #[serde(skip)]
    pub home: Option<PathBuf>,
    /// Join the mesh of this invite or multiaddr; may be repeated
    #[arg(long, global = true, value_name = "INVITE", value_parser = UnquotedInvite)]
    #[serde(deserialize_with = "one_or_more")]
    pub join: Vec<ProtectedInvite>,
    /// Listen only here, as in /ip4/0.0.0.0/tcp/4001; may be repeated
    #[arg(long, global = true, value_name = "MULTIADDR")]
    #[serde(deserialize_with = "one_or_more")]
    pub listen: Vec<ListenAddress>,
    /// Find peers on the LAN; --lan=false does not [default: on for donate and host, and in a cluster with no address to join]
    #[arg(long, global = true, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true)]
    pub lan: Option<bool>,
    /// Ask the router to forward the ports
    #[arg(long, global = true, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true)]
    pub upnp: Option<bool>,
    /// Where others reach this node, if a router forwards that address to it; may be repeated
    #[arg(long, global = true, value_name = "MULTIADDR")]
    #[serde(deserialize_with = "one_or_more")]
    pub external: Vec<ListenAddress>,
    /// Take a private cluster's secret from this file, which holds its invite
    #[arg(long, global = true, value_name = "FILE")]
    #[serde(alias = "secret_file")]
    pub secret_file: Option<PathBuf>,
    /// Believe this peer's results without checks; may be repeated
    #[arg(long, global = true, value_name = "PEER")]
    #[serde(deserialize_with = "one_or_more")]
    pub trusted: Vec<PeerKey>,
    /// As a donor, serve this peer's jobs before all others; may be repeated
    #[arg(long, global = true, value_name = "PEER")]
    #[serde(deserialize_with = "one_or_more")]
    pub owner: Vec<PeerKey>,
    /// What others call this machine [default: in a private cluster its host name, and else none]
    #[arg(long, global = true, value_name = "NAME")]
    pub name: Option<String>,
    /// As a donor, serve this public game before all but the owner: its host's peer id, or a part of its title
    #[arg(long, global = true, alias = "favor", value_name = "GAME")]
    pub favour: Option<String>,
    /// Workers on this machine; 0 only leads [default: every core, but a donor keeps one back]
    #[arg(long, global = true, value_name = "N", value_parser = values::within::<0, { limits::CORES as u64 }>)]
    #[serde(deserialize_with = "number::<_, 0, { limits::CORES as u64 }>")]
    pub cores: Option<u64>,
    /// Each worker's share of a core [default: 100]
    #[arg(long, global = true, value_name = "PERCENT", value_parser = values::percent)]
    #[serde(deserialize_with = "percent")]
    pub cpu: Option<u8>,
    /// The memory of all workers together, as in 512MB or 2GB; a network file is on top of that [default: 64MB each]
    #[arg(long, global = true, value_name = "SIZE")]
    #[serde(deserialize_with = "one")]
    pub memory: Option<Memory>,
    /// The most that this node sends in a second, as in 50KB or 1MB [default: 50KB, more for a master of hundreds, and no limit within a LAN]
    #[arg(long, global = true, value_name = "RATE")]
    #[serde(deserialize_with = "one")]
    pub upload: Option<Rate>,
    /// Start once N cores of other machines are there; fail after 30 s
    #[arg(long, global = true, value_name = "N", value_parser = values::within::<0, 1_000_000>)]
    #[serde(alias = "wait_for", deserialize_with = "number::<_, 0, 1_000_000>")]
    pub wait_for: Option<u64>,
    /// As a donor, pause while the machine runs on its battery
    #[arg(long, global = true, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true)]
    #[serde(alias = "pause_on_battery")]
    pub pause_on_battery: Option<bool>,
    /// As a donor or bootstrap node, serve Prometheus metrics here, as in 127.0.0.1:9184
    #[arg(long, global = true, value_name = "ADDR")]
    #[serde(deserialize_with = "one")]
    pub metrics: Option<SocketAddr>,
    /// Evaluate with this network in place of the embedded one: an nn.bin, a folder that has one, or a Yomiai network
    #[arg(long, global = true, value_name = "FILE", value_parser = OsStringValueParser::new().map(PathBuf::from), help_heading = "Engines")]
    pub network: Option<PathBuf>,
    /// The FV_SCALE of that nn.bin [default: what eval_options.txt beside it says, or else 16]
    #[arg(long, global = true, value_name = "N", help_heading = "Engines")]
    #[serde(alias = "fv_scale", deserialize_with = "one")]
    pub fv_scale: Option<FvScale>,
    /// As a master, let donors fetch that network; only if its licence allows [default: on in a private cluster]
    #[arg(long, global = true, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true, help_heading = "Engines")]
    #[serde(alias = "share_network")]
    pub share_network: Option<bool>,
    /// As a donor, the most disk and memory for networks fetched from masters; 0 fetches none [default: 256MB]
    #[arg(long, global = true, value_name = "SIZE", help_heading = "Engines")]
    #[serde(deserialize_with = "one")]
    pub downloads: Option<Room>,
    /// As usi, play or host, take opening moves from this book, in YaneuraOu's .db format
    #[arg(long, global = true, value_name = "FILE", value_parser = OsStringValueParser::new().map(PathBuf::from), help_heading = "Engines")]
    pub book: Option<PathBuf>,
    /// Search with this USI engine in place of the embedded one, as in 'gpsusi -N 1'
    #[arg(long, global = true, value_name = "COMMAND", help_heading = "Engines")]
    pub engine: Option<String>,
    /// Set one of that engine's options; may be repeated
    #[arg(long, global = true, value_name = "NAME=VALUE", help_heading = "Engines")]
    #[serde(alias = "engine_option", deserialize_with = "pairs")]
    pub engine_option: Vec<Setting>,
    /// As a master, use only this engine: a part of its name, or the start of its identity
    #[arg(long, global = true, value_name = "NAME", help_heading = "Engines")]
    #[serde(alias = "only_engine", deserialize_with = "one")]
    pub only_engine: Option<EngineName>,
    /// As a master, give an engine this weight in the vote; 0 leaves it out; may be repeated [default: by its rank]
    #[arg(long, global = true, value_name = "NAME=WEIGHT", help_heading = "Engines")]
    #[serde(deserialize_with = "pairs")]
    pub weight: Vec<Weight>,
    /// The language of messages and reports: ja or en [default: the system's]
    #[arg(long, global = true, value_name = "LANG", help_heading = "Output")]
    #[serde(deserialize_with = "one")]
    pub lang: Option<Language>,
    /// Print moves in Japanese notation, as in ▲７六歩 [default: on with --lang ja]
    #[arg(long, global = true, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true, help_heading = "Output")]
    pub japanese: Option<bool>,
    #[arg(skip)]
    #[serde(rename = "version", deserialize_with = "version")]
    _version: (),
}

/// Reads an invite. Unlike clap's own parsers it does not quote a bad one, which may be most of a secret.
#[derive(Clone)]
struct UnquotedInvite;

impl TypedValueParser for UnquotedInvite {
    type Value = ProtectedInvite;

    fn parse_ref(
        &self,
        command: &clap::Command,
        _: Option<&clap::Arg>,
        text: &OsStr,
    ) -> Result<ProtectedInvite, clap::Error> {
        let refuse = |why| {
            command
                .clone()
                .error(clap::error::ErrorKind::ValueValidation, tr!("invalid value for '--join': {why}", why))
        };
        text.to_string_lossy().parse().map_err(refuse)
    }
}

/// A value of the file is read as the text of its flag would be.
fn parse<T, E: Error, Why: Display>(value: &toml::Value, read: impl Fn(&str) -> Result<T, Why>) -> Result<T, E> {
    read(&value.as_str().map_or_else(|| value.to_string(), str::to_owned)).map_err(E::custom)
}

fn one<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(file: D) -> Result<Option<T>, D::Error> {
    parse(&toml::Value::deserialize(file)?, T::from_str).map(Some)
}

fn one_or_more<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(file: D) -> Result<Vec<T>, D::Error> {
    each(toml::Value::deserialize(file)?)
}

fn each<T: FromStr<Err: Display>, E: Error>(value: toml::Value) -> Result<Vec<T>, E> {
    let values = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
    values.iter().map(|value| parse(value, T::from_str)).collect()
}

/// `NAME=VALUE` once or in a list, or a table of the same.
fn pairs<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(file: D) -> Result<Vec<T>, D::Error> {
    match toml::Value::deserialize(file)? {
        toml::Value::Table(table) => {
            table.iter().map(|(name, value)| parse(value, |text| format!("{name}={text}").parse())).collect()
        }
        value => each(value),
    }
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
        other => {
            Err(D::Error::custom(tr!("this Yomiai reads version {CONFIG_VERSION}, not {other}", CONFIG_VERSION, other)))
        }
    }
}

impl Flags {
    /// The outside engine's command. An empty one stands for the embedded engine.
    pub fn engine_command(&self) -> Option<&str> {
        self.engine.as_deref().filter(|command| !command.is_empty())
    }

    /// The network's file. An empty path stands for the embedded network.
    pub fn network_path(&self) -> Option<&Path> {
        self.network.as_deref().filter(|path| !path.as_os_str().is_empty())
    }

    /// The book's file. An empty path stands for none.
    pub fn book_path(&self) -> Option<&Path> {
        self.book.as_deref().filter(|path| !path.as_os_str().is_empty())
    }

    /// Forgets the outside engine, with its options.
    pub fn drop_engine(&mut self) {
        self.engine = None;
        self.engine_option.clear();
    }

    /// Forgets the network, with its scale.
    pub fn drop_network(&mut self) {
        self.network = None;
        self.fv_scale = None;
    }

    /// These flags, with the file's for those that were not given.
    pub fn or(self, mut file: Flags) -> Flags {
        fn either<T>(given: Vec<T>, file: Vec<T>) -> Vec<T> {
            if given.is_empty() { file } else { given }
        }
        // An engine or a network that is given as a flag takes the place of whichever the file has.
        if self.network_path().is_some() {
            file.drop_engine();
        }
        let is_other_network = self.network.is_some() && file.network.is_some() && self.network != file.network;
        if self.engine_command().is_some() || is_other_network {
            file.drop_network();
        }
        Flags {
            home: self.home,
            join: either(self.join, file.join),
            listen: either(self.listen, file.listen),
            lan: self.lan.or(file.lan),
            upnp: self.upnp.or(file.upnp),
            external: either(self.external, file.external),
            secret_file: self.secret_file.or(file.secret_file),
            trusted: either(self.trusted, file.trusted),
            owner: either(self.owner, file.owner),
            name: self.name.or(file.name),
            favour: self.favour.or(file.favour),
            cores: self.cores.or(file.cores),
            cpu: self.cpu.or(file.cpu),
            memory: self.memory.or(file.memory),
            upload: self.upload.or(file.upload),
            wait_for: self.wait_for.or(file.wait_for),
            pause_on_battery: self.pause_on_battery.or(file.pause_on_battery),
            metrics: self.metrics.or(file.metrics),
            network: self.network.or(file.network),
            fv_scale: self.fv_scale.or(file.fv_scale),
            share_network: self.share_network.or(file.share_network),
            book: self.book.or(file.book),
            downloads: self.downloads.or(file.downloads),
            // The file's options are for the file's engine.
            engine_option: if self.engine.is_some() && file.engine.is_some() && self.engine != file.engine {
                self.engine_option
            } else {
                [file.engine_option, self.engine_option].concat()
            },
            engine: self.engine.or(file.engine),
            only_engine: self.only_engine.or(file.only_engine),
            weight: either(self.weight, file.weight),
            lang: self.lang.or(file.lang),
            japanese: self.japanese.or(file.japanese),
            _version: (),
        }
    }

    pub fn read(path: &Path) -> Result<Flags> {
        let bytes = match std::fs::read(path) {
            Err(why) if matches!(why.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return Ok(Flags::default());
            }
            read => read.with_context(|| tr!("cannot read {}", path.display()))?,
        };
        let fault = |offset: usize, why: &str| {
            let line = 1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count();
            anyhow!(tr!("{}, line {line}: {why}", path.display(), line, why))
        };
        let text =
            str::from_utf8(&bytes).map_err(|why| fault(why.valid_up_to(), &tr!("the file must be saved as UTF-8")))?;
        let file: Flags = toml::from_str(text).map_err(|why| {
            let span = why.span().unwrap_or_default();
            let own_words = || match why.message().starts_with("unknown field") {
                true => tr!("there is no setting {}", text.get(span.clone()).unwrap_or_default()),
                false => tr!("write a setting as in cores = 2 or memory = '1GB'"),
            };
            fault(span.start, &english_or(why.message(), own_words))
        })?;
        // A path in the file is counted from the home.
        let in_home = |name: &Path| path.with_file_name("").join(name);
        Ok(Flags {
            secret_file: file.secret_file.as_deref().map(in_home),
            network: file.network_path().map(in_home),
            book: file.book_path().map(in_home),
            ..file
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(config: &[u8], flags: Flags) -> Result<Flags> {
        let home = tempfile::tempdir().unwrap();
        std::fs::write(home.path().join("config.toml"), config).unwrap();
        Ok(flags.or(Flags::read(&home.path().join("config.toml"))?))
    }

    #[test]
    fn the_file_sets_what_the_flags_leave_open() {
        let config = "\u{feff}version = 1\r\ncores = 3\r\ncpu = '40%'\nmemory = '1GB'\nwait-for = 2\njoin = '/ip4/127.0.0.1/tcp/1'\n\
            listen = ['/ip4/127.0.0.1/tcp/0', '/ip4/127.0.0.1/udp/0/quic-v1']";
        let read = settings(config.as_bytes(), Flags { cores: Some(5), ..Flags::default() }).unwrap();
        assert_eq!(
            (read.cores, read.cpu, read.memory, read.wait_for),
            (Some(5), Some(40), Some(Memory(1 << 30)), Some(2))
        );
        assert_eq!((read.join.len(), read.listen.len()), (1, 2));
    }

    #[test]
    fn a_network_or_an_engine_given_as_a_flag_replaces_the_files() {
        let network_config = b"network = 'nn.bin'\nfv-scale = 24";
        let network_flag = || Flags { network: Some("other.bin".into()), ..Flags::default() };

        let unchanged = settings(network_config, Flags::default()).unwrap();
        assert!(unchanged.network_path().unwrap().is_absolute());
        assert_eq!(unchanged.fv_scale, FvScale::new(24));

        let other_network = settings(network_config, network_flag()).unwrap();
        assert_eq!(other_network.network_path(), Some(Path::new("other.bin")));
        assert_eq!(other_network.fv_scale, None);

        let embedded = settings(network_config, Flags { network: Some("".into()), ..Flags::default() }).unwrap();
        assert_eq!(embedded.network_path(), None);

        let engine = settings(network_config, Flags { engine: Some("gpsusi".into()), ..Flags::default() }).unwrap();
        assert_eq!(engine.network_path(), None);
        assert_eq!(engine.fv_scale, None);

        let network = settings(b"engine = 'gpsusi'\nengine-option = 'A=1'", network_flag()).unwrap();
        assert_eq!(network.engine_command(), None);
        assert!(network.engine_option.is_empty());
    }

    #[test]
    fn a_fault_in_the_file_is_named_with_its_line() {
        for (config, cause) in [
            (&b"cores = 1\ncoers = 2"[..], "line 2: unknown field `coers`"),
            (b"\n\ncpu = 0", "line 3: expected a number from 1 to 100"),
            (b"join = ['nonsense']", "line 1: an invite starts with"),
            (b"trusted = ['alice']", "line 1: expected a peer id"),
            (b"version = 2", "line 1: this Yomiai reads version 1, not 2"),
            (b"cores = 1\n# \xff", "line 2: the file must be saved as UTF-8"),
        ] {
            let message = format!("{:#}", settings(config, Flags::default()).err().unwrap());
            assert!(message.contains(cause), "{message}");
        }
    }
}
