//! What an engine weighs in the vote when the user has not said.
//!
//! Strength cannot be measured during a job. But nobody sets up an engine or a network unless it is better than the default,
//! and each embedded network is better than the one before.

use yomiai_protocol::{Engine, Trust};

use super::peer::Peer;

/// Tells the generation of the embedded network that an engine has. `None` for any other network or engine.
pub type GenerationOf = fn(&Engine) -> Option<u32>;

/// An embedded network weighs the number of its generation, up to this.
pub const HIGHEST_GENERATION: u32 = 10;
/// An outside engine or a network file that a trusted peer runs.
const TRUSTED_CHOICE_WEIGHT: f64 = 20.0;
/// One that the master chose. It beats one trusted peer's choice, but two of those that agree outvote it.
const OWN_CHOICE_WEIGHT: f64 = 30.0;

/// The weight of an engine, given the most trusted peer that runs it. A stranger's word earns none.
pub fn automatic_weight(engine: &Engine, runner: &Peer, generation_of: GenerationOf) -> Option<f64> {
    if runner.trust == Trust::Stranger {
        return None;
    }
    Some(match generation_of(engine) {
        Some(generation) => f64::from(generation.clamp(1, HIGHEST_GENERATION)),
        None if runner.is_own => OWN_CHOICE_WEIGHT,
        None => TRUSTED_CHOICE_WEIGHT,
    })
}
