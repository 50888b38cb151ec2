//! `host`: a public analysis game.

use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use serde::Serialize;
use tr::tr;
use tracing::{info, warn};
use yomiai_bootstrap::ListenAddress;
use yomiai_core::jobs::analysis::Strategy;
use yomiai_core::jobs::live_game::{HostSetup, HostedGame, Partners, Standing};
use yomiai_core::leasing::Role;
use yomiai_engine::record::Record;
use yomiai_protocol::PeerKey;

use super::donate::greet;
use super::reporter::{Event, Reporter};
use super::{page, position};
use crate::book::OpeningBook;
use crate::host::follow::Source;
use crate::host::{HostDriver, web};
use crate::platform::{self, Interrupt};
use crate::render::terminal;
use crate::render::words::{Noun, counted};
use crate::settings::{BadInput, Settings};
use crate::storage::GameFile;
use crate::storage::home::random_bytes;

/// How often spectators are told how the search stands.
const PULSE: Duration = Duration::from_millis(400);
const TOKEN_BYTES: usize = 16;

#[derive(clap::Args)]
#[command(mut_arg("words", |input| input.value_name("RECORD").conflicts_with("follow")))]
#[command(after_help = "The same command resumes the same game, with its analysis, token and invite.")]
pub struct Args {
    #[command(flatten)]
    input: position::Args,
    /// Where to serve the page: a port, which is on loopback, or an address and a port
    #[arg(long, value_name = "ADDR", default_value = "8080", value_parser = page::web_address)]
    web: SocketAddr,
    /// Take the moves from a record that grows, as a live relay's does
    #[arg(long, value_name = "FILE|URL")]
    follow: Option<String>,
    /// What the page and 'status' call the game [default: its players]
    #[arg(long)]
    title: Option<String>,
    /// How the workers share a position [default: tree:ahead, or tree for the mesh's own moves]
    #[arg(long, value_name = "NAME")]
    strategy: Option<Strategy>,
    /// Begin afresh, with a new token. The game that this command would have resumed is kept
    #[arg(long)]
    new: bool,
    /// Mirror the game of the host that --join leads to, and take over if that is gone for 10 s
    #[arg(long, conflicts_with_all = ["words", "title"])]
    standby: bool,
    /// Let this peer be the standby; any member of a private cluster may. It may be repeated
    #[arg(long, value_name = "PEER")]
    allow_standby: Vec<PeerKey>,
    /// The page's address behind a proxy. Open pages go there when the other host of the game is gone
    #[arg(long, value_name = "URL", value_parser = page::web_url)]
    web_url: Option<String>,
    #[command(flatten)]
    page: page::Args,
}

/// What a host adds to its first event.
#[derive(Serialize)]
struct Details<'a> {
    cores: usize,
    web: &'a str,
    token: &'a str,
}

/// Where the system was left to choose a port, the one that it chose last time, so that the invite holds.
fn as_before(address: &ListenAddress, before: &[String]) -> Option<ListenAddress> {
    let text = address.to_string();
    let mut parts: Vec<&str> = text.split('/').collect();
    let old = before
        .iter()
        .map(|old| old.split('/').collect::<Vec<_>>())
        .find(|old| old.len() > 4 && old.get(3) == parts.get(3))?;
    let socket = SocketAddr::new(parts.get(2)?.parse().ok()?, old[4].parse().ok()?);
    let is_free = if old[3] == "tcp" { TcpListener::bind(socket).is_ok() } else { UdpSocket::bind(socket).is_ok() };
    *parts.get_mut(4).filter(|port| **port == "0" && is_free)? = old[4];
    parts.join("/").parse().ok()
}

/// The hosts that a standby has been told to join.
fn joined_hosts(settings: &Settings) -> Result<Vec<PeerKey>> {
    let hosts: Vec<PeerKey> = settings.flags.join.iter().filter_map(|invite| invite.without_secret().peer()).collect();
    let why = anyhow!(tr!("--standby needs --join with the invite that the host has printed"));
    ensure!(!hosts.is_empty() || settings.secret()?.is_some(), why.context(BadInput));
    Ok(hosts)
}

pub async fn run(args: Args, mut settings: Settings, json: bool) -> Result<()> {
    let source = args
        .follow
        .as_deref()
        .map(Source::new)
        .transpose()
        .context(tr!("cannot follow the record"))
        .context(BadInput)?;
    let mut record = args.input.records()?.swap_remove(0);
    let start = args.input.cut(&record)?;
    if args.input.has_ply() {
        record = position::abridged(&record, &start);
    }
    args.strategy.and_then(Strategy::warning).inspect(|warning| warn!("{warning}"));
    let book = OpeningBook::of(&settings)?;
    settings.check_free_to_host().await?;
    let players: Vec<_> = record.headers().collect();
    let named = if args.standby { joined_hosts(&settings)? } else { Vec::new() };
    let origin = match &source {
        _ if args.standby => format!("standby of {named:?}"),
        Some(source) => source.name(),
        None => format!("{start} {players:?}"),
    };
    let file = GameFile::open(&settings.home, &origin)?;
    let resumed =
        if args.new { file.copy_aside().map(|()| None) } else { file.load(HostedGame::from_json).context(BadInput) }?;
    resumed.iter().for_each(|game| {
        info!(
            "{}",
            tr!(
                "resuming the game in {}, after {}",
                file.path().display(),
                counted(game.main.moves().len(), Noun::Move)
            )
        )
    });
    let new_token = hex::encode(&random_bytes()?[..TOKEN_BYTES]);
    let mut game = resumed.map_or_else(|| HostedGame::new(&record, new_token).context(BadInput), Ok)?;
    game.title = args.title.or(game.title);

    let listener = page::listen(args.web, game.web_port)?;
    let address = listener.local_addr()?;
    let mut interrupt = Interrupt::new()?;
    for listen in &mut settings.flags.listen {
        *listen = as_before(listen, &game.addresses).unwrap_or_else(|| listen.clone());
    }
    settings.is_host = true;
    let resources = settings.resources(1);
    let own = settings.launch_unless(&mut interrupt, resources).await?;
    let network = own.network().cloned();
    let runtime = settings.start(Role::Master, resources, own).await?;
    if game.choose_engine(runtime.node.worker().engine()) {
        info!("{}", tr!("the game was last hosted with another engine or network, so its analysis begins again"));
        file.copy_aside()?;
    }
    game.addresses = runtime.invite().map(|invite| invite.without_secret().addresses()).unwrap_or_default();
    game.web_port = address.port();

    let links = web::Links::to(address);
    let page = args.page.prepare(listener, &runtime, &settings, network.as_deref())?;
    let partners = Partners {
        is_standby: args.standby,
        is_cluster: runtime.is_private(),
        named: [named, args.allow_standby].concat(),
        page: args.web_url.unwrap_or_else(|| links.best()),
    };
    let setup = HostSetup { strategy: args.strategy, salt: platform::random_number()?, partners };
    let mut host = HostDriver::new(runtime, game, file, setup, page.tab_offer.clone(), book)?;
    host.runtime.save();
    host.tend();
    let calls = page.serve(host.views())?;
    let records = source.map(|source| source.watch(host.game().main.clone()));
    let token = &host.game().token;
    let doing = tr!(
        "Spectators open {}\nYou move at {}#token={token} (keep this to yourself)\nHosting with {}",
        links.for_spectators(),
        links.own(),
        counted(resources.cores, Noun::Core),
        token
    );
    greet(&host.runtime, json, &doing, Details { cores: resources.cores, web: &links.best(), token })?;
    serve(&mut host, calls, records, &mut interrupt, json).await;
    Ok(())
}

type Receiver<T> = tokio::sync::mpsc::Receiver<T>;

async fn serve(
    host: &mut HostDriver,
    mut calls: Receiver<web::Call>,
    mut records: Option<Receiver<Record>>,
    interrupt: &mut Interrupt,
    json: bool,
) {
    let mut reporter = Reporter::new(json);
    let mut standing = Standing::Alone;
    let mut pulse = tokio::time::interval(PULSE);
    pulse.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
    loop {
        tokio::select! {
            () = host.runtime.step() => reporter.tell_changes(&host.runtime),
            Some(call) = calls.recv() => host.obey(call),
            Some(record) = async { records.as_mut()?.recv().await } => host.follow(&record),
            _ = pulse.tick() => {
                host.tend();
                let moves = host.game().main.moves().len();
                let cores = host.runtime.node.master().capacity().cores;
                terminal::show(|| tr!("{}; {} at work", counted(moves, Noun::Move), counted(cores, Noun::Core)));
            }
            () = interrupt.comes() => break,
        }
        host.react();
        if host.standing() != standing {
            tell_standing(&reporter, host, std::mem::replace(&mut standing, host.standing()));
        }
    }
    terminal::clear();
    host.save();
    host.runtime.leave().await;
    reporter.tell(Event::Stopped { nodes: None }, tr!("stopped; the same command resumes the game"));
}

fn tell_standing(reporter: &Reporter, host: &HostDriver, before: Standing) {
    let term = host.term();
    let was_leading = matches!(before, Standing::Alone | Standing::Mirrored);
    let text = match host.standing() {
        Standing::Alone if was_leading => tr!("the standby is gone, so this host is now alone"),
        Standing::Alone => tr!("this host leads the game, in term {term}, and is now alone", term),
        Standing::Mirrored => tr!("a standby is attached, so every move is on both disks"),
        Standing::Standby if was_leading => tr!("the other host has taken over, so this one is now its standby"),
        Standing::Standby => tr!("this host is the standby, and mirrors the game"),
        Standing::Waiting => tr!("waiting to hear from the other host of this game"),
        Standing::Refused => tr!(
            "the host has another standby, or does not allow this one; start the host with --allow-standby {}",
            host.runtime.node.key()
        ),
    };
    reporter.tell(Event::Standing { standing: host.standing(), term }, text);
}
