//! Sorting the workers by their engines, and choosing the engines that a job uses.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use tr::tr;
use yomiai_protocol::{Engine, EngineId, PeerKey, Trust};

use super::peer::Peer;
use super::placement;
use super::ranking::{self, GenerationOf};
use crate::leasing::planner::{BASE_WEIGHT, Capacity, EnginePool, STRANGERS_WEIGHT};

/// A worker with less than this part of the best one's speed is a straggler.
const KEEPING_UP: f64 = 0.25;
/// The most engines that work on one job.
const ENGINES: usize = 8;
/// A shorter word is not taken for the start of an identity.
const LEAST_DIGITS: usize = 6;
const MOST_WEIGHT: f64 = 1e6;

/// Stands for the engines whose name contains it, or whose identity starts with it, in any letter case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EngineName(String);

impl EngineName {
    pub fn matches(&self, engine: &Engine) -> bool {
        engine.name.to_lowercase().contains(&self.0)
            || self.0.len() >= LEAST_DIGITS && engine.id.to_string().starts_with(&self.0)
    }
}

impl FromStr for EngineName {
    type Err = String;

    fn from_str(text: &str) -> Result<EngineName, String> {
        match text.trim().to_lowercase() {
            name if name.is_empty() => Err(tr!("give a part of an engine's name, or the start of its identity")),
            name => Ok(EngineName(name)),
        }
    }
}

impl fmt::Display for EngineName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// `NAME=WEIGHT`.
#[derive(Clone, Debug, PartialEq)]
pub struct Weight(pub EngineName, f64);

impl FromStr for Weight {
    type Err = String;

    fn from_str(text: &str) -> Result<Weight, String> {
        let (name, weight) = text.rsplit_once('=').ok_or(tr!("write NAME=WEIGHT, as in YaneuraOu=3"))?;
        let weight = weight.trim().parse().ok().filter(|weight| (0.0..=MOST_WEIGHT).contains(weight));
        Ok(Weight(name.parse()?, weight.ok_or(tr!("a weight is a number from 0 to 1000000"))?))
    }
}

/// What the user has said of engines.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Preferences {
    pub only: Option<EngineName>,
    /// The first that matches counts.
    pub weights: Vec<Weight>,
}

impl Preferences {
    fn weight(&self, engine: &Engine) -> Option<f64> {
        let given = self.weights.iter().find(|Weight(name, _)| name.matches(engine)).map(|&Weight(_, weight)| weight);
        match &self.only {
            Some(name) if !name.matches(engine) => Some(0.0),
            _ => given,
        }
    }

    pub fn admits(&self, engine: &Engine) -> bool {
        self.weight(engine) != Some(0.0)
    }
}

impl fmt::Display for Preferences {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.only.iter().try_for_each(|name| write!(f, "{name:?};", name = name.0))?;
        self.weights.iter().try_for_each(|Weight(name, weight)| write!(f, "{:?}={weight};", name.0))
    }
}

/// The engines that have a core on offer and may be used: the heaviest first, then the node's own, then by trust and cores.
pub fn of(peers: &BTreeMap<PeerKey, Peer>, preferences: &Preferences, generation_of: GenerationOf) -> Vec<EnginePool> {
    let precedence = |peer: &Peer| (peer.is_own, peer.trust);
    // Each engine is taken to be what its most trusted worker says.
    let mut found = BTreeMap::<EngineId, (&Engine, &Peer, usize)>::new();
    for (engine, peer) in peers.values().filter_map(|peer| Some((peer.engine()?, peer))) {
        let entry = found.entry(engine.id).or_insert((engine, peer, 0));
        if precedence(peer) > precedence(entry.1) {
            entry.0 = engine;
            entry.1 = peer;
        }
        entry.2 += peer.cores(Some(engine.id));
    }
    let mut found: Vec<_> =
        found.into_values().filter(|&(engine, _, cores)| cores > 0 && preferences.admits(engine)).collect();
    // A weight that the user gives is measured against 1, so no rank may outbid it.
    let is_overruled = found.iter().any(|&(engine, ..)| preferences.weight(engine) >= Some(BASE_WEIGHT));
    let automatic_weight = |engine: &Engine, runner: &Peer| {
        let ranked = ranking::automatic_weight(engine, runner, generation_of);
        // An engine that the user has asked for by name has a full vote, whoever runs it.
        let weight = ranked.or(preferences.only.is_some().then_some(BASE_WEIGHT))?;
        Some(if is_overruled { BASE_WEIGHT } else { weight })
    };
    found.sort_by_key(|&(engine, peer, cores)| {
        let weight = preferences.weight(engine).or(automatic_weight(engine, peer)).unwrap_or(STRANGERS_WEIGHT);
        // The bits of a positive number sort as it does.
        Reverse((weight.to_bits(), peer.is_own && peer.cores(None) > 0, peer.trust, cores))
    });
    let pool = |(engine, runner, _): (&Engine, &Peer, usize)| EnginePool {
        engine: engine.clone(),
        capacity: capacity(peers, engine.id),
        weight: preferences.weight(engine),
        automatic_weight: automatic_weight(engine, runner),
        is_known: runner.trust > Trust::Stranger,
    };
    found.into_iter().take(ENGINES).map(pool).collect()
}

fn capacity(peers: &BTreeMap<PeerKey, Peer>, engine: EngineId) -> Capacity {
    let engine = Some(engine);
    let speed = placement::speed_estimator(peers, engine);
    let members = peers.values().filter(|peer| peer.cores(engine) > 0);
    let best = members.clone().map(&speed).fold(0.0, f64::max);
    members.fold(Capacity::default(), |capacity, peer| Capacity {
        cores: capacity.cores + peer.cores(engine),
        remote: capacity.remote + if peer.is_own { 0 } else { peer.cores(engine) },
        stragglers: capacity.stragglers + if speed(peer) < best * KEEPING_UP { peer.cores(engine) } else { 0 },
        machines: capacity.machines + 1,
        round_trip: capacity.round_trip.max(peer.round_trip.mean),
    })
}
