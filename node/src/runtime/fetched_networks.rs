//! Loading the networks that a donor has fetched.

use std::sync::Arc;

use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tr::tr;
use yomiai_core::jobs;
use yomiai_core::leasing::{Input, Resource, Toolkit};
use yomiai_engine::eval::{FvScale, Network};

use crate::storage::Downloads;

/// The setting of a network that carries its own scale.
const NO_SCALE: u32 = 0;

/// What a donor must know beside a network's file.
pub fn setting_of(network: &Network) -> u32 {
    network.fv_scale().map_or(NO_SCALE, FvScale::get)
}

pub struct FetchedNetworks {
    downloads: Downloads,
    sender: UnboundedSender<Input>,
    pub loaded: UnboundedReceiver<Input>,
}

impl FetchedNetworks {
    pub fn new(downloads: Downloads) -> FetchedNetworks {
        let (sender, loaded) = mpsc::unbounded_channel();
        FetchedNetworks { downloads, sender, loaded }
    }

    /// Loads on a thread of its own, so that the node goes on answering.
    pub fn load(&self, resource: Resource) {
        let downloads = self.downloads.clone();
        let sender = self.sender.clone();
        std::thread::spawn(move || _ = sender.send(Input::Loaded(resource, toolkit(&downloads, resource))));
    }
}

fn toolkit(downloads: &Downloads, Resource { file, setting }: Resource) -> Result<Toolkit, String> {
    let scale = FvScale::new(setting);
    if scale.is_none() && setting != NO_SCALE {
        return Err(tr!("no network has the scale {setting}", setting));
    }
    let network = Network::open(&downloads.path(file), scale).map_err(|why| why.to_string())?;
    Ok(jobs::toolkit(&Arc::new(network)))
}
