//! What the settings come to: a node's resources, its mesh, and whom it believes.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, bail, ensure};
use indicatif::HumanBytes;
use tr::tr;
use tracing::{info, warn};
use yomiai_bootstrap::{Config, ListenAddress, Mesh, RelayLimits, Secret};
use yomiai_core::jobs::analysis::{Workforce, embedded_generation, engine_with};
use yomiai_core::leasing::{Planner, Preferences, Reputations, Role, Setup, Vouched, sendable};
use yomiai_engine::eval::Network;
use yomiai_engine::shogi::Game;
use yomiai_protocol::limits;

use super::network::NetworkChoice;
use super::{BadInput, Flags, causes};
use crate::language::Language;
use crate::platform::{self, Interrupt};
use crate::render::print::Notation;
use crate::render::terminal;
use crate::runtime::usi_engine::{EngineProcesses, Program};
use crate::runtime::{Autosave, OwnEngine, ProtectedInvite, Resources, Runtime};
use crate::storage::Downloads;
use crate::storage::home::{Home, MeshName, read_secret};

/// Where a bootstrap node listens unless it is told otherwise.
const BOOTSTRAP_PORT: u16 = 4001;

/// The room for fetched networks, unless the user says otherwise. It holds four of the usual size.
const DEFAULT_DOWNLOADS: u64 = 256 << 20;

#[derive(Clone)]
pub struct Settings {
    pub home: Home,
    /// The flags and the file together.
    pub flags: Flags,
    pub relay: Option<RelayLimits>,
    /// Whether it is a master that others must be able to find, now and after a restart.
    pub is_host: bool,
}

impl Settings {
    pub fn new(flags: Flags) -> Result<Settings> {
        let home = Home::new(flags.home.clone()).context(BadInput)?;
        home.protect_cluster_file();
        let flags = flags.or(Flags::read(&home.config()).context(BadInput)?);
        if flags.network_path().is_some() && flags.engine_command().is_some() {
            let why = tr!("--network and --engine exclude each other, as flags or in config.toml: \
                an outside engine takes its network from its own options, as in --engine-option EvalDir=FOLDER");
            return Err(anyhow!(why).context(BadInput));
        }
        Ok(Settings { flags, home, relay: None, is_host: false })
    }

    pub fn has_mesh(&self) -> bool {
        let Flags { join, listen, lan, secret_file, .. } = &self.flags;
        self.is_host
            || !join.is_empty()
            || !listen.is_empty()
            || lan.unwrap_or(secret_file.is_some() || self.home.cluster().is_some())
    }

    /// What the node's own workers get, if by default `kept` of the machine's cores are left alone.
    pub fn resources(&self, kept: usize) -> Resources {
        let machine = std::thread::available_parallelism().map_or(1, usize::from);
        let memory = self.flags.memory.map(|memory| memory.0);
        let affordable = memory.map_or(limits::CORES, |memory| memory / Resources::LEAST_MEMORY);
        let usual = machine.saturating_sub(kept).min(affordable).clamp(1, limits::CORES);
        let cores = self.flags.cores.map_or(usual, |cores| cores as usize);
        if cores > affordable {
            let least = (cores * Resources::LEAST_MEMORY).div_ceil(1 << 20);
            warn!("{}", tr!("the workers need {least} MB at the least, and will use that", least));
        }
        Resources::new(cores, self.flags.cpu.unwrap_or(100), memory.unwrap_or(cores * Resources::DEFAULT_MEMORY))
    }

    /// Every core, with so much memory each unless the user has said otherwise.
    pub fn resources_with(&self, memory: usize) -> Resources {
        let usual = self.resources(0);
        if self.flags.memory.is_some() {
            usual
        } else {
            Resources::new(usual.cores, usual.cpu_percent, usual.cores * memory)
        }
    }

    pub fn program(&self) -> Result<Option<Program>> {
        let Flags { engine, engine_option, .. } = &self.flags;
        let command = self.flags.engine_command();
        ensure!(
            engine.is_some() || engine_option.is_empty(),
            anyhow!(tr!("--engine-option needs --engine")).context(BadInput)
        );
        command.map(|command| Program::new(command, engine_option)).transpose().context(BadInput)
    }

    /// Loads the network for Yomiai's own search, and warns of a doubtful scale.
    pub fn network(&self) -> Result<Arc<Network>> {
        let choice = NetworkChoice::of(&self.flags);
        let network = choice.load()?;
        if choice.path.is_some() {
            let engine = engine_with(&network);
            let weights = HumanBytes(network.bytes() as u64);
            info!(
                "{}",
                tr!("the engine is {}, with the identity {} and {weights} of weights", engine.name, engine.id, weights)
            );
        }
        if let Some(warning) = choice.scale_warning(&network, "--fv-scale") {
            warn!("{warning}");
        }
        Ok(network)
    }

    /// Starts the outside engine, if there is one and a use for it.
    ///
    /// A master with no cores runs one copy, to learn the identity of the engine that it has chosen and to check strangers.
    pub async fn launch_outside(&self, role: Role, resources: Resources) -> Result<Option<EngineProcesses>> {
        let Some(program) = self.program()? else { return Ok(None) };
        let (cores, table_bytes) = match resources.cores {
            0 if role == Role::Master => (1, Resources::CHECKER_BYTES),
            0 => return Ok(None),
            cores => (cores, resources.table_bytes),
        };
        terminal::show(|| tr!("starting {program}", program));
        let processes = EngineProcesses::launch(&program, cores, table_bytes).await.context(BadInput)?;
        info!("{}", tr!("the engine is {}, with the identity {}", processes.engine.name, processes.engine.id));
        if self.flags.fv_scale.is_some() {
            warn!("{}", tr!("--fv-scale has no effect on an outside engine; use --engine-option FV_SCALE=N"));
        }
        Ok(Some(processes))
    }

    /// Starts the outside engine, or else loads the network.
    pub async fn launch(&self, role: Role, resources: Resources) -> Result<OwnEngine> {
        Ok(match self.launch_outside(role, resources).await? {
            Some(processes) => OwnEngine::Outside(processes),
            None => OwnEngine::Search(self.network()?),
        })
    }

    /// The same for a master, which Ctrl-C can stop meanwhile.
    pub async fn launch_unless(&self, interrupt: &mut Interrupt, resources: Resources) -> Result<OwnEngine> {
        tokio::select! {
            own = self.launch(Role::Master, resources) => own,
            () = interrupt.comes() => bail!(tr!("interrupted while the engine was starting")),
        }
    }

    /// How moves from a game's last position are written for this user.
    pub fn notation<'a>(&self, game: &'a Game) -> Notation<'a> {
        Notation::new(game, self.flags.japanese.unwrap_or(Language::current() == Language::Japanese))
    }

    pub fn preferences(&self) -> Preferences {
        Preferences { only: self.flags.only_engine.clone(), weights: self.flags.weight.clone() }
    }

    /// The node's own workers, unless the user has ruled their engine out.
    pub fn workforce(&self, resources: Resources, own: &OwnEngine) -> Workforce {
        let engine = own.description();
        let preferences = self.preferences();
        let is_admitted = preferences.admits(&engine);
        let own_cores = if is_admitted { own.workers(resources.cores) } else { 0 };
        let is_chosen = is_admitted && embedded_generation(&engine).is_none();
        Workforce {
            engine: (own_cores > 0 || is_chosen).then_some(engine.id),
            preferences: preferences.to_string(),
            own_cores,
            cpu_percent: resources.cpu_percent,
            remote_cores: self.flags.wait_for.unwrap_or(0) as usize,
        }
    }

    /// The cores of other machines that a master waits for.
    pub fn wanted(&self, own_cores: usize) -> Result<usize> {
        let wanted = (self.flags.wait_for.unwrap_or(0) as usize).max(usize::from(own_cores == 0));
        if wanted > 0 && !self.has_mesh() {
            let flag = match own_cores {
                0 if self.flags.cores == Some(0) => tr!("0 cores"),
                0 => tr!("this machine's engine ruled out by only-engine or weight"),
                _ => "wait-for".into(),
            };
            let why = anyhow!(tr!(
                "with {flag}, as a flag or in config.toml, other machines must search: add --join, --listen or --lan",
                flag
            ));
            return Err(why.context(BadInput));
        }
        Ok(wanted)
    }

    /// An invite's secret wins over the home's own.
    pub fn secret(&self) -> Result<Option<Secret>> {
        let read = |path: Option<&Path>| path.map(read_secret).transpose();
        let mut given: Vec<Secret> = self.flags.join.iter().filter_map(ProtectedInvite::secret).collect();
        given.extend(read(self.flags.secret_file.as_deref()).context(BadInput)?);
        given.dedup();
        ensure!(
            given.len() <= 1,
            anyhow!(tr!("the invites and the secret file are of different clusters")).context(BadInput)
        );
        given.pop().map_or_else(|| read(self.home.cluster().as_deref()).context(BadInput), |secret| Ok(Some(secret)))
    }

    pub fn reputations(&self) -> Result<Reputations> {
        let listed = Vouched::Only(self.flags.trusted.iter().copied().collect());
        Ok(Reputations::new(self.home.records(), if self.secret()?.is_some() { Vouched::Everyone } else { listed }))
    }

    /// How to take part in the mesh, and the port to remember if the node chose it.
    fn mesh(&self, role: Role) -> Result<(Config, Option<u16>)> {
        let flags = &self.flags;
        let mut config = Config::default();
        config.join = flags.join.iter().map(ProtectedInvite::without_secret).collect();
        config.listen = flags.listen.clone();
        config.external = flags.external.clone();
        config.secret = self.secret()?;
        config.relay = self.relay;
        let is_confined = !flags.listen.is_empty() && flags.listen.iter().all(ListenAddress::is_loopback);
        let is_lan_cluster = config.secret.is_some() && config.join.iter().all(|invite| invite.addresses().is_empty());
        config.lan = !is_confined && flags.lan.unwrap_or(role == Role::Donor || self.is_host || is_lan_cluster);
        config.upnp = !is_confined && flags.upnp == Some(true);

        let (port, known) = self.home.remembered(&MeshName::of(&config), role != Role::Master || self.is_host);
        config.known =
            known.into_iter().filter_map(|peer| if is_confined { peer.on_loopback() } else { Some(peer) }).collect();
        if !config.listen.is_empty() || role == Role::Master && !self.is_host && !config.lan && !config.upnp {
            return Ok((config, None));
        }
        config.listen =
            ListenAddress::everywhere(if port == 0 && role == Role::Bootstrap { BOOTSTRAP_PORT } else { port });
        config.listen.retain(|address| config.secret.is_none() || address.tcp_port().is_some());
        let port = config.listen[0].tcp_port();
        Ok((config, port))
    }

    /// Under a temporary key, a host would lose its invite and its donors at every restart.
    pub async fn check_free_to_host(&self) -> Result<()> {
        let why = anyhow!(tr!(
            "a donor is using the key in {}, which a host needs for its invite to last: \
            stop the donor and start it again after the host, or give either its own --home",
            self.home.path().display()
        ));
        ensure!(!self.home.is_key_held_by_donor().await, why.context(BadInput));
        Ok(())
    }

    /// Lets a master's donors fetch the network that it has loaded, if they may.
    pub fn offer_network<P: Planner>(&self, runtime: &mut Runtime<P>, loaded: &Network) -> Result<()> {
        let may_share = runtime.has_mesh() && self.flags.share_network.unwrap_or(runtime.is_private());
        match if may_share { NetworkChoice::of(&self.flags).share(loaded) } else { Ok(None) } {
            Ok(shared) => runtime.node.offer(Instant::now(), shared),
            Err(why) => {
                runtime.node.offer(Instant::now(), None);
                return Err(why);
            }
        }
        Ok(())
    }

    /// Starts the node. A master that was given no mesh opens no socket.
    pub async fn start<P: Planner>(&self, role: Role, resources: Resources, own: OwnEngine) -> Result<Runtime<P>> {
        let (identity, reputations, member) = if role == Role::Master && !self.has_mesh() {
            (self.home.lone_identity()?, Reputations::default(), None)
        } else {
            platform::allow_many_connections();
            let (config, port) = self.mesh(role)?;
            let reputations = self.reputations()?;
            let (identity, key_claim) = self.home.claim_identity().context(BadInput)?;
            let mesh = Mesh::start(&identity, &config).await.context(BadInput)?;
            let autosave =
                Autosave::new(self.home.clone(), key_claim, MeshName::of(&config), port, reputations.records().clone());
            (identity, reputations, Some((mesh, autosave)))
        };
        let session = platform::random_number()?;
        let upload = self.flags.upload.map(|rate| rate.0);
        let network = own.network().cloned();
        let mut runtime = Runtime::new(
            Setup { identity, session, role, upload, reputations, generation_of: embedded_generation },
            resources,
            own,
            member,
        )
        .await?;
        match (role, network) {
            (Role::Master, Some(network)) => {
                self.offer_network(&mut runtime, &network).unwrap_or_else(|why| warn!("{}", causes(&why)))
            }
            // A donor whose owner has chosen a network or an engine keeps to that.
            (Role::Donor, Some(_)) if self.flags.network_path().is_none() && resources.cores > 0 => {
                let room = self.flags.downloads.map_or(DEFAULT_DOWNLOADS, |room| room.0);
                let downloads = Downloads::new(self.home.downloads(), room);
                if room > 0 {
                    runtime.fetch_into(downloads);
                }
            }
            _ => {}
        }
        runtime.node.prefer(self.preferences());
        // Strangers are told nothing that the owner has not chosen to tell.
        let host_name = || runtime.is_private().then(|| gethostname::gethostname().to_string_lossy().into_owned());
        let name = self.flags.name.clone().or_else(host_name).unwrap_or_default();
        runtime.node.set_name(sendable(name.trim()));
        self.flags.owner.iter().for_each(|&owner| runtime.node.add_owner(owner));

        if let Some(address) = self.flags.metrics.filter(|_| role != Role::Master || self.is_host) {
            let address = runtime.serve_metrics(address).await.context(BadInput)?;
            info!("{}", tr!("metrics are at http://{address}/metrics", address));
        }
        if let Some(invite) = runtime.invite().filter(|_| role == Role::Master && !self.is_host) {
            let helpers = if invite.secret().is_some() { tr!("the cluster's members") } else { tr!("others") };
            info!("{}", tr!("{helpers} can help with: yomiai donate --join {}", invite.without_secret(), helpers));
        }
        Ok(runtime)
    }
}
