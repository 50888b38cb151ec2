//! What a node says of itself, to `status`, to its donor and to Prometheus.

use serde::{Deserialize, Serialize};
use tr::tr;
use yomiai_core::leasing::{Machine, Planner, PublicGame, Role, SavedReputations};
use yomiai_protocol::{Hello, PeerKey, Trust};

use super::Runtime;
use crate::language::Language;
use crate::render::json::EngineJson;
use crate::storage::home::{Contribution, Home, Tally};

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    pub running: bool,
    /// `donor`, `master` or `bootstrap`.
    pub role: Option<String>,
    pub peer: Option<String>,
    /// Without a cluster's secret.
    pub invite: Option<String>,
    pub private: bool,
    pub cores: usize,
    pub engine: Option<EngineJson>,
    /// Those that a master could use.
    pub engines: Vec<EngineJson>,
    pub paused: bool,
    /// Why a donor is not searching.
    pub idle: Option<String>,
    /// The same in Japanese. It only passes from the node to `status`, whose language may differ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub idle_in_japanese: Option<String>,
    /// Those that a master can search on, its own among them.
    pub machines: Vec<MachineStatus>,
    pub peers: Vec<PeerStatus>,
    pub jobs: Vec<JobStatus>,
    /// The networks that a donor is fetching.
    pub downloads: Vec<DownloadStatus>,
    /// The public games of the mesh.
    pub games: Vec<GameStatus>,
    pub contribution: ContributionStatus,
    pub trusted: Vec<String>,
    pub banned: Vec<String>,
    pub cache: CacheStatus,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct MachineStatus {
    pub peer: String,
    pub name: String,
    pub cores: usize,
    pub engine: EngineJson,
    /// In nodes a second, of all its cores. `None` until it has searched.
    pub speed: Option<u64>,
    pub nodes: u64,
    /// Its part of all the machines' nodes, from 0 to 1.
    pub share: f64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct PeerStatus {
    pub peer: String,
    pub relayed: bool,
    /// Whether it is on this LAN, so that the default cap on uploads does not apply to it.
    #[serde(default)]
    pub lan: bool,
    /// `stranger`, `trusted` or `vouched`.
    pub trust: String,
    /// What it has said that it can do. Only masters and their peers say so, and only from protocol 2 on.
    #[serde(default)]
    pub offers: Option<OffersStatus>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct OffersStatus {
    pub tasks: Vec<String>,
    pub engines: Vec<EngineJson>,
    pub features: Vec<String>,
}

impl From<&Hello> for OffersStatus {
    fn from(hello: &Hello) -> OffersStatus {
        let engines = hello.engines.iter().map(EngineJson::from).collect();
        OffersStatus { tasks: hello.tasks.clone(), engines, features: hello.features.clone() }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct DownloadStatus {
    pub bytes: u64,
    pub percent: u8,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct GameStatus {
    pub host: String,
    pub title: String,
    pub plies: u16,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct JobStatus {
    pub master: String,
    /// A donor's that work on it, or all that a master has.
    pub cores: usize,
    /// The master's name, or the title of its game.
    #[serde(default)]
    pub name: Option<String>,
    /// The kind of task that this node holds for it.
    #[serde(default)]
    pub task: Option<String>,
    /// What this node searches with for that master.
    #[serde(default)]
    pub engine: Option<EngineJson>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct ContributionStatus {
    pub today: Tally,
    #[serde(flatten)]
    pub all: Contribution,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct CacheStatus {
    pub bytes: u64,
}

impl Status {
    /// Of a home in which no node runs.
    pub fn at_rest(home: &Home) -> Status {
        let status = Status::of_home(home, &home.records(), home.contribution());
        Status { peer: home.peer().map(|peer| peer.to_string()), private: home.cluster().is_some(), ..status }
    }

    fn of_home(home: &Home, records: &SavedReputations, all: Contribution) -> Status {
        let those = |is_banned| {
            let chosen =
                records.peers.iter().filter(|(_, record)| if is_banned { record.banned } else { record.trusted });
            chosen.map(|(peer, _)| peer.to_string()).collect()
        };
        Status {
            contribution: ContributionStatus { today: all.today(), all },
            trusted: those(false),
            banned: those(true),
            cache: CacheStatus { bytes: crate::storage::size_of_folder(&home.store()) },
            ..Status::default()
        }
    }
}

impl<P: Planner> Runtime<P> {
    pub fn status(&self) -> Status {
        let node = &self.node;
        let master = self.node.master();
        let Some((mesh, autosave)) = &self.member else { return Status::default() };
        let peer = |&peer| {
            let trust = match master.reputations().trust(peer) {
                Trust::Stranger => "stranger",
                Trust::Trusted => "trusted",
                Trust::Vouched => "vouched",
            };
            PeerStatus {
                peer: format!("{peer}"),
                relayed: mesh.is_relayed(peer),
                lan: node.is_on_lan(peer),
                trust: trust.into(),
                offers: node.hello_of(peer).map(OffersStatus::from),
            }
        };
        let (role, jobs) = match node.role() {
            Role::Donor => ("donor", node.worker().holdings().into_iter().collect()),
            Role::Master => ("master", Vec::from_iter(master.job().map(|_| (node.key(), master.capacity().cores)))),
            Role::Bootstrap => ("bootstrap", Vec::new()),
        };
        let game = |(host, game): (PeerKey, &PublicGame)| GameStatus {
            host: host.to_string(),
            title: game.title.clone(),
            plies: game.plies,
        };
        let job = |(master, cores): (PeerKey, usize)| JobStatus {
            master: master.to_string(),
            cores,
            name: self.name_of_master(master).map(String::from),
            task: node.worker().task_for(master).map(String::from),
            engine: Some((&node.worker().toolkit(master).engine).into()),
        };
        let idle = |language: Language| {
            (node.role() == Role::Donor && jobs.is_empty()).then(|| language.within(|| self.why_idle()))
        };
        let invite = self.invite();
        Status {
            running: true,
            role: Some(role.into()),
            peer: Some(node.key().to_string()),
            private: mesh.is_private(),
            invite: invite.map(|invite| invite.without_secret().to_string()),
            cores: self.cores.equipment.cores,
            engine: (self.cores.equipment.cores > 0).then(|| node.worker().engine().into()),
            engines: master.pools().iter().map(|pool| (&pool.engine).into()).collect(),
            games: node.public_games(std::time::Instant::now()).map(game).collect(),
            downloads: self.downloads(),
            paused: self.is_paused || self.is_on_battery,
            idle: idle(Language::English),
            idle_in_japanese: idle(Language::Japanese),
            machines: if node.role() == Role::Master { self.machines() } else { Vec::new() },
            peers: node.connected().iter().map(peer).collect(),
            jobs: jobs.into_iter().map(job).collect(),
            ..Status::of_home(&autosave.home, master.reputations().records(), autosave.contribution(self.lent()))
        }
    }

    fn machines(&self) -> Vec<MachineStatus> {
        let total: f64 = self.node.master().machines().map(|machine| machine.nodes as f64).sum();
        let status = |Machine { key, name, cores, engine, nodes_per_second, nodes }| MachineStatus {
            peer: key.to_string(),
            name: name.into(),
            cores,
            engine: engine.into(),
            speed: nodes_per_second.map(|speed| (speed * cores as f64) as u64),
            nodes,
            share: nodes as f64 / total.max(1.0),
        };
        let mut machines: Vec<MachineStatus> = self.node.master().machines().map(status).collect();
        machines.sort_by_key(|machine| std::cmp::Reverse(machine.nodes));
        machines
    }

    /// The title of a master's public game, or else the name that its owner has given it.
    pub fn name_of_master(&self, master: PeerKey) -> Option<&str> {
        let game = self.node.public_games(std::time::Instant::now()).find(|&(host, _)| host == master);
        let name = game.map(|(_, game)| &game.title).or_else(|| Some(&self.node.hello_of(master)?.name));
        name.map(String::as_str).filter(|name| !name.is_empty())
    }

    pub fn downloads(&self) -> Vec<DownloadStatus> {
        let progress = self.node.files().progress();
        progress.map(|(file, part)| DownloadStatus { bytes: file.length, percent: (100.0 * part) as u8 }).collect()
    }

    /// Why a donor that holds no lease is idle.
    pub fn why_idle(&self) -> String {
        match self.node.connected().len() {
            _ if self.is_paused => tr!("paused; 'yomiai resume' goes on"),
            _ if self.is_on_battery => tr!("paused while on battery"),
            _ if self.cores.equipment.cores == 0 => tr!("it was given no core to lend"),
            _ if self.node.worker().has_failed_cores() => tr!("its engine is being restarted"),
            0 => [vec![tr!("no peer is connected")], self.troubles()].concat().join("; "),
            _ => [vec![tr!("no master has a job for it")], self.troubles()].concat().join("; "),
        }
    }

    /// What has been tried without success to reach the mesh.
    pub fn troubles(&self) -> Vec<String> {
        self.member.iter().flat_map(|(mesh, _)| mesh.troubles()).collect()
    }
}
