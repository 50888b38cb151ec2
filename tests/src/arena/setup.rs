//! A strategy and the machines that run it, written as in `tree 8 + 4 speed=0.1`.

use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use yomiai_core::jobs::analysis::Strategy;
use yomiai_core::leasing::TAB_UPLOAD;

use crate::networks::DefaultNetwork;
use crate::simulator::{Hardware, Lie};

const LAN_ROUND_TRIP: Duration = Duration::from_millis(4);
/// In bytes a second: 100 Mbit/s, which is a slow LAN.
const LAN_BANDWIDTH: u64 = 12_000_000;

/// What both sides of a match have in common, unless a set-up says otherwise.
#[derive(Clone, Copy, Debug, clap::Args)]
#[command(next_help_heading = "Scenario")]
pub struct Scenario {
    /// The virtual time for a move
    #[arg(long, default_value = "10s", value_parser = humantime::parse_duration)]
    pub time: Duration,
    /// What a core of speed 1 searches in that time
    #[arg(long, default_value_t = 30_000, value_parser = clap::value_parser!(u64).range(100..))]
    pub nodes: u64,
    #[arg(skip)]
    pub network: DefaultNetwork,
}

impl Default for Scenario {
    fn default() -> Scenario {
        Scenario { time: Duration::from_secs(10), nodes: 30_000, network: DefaultNetwork::Embedded }
    }
}

/// Machines that are alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Group {
    pub count: usize,
    cores: usize,
    speed: f64,
    round_trip: Duration,
    /// By default that of a LAN or of a home line, whichever the round trip is like.
    bandwidth: Option<u64>,
    upload: Option<u64>,
    /// One of them is replaced by a fresh one this often. Zero for never.
    pub churn: Duration,
    pub lie: Option<Lie>,
    is_tab: bool,
}

impl Group {
    fn of(count: usize) -> Group {
        let round_trip = Duration::from_millis(200);
        let churn = Duration::from_secs(30);
        Group {
            count,
            cores: 1,
            speed: 1.0,
            round_trip,
            bandwidth: None,
            upload: None,
            churn,
            lie: None,
            is_tab: false,
        }
    }

    fn set(&mut self, word: &str) -> Result<()> {
        if word == "tabs" {
            self.is_tab = true;
            self.upload = Some(TAB_UPLOAD);
            return Ok(());
        }
        let (name, value) = word.split_once('=').context("expected NAME=VALUE")?;
        let kilobytes = || Ok::<_, anyhow::Error>(value.trim_end_matches("KB").parse::<u32>()?.max(1) as u64 * 1000);
        match name {
            "cores" => self.cores = value.parse()?,
            "speed" => self.speed = value.parse()?,
            "rtt" => self.round_trip = humantime::parse_duration(value)?,
            "bandwidth" => self.bandwidth = Some(kilobytes()?),
            "upload" => self.upload = Some(kilobytes()?),
            "churn" => self.churn = if value == "never" { Duration::ZERO } else { humantime::parse_duration(value)? },
            "lie" => self.lie = Some(clap::ValueEnum::from_str(value, true).map_err(anyhow::Error::msg)?),
            _ => bail!("the settings are cores, speed, rtt, bandwidth, upload, churn and lie"),
        }
        ensure!((0.001..=1e6).contains(&self.speed) && (1..=256).contains(&self.cores), "the value is out of range");
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub text: String,
    pub strategy: Strategy,
    /// Whether a pool is told the deadline of a race.
    pub is_paced: bool,
    pub solves_mates: bool,
    /// Whether it spends a fixed part of its clock on each move, as a yardstick.
    pub spends_a_fortieth: bool,
    /// Whether it thinks on the opponent's time.
    pub ponders: bool,
    /// Whether the donors start as strangers. Otherwise they are believed, as in a private cluster.
    is_public: bool,
    /// The master's own cores.
    local: Option<Group>,
    pub donors: Vec<Group>,
}

impl Setup {
    /// The master's round trip to a group's machines is the group's. Those of the nearest have the same to each other.
    fn master_latency(&self) -> Duration {
        self.donors.iter().map(|group| group.round_trip / 4).min().unwrap_or_default()
    }

    pub fn master(&self, scenario: Scenario) -> Hardware {
        let upload = self.donors.iter().filter(|group| !group.is_tab).filter_map(|group| group.upload).max();
        // With no core of its own to lend, it still checks at the usual speed.
        let own = self.local.map_or(Hardware { cores: 0, upload, ..self.hardware(Group::of(1), scenario) }, |group| {
            self.hardware(group, scenario)
        });
        Hardware { latency: self.master_latency(), is_trusting: !self.is_public, ..own }
    }

    pub fn hardware(&self, group: Group, scenario: Scenario) -> Hardware {
        let nodes = scenario.nodes as f64 * group.speed;
        let usual_bandwidth =
            if group.round_trip <= LAN_ROUND_TRIP { LAN_BANDWIDTH } else { Hardware::default().bandwidth };
        Hardware {
            cores: group.cores,
            nodes_per_second: nodes / scenario.time.as_secs_f64(),
            latency: (group.round_trip / 2).saturating_sub(self.master_latency()),
            bandwidth: group.bandwidth.unwrap_or(usual_bandwidth),
            upload: group.upload,
            // Room for four moves' nodes, and never less than for all that mates can send.
            table_bytes: (nodes as usize * group.cores * 32).max(2 << 20),
            default_network: scenario.network,
            is_tab: group.is_tab,
            ..Hardware::default()
        }
    }
}

impl FromStr for Setup {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Setup> {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let (strategy, groups) = text.split_once(' ').context("expected a strategy and machines, as in 'tree 8'")?;
        let strategy = strategy.parse().map_err(anyhow::Error::msg)?;
        let mut local = None;
        let mut donors = Vec::new();
        let (groups, is_paced) = groups.strip_suffix(" paced").map_or((groups, false), |groups| (groups, true));
        let (groups, spends_a_fortieth) =
            groups.strip_suffix(" fortieth").map_or((groups, false), |groups| (groups, true));
        let (groups, ponders) = groups.strip_suffix(" ponder").map_or((groups, false), |groups| (groups, true));
        let (groups, is_public) = groups.strip_suffix(" public").map_or((groups, false), |groups| (groups, true));
        let (groups, solves_mates) = groups.strip_suffix(" no-solver").map_or((groups, true), |groups| (groups, false));
        for group in groups.split('+') {
            let mut words = group.split_whitespace();
            let head = words.next().unwrap_or_default();
            let count =
                if head == "local" { Some(1) } else { head.parse().ok().filter(|count| (1..=1000).contains(count)) };
            let mut group =
                Group::of(count.with_context(|| format!("expected 'local' or a number of machines, not {head:?}"))?);
            words.try_for_each(|word| group.set(word).map_err(|why| anyhow::anyhow!("{word}: {why}")))?;
            if head == "local" { local = Some(group) } else { donors.push(group) }
        }
        Ok(Setup { text, strategy, is_paced, solves_mates, spends_a_fortieth, ponders, is_public, local, donors })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_group_gets_its_own_round_trip_and_speed() {
        let setup: Setup = "vote:best 8 + 2 rtt=2s speed=0.1".parse().unwrap();
        let scenario = Scenario::default();
        let master = setup.master(scenario);
        let [near, far] = [0, 1].map(|group| setup.hardware(setup.donors[group], scenario));
        assert_eq!([near, far].map(|donor| 2 * (donor.latency + master.latency).as_millis()), [200, 2000]);
        assert_eq!((master.cores, near.nodes_per_second, far.nodes_per_second), (0, 3000.0, 300.0));
        assert!(
            ["tree", "tree 0", "tree 8 sped=2", "oak 8", "tree 8 +"].iter().all(|text| text.parse::<Setup>().is_err())
        );
    }
}
