//! What a node's own cores search with.

use std::sync::Arc;

use yomiai_core::jobs::analysis::engine_with;
use yomiai_engine::eval::Network;
use yomiai_protocol::Engine;

use crate::runtime::usi_engine::EngineProcesses;

pub enum OwnEngine {
    /// Yomiai's search. All cores share the one copy of the network.
    Search(Arc<Network>),
    Outside(EngineProcesses),
}

impl Default for OwnEngine {
    fn default() -> OwnEngine {
        OwnEngine::Search(Network::embedded())
    }
}

impl OwnEngine {
    /// As peers are told of it.
    pub fn description(&self) -> Engine {
        match self {
            OwnEngine::Search(network) => engine_with(network),
            OwnEngine::Outside(processes) => processes.engine.clone(),
        }
    }

    pub fn network(&self) -> Option<&Arc<Network>> {
        match self {
            OwnEngine::Search(network) => Some(network),
            OwnEngine::Outside(_) => None,
        }
    }

    /// How many workers it makes of so many cores. A copy of an outside engine may have several.
    pub fn workers(&self, cores: usize) -> usize {
        match self {
            OwnEngine::Search(_) => cores,
            OwnEngine::Outside(processes) => processes.drivers.len().min(cores),
        }
    }
}
