//! The network behind `EvalFile` and `FV_SCALE`. It is read again only when one of them changes.

use std::sync::Arc;

use anyhow::Result;
use yomiai_core::jobs::analysis::engine_with;
use yomiai_engine::eval::Network;

use crate::settings::causes;
use crate::settings::network::NetworkChoice;

pub struct Evaluation {
    choice: NetworkChoice,
    network: Arc<Network>,
    /// What the GUI has yet to be told about it.
    remarks: Vec<String>,
}

impl Evaluation {
    pub fn load(choice: NetworkChoice) -> Result<Evaluation> {
        let network = choice.load()?;
        let mut remarks = Vec::new();
        if let Some(path) = &choice.path {
            remarks.push(format!("{} is loaded: {}", path.display(), engine_with(&network).name));
        }
        remarks.extend(choice.scale_warning(&network, "FV_SCALE"));
        Ok(Evaluation { choice, network, remarks })
    }

    /// Follows the options. A file that cannot be used gives way to the embedded network, so that the game goes on.
    pub fn update(&mut self, choice: &NetworkChoice) {
        if *choice == self.choice {
            return;
        }
        *self = Evaluation::load(choice.clone()).unwrap_or_else(|why| Evaluation {
            choice: choice.clone(),
            network: Network::embedded(),
            remarks: vec![format!("the embedded network is used: {}", causes(&why))],
        });
    }

    pub fn network(&self) -> &Arc<Network> {
        &self.network
    }

    pub fn take_remarks(&mut self) -> Vec<String> {
        std::mem::take(&mut self.remarks)
    }
}
