//! `play`: games on a CSA server.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Serialize;
use tr::tr;
use tracing::{info, warn};
use yomiai_core::jobs::analysis::Strategy;
use yomiai_core::jobs::live_game::Refusal;
use yomiai_core::leasing::Role;
use yomiai_engine::shogi::{Color, EnteringKing};

use super::donate::greet;
use super::{files, page};
use crate::book::OpeningBook;
use crate::csa::{Account, Finish, News, Password, Player, ServerGame, Session, Showing};
use crate::host::web::Links;
use crate::platform::Interrupt;
use crate::render::words::{Noun, counted};
use crate::render::{json, terminal};
use crate::settings::gather::gather_unless;
use crate::settings::{BadInput, Settings, causes, values};
use crate::storage::home::random_bytes;

const USUAL_PORT: u16 = 4081;
const LONGEST_PASSWORD_FILE: usize = 1 << 20;
/// A record's name has no more of the game's id than this.
const LONGEST_NAME: usize = 120;

#[derive(clap::Args)]
#[command(
    after_help = "On floodgate the password is floodgate-300-10F, a comma, and a word that makes the name yours."
)]
pub struct Args {
    /// The server, as HOST:PORT [default port: 4081]
    #[arg(value_name = "HOST:PORT", value_parser = server)]
    server: String,
    /// The name to log in with
    #[arg(long, value_name = "NAME", value_parser = user)]
    user: String,
    /// A file whose first line is the password
    #[arg(long, value_name = "FILE")]
    password_file: PathBuf,
    /// Stop after this many games have been played to their end
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = values::within::<1, { u64::MAX }>)]
    games: u64,
    /// Save the records in this folder [default: records, in the home]
    #[arg(long, value_name = "DIR")]
    records: Option<PathBuf>,
    /// The points that a declaration needs: 27, 24, either with h to count a handicap's pieces, or none
    #[arg(long, value_name = "RULE", default_value = "27", value_parser = entering_king)]
    entering_king: EnteringKing,
    /// Do not think on the opponent's time
    #[arg(long)]
    no_ponder: bool,
    /// How the workers share a position
    #[arg(long, value_name = "NAME", default_value_t)]
    strategy: Strategy,
    /// Show the game on a page: at a port, which is on loopback, or at an address and a port
    #[arg(long, value_name = "ADDR", value_parser = page::web_address)]
    web: Option<SocketAddr>,
    /// Hold the page's analysis back this long, as in 5m, so that an opponent cannot read it there
    #[arg(long, value_name = "TIME", requires = "web", value_parser = values::time)]
    delay: Option<Duration>,
    #[command(flatten)]
    page: page::Args,
}

fn server(text: &str) -> Result<String, String> {
    let whole = if text.ends_with(']') || !text.contains(':') { format!("{text}:{USUAL_PORT}") } else { text.into() };
    let is_sound = whole.rsplit_once(':').is_some_and(|(host, port)| {
        !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok_and(|port| port > 0)
    });
    is_sound.then_some(whole).ok_or(tr!("expected a host and a port, as in shogi.example.org:4081"))
}

fn user(text: &str) -> Result<String, String> {
    let is_word = !text.is_empty() && text.chars().all(|c| c.is_ascii_graphic());
    is_word.then(|| text.to_owned()).ok_or(tr!("a name is one word of ASCII letters, digits and signs"))
}

fn entering_king(text: &str) -> Result<EnteringKing, String> {
    match text.to_ascii_lowercase().as_str() {
        "27" => Ok(EnteringKing::Points27),
        "27h" => Ok(EnteringKing::Points27Handicap),
        "24" => Ok(EnteringKing::Points24),
        "24h" => Ok(EnteringKing::Points24Handicap),
        "none" => Ok(EnteringKing::Never),
        _ => Err(tr!("expected 27, 27h, 24, 24h or none")),
    }
}

/// What `play` adds to its first event.
#[derive(Serialize)]
struct Details {
    cores: usize,
    web: Option<String>,
    token: Option<String>,
}

/// What `--json` prints, one a line.
#[derive(Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
enum Event<'a> {
    /// The first, if there is no mesh.
    Ready {
        peer: String,
        invite: Option<String>,
        cores: usize,
    },
    Login,
    Game {
        id: &'a str,
        black: &'a str,
        white: &'a str,
        color: &'static str,
    },
    Move {
        ply: usize,
        r#move: String,
        seconds: f64,
    },
    Result {
        id: &'a str,
        result: Option<Finish>,
        reason: &'a str,
        plies: usize,
        record: Option<String>,
    },
    Stopped,
}

/// Tells the user what happens, and saves the records.
struct Scribe<'a> {
    json: bool,
    server: &'a str,
    folder: &'a Path,
    /// Of the game that is being played.
    path: PathBuf,
}

impl Scribe<'_> {
    fn tell(&self, event: &Event, text: &str) {
        if self.json {
            let _ = terminal::say(json::line(event));
        } else {
            info!("{text}");
        }
    }

    /// A name that no earlier record has, whatever the server calls the game.
    fn new_path(&self, id: &str) -> PathBuf {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "+-_".contains(c);
        let name: String = id.chars().map(|c| if is_plain(c) { c } else { '_' }).take(LONGEST_NAME).collect();
        let numbered = (2..).map(|number| format!("game_{name}_{number}.csa"));
        let mut paths = std::iter::once(format!("game_{name}.csa")).chain(numbered).map(|name| self.folder.join(name));
        paths.find(|path| !path.exists()).unwrap_or_default()
    }

    fn save(&self, game: &ServerGame) -> Result<()> {
        files::write(&self.path, game.record().as_bytes())
    }

    fn hear(&mut self, news: News) {
        match news {
            News::LoggedIn => self.tell(&Event::Login, &tr!("logged in to {}; waiting for a game", self.server)),
            News::Started(game) => {
                let [black, white] = &game.summary.names;
                let id = &game.summary.id;
                let color = if game.summary.own_color == Color::Black { "black" } else { "white" };
                self.path = self.new_path(id);
                self.tell(
                    &Event::Game { id, black, white, color },
                    &tr!("a game has begun: {black} against {white}", black, white),
                );
            }
            News::Moved(game, m, time) => {
                let ply = game.game.moves().len();
                if self.json {
                    self.tell(&Event::Move { ply, r#move: m.to_string(), seconds: time.as_secs_f64() }, "");
                }
                terminal::show(|| tr!("move {ply}: {m}, in {} s", time.as_secs(), ply, m));
                // The disk is kept off the player's own time. A failure is told at the end of the game.
                if !game.is_own_turn() {
                    let _ = self.save(game);
                }
            }
            News::Ended(game) => self.tell_end(game),
        }
    }

    fn tell_end(&self, game: &ServerGame) {
        terminal::clear();
        let saved = self.save(game).inspect_err(|why| {
            warn!("{}", tr!("{}; this is the record:", causes(why)));
            game.record().lines().for_each(|line| info!("{line}"));
        });
        let result = game.finish.filter(|_| !game.is_cut_off);
        let outcome = match result {
            Some(Finish::Win) => tr!("won"),
            Some(Finish::Loss) => tr!("lost"),
            Some(Finish::Draw) => tr!("drawn"),
            Some(Finish::Stopped) => tr!("stopped by the server"),
            None => tr!("broken off"),
        };
        let plies = game.game.moves().len();
        let record = saved.ok().map(|()| self.path.display().to_string());
        let text = tr!(
            "the game is {outcome} after {}: {}",
            counted(plies, Noun::Move),
            record.as_deref().unwrap_or_default(),
            outcome
        );
        self.tell(&Event::Result { id: &game.summary.id, result, reason: &game.reason, plies, record }, &text);
    }
}

fn account(args: &Args) -> Result<Account> {
    // The file's name is not shown, since a password may have been given in its place.
    let password = files::read(&args.password_file, LONGEST_PASSWORD_FILE).and_then(|bytes| Password::read(&bytes));
    let password = password.with_context(|| tr!("cannot take the password from its file")).context(BadInput)?;
    Ok(Account { server: args.server.clone(), user: args.user.clone(), password })
}

pub async fn run(args: Args, mut settings: Settings, json: bool) -> Result<()> {
    let account = account(&args)?;
    let book = OpeningBook::of(&settings)?;
    let folder =
        args.records.clone().map_or_else(|| settings.home.make().map(|()| settings.home.path().join("records")), Ok)?;
    std::fs::create_dir_all(&folder)
        .with_context(|| tr!("cannot make the folder {}", folder.display()))
        .context(BadInput)?;
    files::check_output(&folder.join("game.csa"), &[])?;
    args.strategy.warning().inspect(|warning| warn!("{warning}"));
    let listener = args.web.map(|address| page::listen(address, 0)).transpose()?;
    settings.is_host = listener.is_some();

    let mut interrupt = Interrupt::new()?;
    let resources = settings.resources(0);
    let own = settings.launch_unless(&mut interrupt, resources).await?;
    // Spectators' tabs may be all the workers that there are, and they can come at any time.
    let wanted = settings.wanted(if settings.is_host { 1 } else { settings.workforce(resources, &own).own_cores })?;
    let network = own.network().cloned();
    let mut player = Player::new(settings.start(Role::Master, resources, own).await?);
    player.runtime.claim_memory();
    player.strategy = args.strategy;
    player.entering_king = args.entering_king;
    player.book = book.clone();
    player.ponders = !args.no_ponder;

    let mut details = Details { cores: resources.cores, web: None, token: None };
    let mut doing = tr!("Playing on {} with {}", args.server, counted(resources.cores, Noun::Core));
    if let Some(listener) = listener {
        let links = Links::to(listener.local_addr()?);
        let page = args.page.prepare(listener, &player.runtime, &settings, network.as_deref())?;
        let token = details.token.insert(hex::encode(random_bytes()?)).clone();
        let showing =
            player.showing.insert(Showing::new(token, page.tab_offer.clone(), book, args.delay.unwrap_or_default())?);
        showing.publish(&player.runtime, None);
        let mut calls = page.serve(showing.views())?;
        tokio::spawn(async move {
            while let Some((_, reply)) = calls.recv().await {
                let _ = reply.send(Err(Refusal::NotLeading));
            }
        });
        details.web = Some(links.best());
        doing = format!("{}\n{doing}", tr!("Spectators open {}", links.for_spectators()));
    }
    let mut scribe = Scribe { json, server: &args.server, folder: &folder, path: PathBuf::new() };
    if player.runtime.invite().is_some() {
        greet(&player.runtime, json, &doing, details)?;
    } else {
        scribe.tell(
            &Event::Ready { peer: player.runtime.node.key().to_string(), invite: None, cores: resources.cores },
            &doing,
        );
    }
    gather_unless(&mut interrupt, &mut player.runtime, wanted).await?;

    let mut session = Session::new(player, account, |news| scribe.hear(news));
    let outcome = tokio::select! {
        outcome = session.play(args.games) => outcome,
        () = interrupt.comes() => Ok(()),
    };
    session.leave_game();
    session.player.runtime.leave().await;
    drop(session);
    if json {
        scribe.tell(&Event::Stopped, "");
    }
    outcome
}
