//! Following a record that grows, in a file or at a URL.

use std::io::Read;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use crate::settings::causes;
use anyhow::{Context, Result, bail, ensure};
use tokio::sync::mpsc::{self, Receiver};
use tr::tr;
use tracing::{debug, info, warn};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use yomiai_engine::record::{self, Record};
use yomiai_engine::shogi::Game;

/// How often a file is looked at.
const FILE_INTERVAL: Duration = Duration::from_millis(100);
/// How often a server on this machine is asked.
const LOCAL_INTERVAL: Duration = Duration::from_millis(500);
/// How often any other is.
const REMOTE_INTERVAL: Duration = Duration::from_secs(5);
/// After failures the wait for a server doubles, up to this.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// A server that asks to be left alone for longer is asked again after this.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(60 * 60);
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
                tr!("{text} is a folder, or its folder does not exist", text)
            );
            return Ok(Source::File(path));
        }
        let url: ureq::http::Uri = text.parse().context(tr!("that is not a URL"))?;
        ensure!(matches!(url.scheme_str(), Some("http" | "https")), tr!("only http and https URLs can be followed"));
        let config = ureq::Agent::config_builder().timeout_global(Some(TIMEOUT)).http_status_as_error(false);
        let config = if is_local(&url) { config.proxy(None) } else { config };
        let config = config.tls_config(TlsConfig::builder().root_certs(root_certificates()).build());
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
            Source::File(_) => FILE_INTERVAL,
            Source::Url(server) => {
                let usual = if is_local(&server.url) { LOCAL_INTERVAL } else { REMOTE_INTERVAL };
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
                            info!("{}", tr!("the record can be read again"));
                        }
                        if let Some(fresh) = fresh.filter(|fresh| *fresh != bytes) {
                            bytes = fresh;
                            pending = Some(Instant::now());
                        }
                    }
                    Err(why) => {
                        if failures == 0 {
                            warn!(
                                "{}",
                                tr!("cannot read the record that is followed: {why}; still trying", why = causes(&why))
                            );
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
                    Some(Err(why)) if is_settled => {
                        warn!("{}", tr!("the record that is followed is broken: {why}", why = causes(&why)))
                    }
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
    let record = whole.map_or_else(|| record::read_growing(bytes), Ok)?.pop().context(tr!("it has no game"))?;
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

/// The system's, which may have a company's own among them, and Mozilla's for a system that has few or none.
fn root_certificates() -> RootCerts {
    let system = rustls_native_certs::load_native_certs();
    system.errors.iter().for_each(|why| debug!("some of the system's certificates cannot be read: {why}"));
    let roots = system.certs.iter().chain(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
    RootCerts::from(roots.map(|root| Certificate::from_der(root).to_owned()))
}

/// The wait that a `Retry-After` asks for, in seconds or as a date. A date is on the server's own clock, if it tells that.
fn retry_after(value: &str, server_date: Option<&str>, now: SystemTime) -> Duration {
    let date = |text: &str| httpdate::parse_http_date(text.trim()).ok();
    let until_date = || date(value)?.duration_since(server_date.and_then(date).unwrap_or(now)).ok();
    let wait = value.trim().parse().ok().map(Duration::from_secs).or_else(until_date);
    wait.unwrap_or_default().min(LONGEST_RETRY_AFTER)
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
        self.retry_after = Duration::ZERO;
        let mut response = request.call()?;
        let header = |name| Some(response.headers().get(name)?.to_str().ok()?.to_owned());
        if let Some(value) = header("retry-after") {
            self.retry_after = retry_after(&value, header("date").as_deref(), SystemTime::now());
        }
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
            _ => bail!(tr!("the server answers {}", response.status())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_read_in_seconds_and_in_each_form_of_a_date() {
        let now = httpdate::parse_http_date("Sun, 06 Nov 1994 08:49:00 GMT").unwrap();
        let seconds = |value, server_date| retry_after(value, server_date, now).as_secs();
        assert_eq!(seconds("120", None), 120);
        for date in ["Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"] {
            assert_eq!(seconds(date, None), 37, "{date}");
        }
        assert_eq!(seconds("Sun, 06 Nov 1994 07:00:30 GMT", Some("Sun, 06 Nov 1994 07:00:00 GMT")), 30);
        assert_eq!(seconds("Sun, 06 Nov 1994 07:00:30 GMT", None), 0);
        assert_eq!(seconds("soon", None), 0);
        assert_eq!(seconds("999999", None), LONGEST_RETRY_AFTER.as_secs());
    }
}
