//! The network that the user has asked for: loading it, and what is worth saying about its scale.

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use tr::tr;
use yomiai_core::leasing::{Manifest, SharedFile};
use yomiai_engine::eval::{FvScale, Network};

use super::{BadInput, Flags};
use crate::runtime::fetched_networks::setting_of;
use crate::storage::DiskBlob;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NetworkChoice {
    /// `None` for the embedded network.
    pub path: Option<PathBuf>,
    fv_scale: Option<FvScale>,
}

impl NetworkChoice {
    pub fn of(flags: &Flags) -> NetworkChoice {
        NetworkChoice { path: flags.network_path().map(PathBuf::from), fv_scale: flags.fv_scale }
    }

    pub fn load(&self) -> Result<Arc<Network>> {
        let Some(path) = &self.path else { return Ok(Network::embedded()) };
        let network = Network::open(path, self.fv_scale)
            .with_context(|| tr!("cannot use the network {}", path.display()))
            .context(BadInput)?;
        Ok(Arc::new(network))
    }

    /// The file that `loaded` came from, ready to be passed on. `None` for the embedded network.
    pub fn share(&self, loaded: &Network) -> Result<Option<SharedFile>> {
        let Some(path) = self.path.as_ref().filter(|_| loaded.sha256() != Network::embedded().sha256()) else {
            return Ok(None);
        };
        let share = || {
            let file = File::open(if path.is_dir() { path.join("nn.bin") } else { path.clone() })?;
            let length = file.metadata()?.len();
            let mut blob = DiskBlob(file);
            let manifest = Manifest::of(&mut blob, length)?;
            std::io::Result::Ok(SharedFile { manifest, blob: Box::new(blob), setting: setting_of(loaded) })
        };
        share().map(Some).with_context(|| tr!("cannot pass the network {} on", path.display()))
    }

    /// Says so if the scale was guessed, or was given in vain. `setting` is what the user calls it.
    pub fn scale_warning(&self, loaded: &Network, setting: &str) -> Option<String> {
        if loaded.is_scale_assumed() {
            let assumed = FvScale::DEFAULT;
            return Some(tr!(
                "no eval_options.txt beside the network gives its scale, so {assumed} is assumed; \
                if its author names another, set {setting}",
                assumed,
                setting
            ));
        }
        let is_in_vain = self.fv_scale.is_some() && loaded.fv_scale().is_none();
        let subject = if self.path.is_some() { tr!("this network") } else { tr!("the embedded network") };
        is_in_vain.then(|| {
            tr!("{setting} has no effect: it is for an nn.bin, and {subject} has its own scale", setting, subject)
        })
    }
}
