//! What `host` and `play` share: the flags of the page, and opening it.

use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};

use anyhow::{Result, anyhow};
use tokio::sync::{mpsc, watch};
use tr::tr;
use yomiai_core::jobs::analysis::engine_with;
use yomiai_core::jobs::live_game::LiveGamePlanner;
use yomiai_engine::eval::Network;

use crate::host::web::{self, NetworkFile, TabService};
use crate::host::{TabOffer, View};
use crate::runtime::Runtime;
use crate::runtime::fetched_networks::setting_of;
use crate::settings::{BadInput, Settings, values};

/// The release workflow sets this to the page of its archives.
const DOWNLOADS: Option<&str> = option_env!("YOMIAI_DOWNLOADS");
/// Each core of a tab holds the whole network, so tabs are given no larger one.
const LARGEST_TAB_DOWNLOAD: u64 = 128 << 20;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The most cores that spectators may lend from their browsers; 0 turns that off, as a private cluster does
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = values::within::<0, 2000>)]
    tabs: u64,
    /// Where the page sends those who want to download Yomiai
    #[arg(long, value_name = "URL", value_parser = web_url)]
    download_page: Option<String>,
}

pub fn web_address(text: &str) -> Result<SocketAddr, String> {
    let port = text.trim_start_matches(':').parse().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    port.ok()
        .or_else(|| text.to_socket_addrs().ok()?.min())
        .ok_or(tr!("expected a port or an address with one, as in 8080 or 0.0.0.0:8080"))
}

pub fn web_url(text: &str) -> Result<String, String> {
    let is_web = text.parse::<axum::http::Uri>().is_ok_and(|url| matches!(url.scheme_str(), Some("http" | "https")));
    is_web.then(|| text.to_owned()).ok_or(tr!("expected an address that starts with http:// or https://"))
}

/// With port 0, it tries the port that it had before.
pub fn listen(address: SocketAddr, earlier_port: u16) -> Result<TcpListener> {
    let before = SocketAddr::new(address.ip(), if address.port() == 0 { earlier_port } else { address.port() });
    TcpListener::bind(before).or_else(|_| TcpListener::bind(address)).map_err(|why| {
        anyhow!(tr!("cannot serve the page on {}: {why}; --web chooses another place", address, why)).context(BadInput)
    })
}

/// A page that is ready to be served.
pub struct Page {
    listener: TcpListener,
    tabs: Option<TabService>,
    pub tab_offer: Option<TabOffer>,
    downloads: Option<String>,
}

impl Args {
    /// `network` is the one that the host searches with, unless it has an outside engine.
    pub fn prepare(
        &self,
        listener: TcpListener,
        runtime: &Runtime<LiveGamePlanner>,
        settings: &Settings,
        network: Option<&Network>,
    ) -> Result<Page> {
        let path = settings.flags.network_path().filter(|_| runtime.node.files().is_offering());
        let file = path.map(|path| NetworkFile::Shared(if path.is_dir() { path.join("nn.bin") } else { path.into() }));
        let shared =
            file.filter(|file| file.download_bytes().is_ok_and(|bytes| bytes <= LARGEST_TAB_DOWNLOAD)).zip(network);
        let embedded = Network::embedded();
        let (file, network) = shared.unwrap_or((NetworkFile::Embedded, &embedded));
        let offer =
            TabOffer { engine: engine_with(network).name, scale: setting_of(network), bytes: file.download_bytes()? };
        let has_tabs = self.tabs > 0 && !runtime.is_private();
        Ok(Page {
            listener,
            tabs: has_tabs.then(|| TabService::new(runtime.node.key(), file, self.tabs as usize, runtime.tab_events())),
            tab_offer: has_tabs.then_some(offer),
            downloads: self.download_page.clone().or(DOWNLOADS.map(String::from)),
        })
    }
}

impl Page {
    pub fn serve(self, views: watch::Receiver<View>) -> Result<mpsc::Receiver<web::Call>> {
        Ok(web::serve(self.listener, views, self.tabs, self.downloads)?)
    }
}
