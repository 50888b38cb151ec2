//! Following a record that grows, in a file or at a URL.

use std::io::Read;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use tokio::sync::mpsc::{self, Receiver};
use tracing::{info, warn};
use yomiai_engine::record::{self, Record};
use yomiai_engine::shogi::Game;

/// How often a file is looked at, a server on this machine, and any other.
const INTERVALS: [Duration; 3] = [Duration::from_millis(100), Duration::from_millis(500), Duration::from_secs(5)];
/// After failures the wait for a server doubles, up to this.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const TIMEOUT: Duration = Duration::from_secs(20);
/// A record that is only shorter, or broken, may be half written. It counts once it has stayed so for this long.
const SETTLED: Duration = Duration::from_secs(3);

pub enum Source {
    File(PathBuf),
    Url(Server),
}

pub struct Server {
    agent: ureq::Agent,
    url: ureq::http::Uri,
    /// The headers by which it can say that nothing has changed.
    conditions: Vec<(&'static str, String)>,
    /// How long it has asked to be left alone.
    retry_after: Duration,
}

impl Source {
    pub fn new(text: &str) -> Result<Source> {
        if !text.contains("://") {
            let path = std::path::absolute(text)?;
            ensure!(
                path.parent().is_some_and(|folder| folder.is_dir()) && !path.is_dir(),
                "{text} is a folder, or its folder does not exist"
            );
            return Ok(Source::File(path));
        }
        let url: ureq::http::Uri = text.parse().context("that is not a URL")?;
        ensure!(matches!(url.scheme_str(), Some("http" | "https")), "only http and https URLs can be followed");
        let config = ureq::Agent::config_builder().timeout_global(Some(TIMEOUT)).http_status_as_error(false);
        let config = if is_local(&url) { config.proxy(None) } else { config };
        let agent = config.user_agent(concat!("yomiai/", env!("CARGO_PKG_VERSION"))).build().into();
        Ok(Source::Url(Server { agent, url, conditions: Vec::new(), retry_after: Duration::ZERO }))
    }

    /// The same for the same source, wherever the command is run.
    pub fn name(&self) -> String {
        match self {
            Source::File(path) => path.display().to_string(),
            Source::Url(server) => server.url.to_string(),
        }
    }

    /// Its content, unless that is known not to have changed.
    fn fetch(&mut self) -> Result<Option<Vec<u8>>> {
        match self {
            Source::File(path) => read_all(std::fs::File::open(path)?).map(Some),
            Source::Url(server) => server.fetch(),
        }
    }

    fn wait(&self, failures: u32) -> Duration {
        match self {
            Source::File(_) => INTERVALS[0],
            Source::Url(server) => {
                let usual = if is_local(&server.url) { INTERVALS[1] } else { INTERVALS[2] };
                (usual * (1 << failures.min(8))).min(LONGEST_WAIT).max(server.retry_after)
            }
        }
    }

    /// Polls on a thread of its own, and sends each new state of the record. `known` is the game so far.
    pub fn watch(mut self, mut known: Game) -> Receiver<Record> {
        let (sender, receiver) = mpsc::channel(1);
        std::thread::spawn(move || {
            // The content, and since when it has been so, until it has settled.
            let mut bytes = Vec::new();
            let mut pending = None;
            let mut failures = 0;
            let mut sent = None;
            while !sender.is_closed() {
                match self.fetch() {
                    Ok(fresh) => {
                        if std::mem::take(&mut failures) > 0 {
                            info!("the record can be read again");
                        }
                        if let Some(fresh) = fresh.filter(|fresh| *fresh != bytes) {
                            bytes = fresh;
                            pending = Some(Instant::now());
                        }
                    }
                    Err(why) => {
                        if failures == 0 {
                            warn!("cannot read the record that is followed: {why:#}; still trying");
                        }
                        failures += 1;
                    }
                }
                let is_settled = pending.is_some_and(|since: Instant| since.elapsed() >= SETTLED) && failures == 0;
                match pending.map(|_| parse(&bytes, is_settled)) {
                    Some(Ok((record, game))) if !is_cut(&game, &known) || is_settled && !game.moves().is_empty() => {
                        known = game;
                        if sent.replace(record.clone()).is_none_or(|last| last != record) {
                            let _ = sender.blocking_send(record);
                        }
                    }
                    Some(Err(why)) if is_settled => warn!("the record that is followed is broken: {why:#}"),
                    _ => {}
                }
                pending.take_if(|_| is_settled);
                std::thread::sleep(self.wait(failures));
            }
        });
        receiver
    }
}

/// The last game of a file. Once it has settled, a last line with no line end is taken to be whole.
fn parse(bytes: &[u8], is_settled: bool) -> Result<(Record, Game)> {
    let whole = is_settled.then(|| record::read(bytes).ok()).flatten();
    let record = whole.map_or_else(|| record::read_growing(bytes), Ok)?.pop().context("it has no game")?;
    let game = record.game()?;
    Ok((record, game))
}

/// Whether a reading could come of a file that has been written only in part.
fn is_cut(game: &Game, known: &Game) -> bool {
    game.moves().len() < known.moves().len() && known.moves().starts_with(game.moves())
}

fn is_local(url: &ureq::http::Uri) -> bool {
    url.host().is_some_and(|host| {
        ["localhost", "[::1]"].contains(&host) || host.parse().is_ok_and(|ip: std::net::Ipv4Addr| ip.is_loopback())
    })
}

fn read_all(reader: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(record::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl Server {
    fn fetch(&mut self) -> Result<Option<Vec<u8>>> {
        let request = self
            .conditions
            .iter()
            .fold(self.agent.get(&self.url), |request, (name, value)| request.header(*name, value));
        let mut response = request.call()?;
        let header = |name| Some(response.headers().get(name)?.to_str().ok()?.to_owned());
        let seconds = header("retry-after").and_then(|seconds| seconds.parse().ok());
        self.retry_after = Duration::from_secs(seconds.unwrap_or(0)).min(10 * LONGEST_WAIT);
        // A time of change is good to a second only, so it cannot be relied on while that second lasts.
        let modified = header("last-modified").filter(|time| Some(time) != header("date").as_ref());
        let conditions = [("if-none-match", header("etag")), ("if-modified-since", modified)];
        match response.status().as_u16() {
            304 => Ok(None),
            200 => {
                let bytes = read_all(response.body_mut().as_reader())?;
                self.conditions = conditions.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
                Ok(Some(bytes))
            }
            _ => bail!("the server answers {}", response.status()),
        }
    }
}
