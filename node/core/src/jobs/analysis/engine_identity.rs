//! How Yomiai's own search describes itself to peers, given the network that it evaluates with.
//!
//! The wire protocol has no field for the embedded network's generation, so that is a part of the name.

use std::sync::LazyLock;

use yomiai_engine::eval::Network;
use yomiai_engine::search;
use yomiai_protocol::{Dialect, Engine, EngineId};

use crate::leasing::HIGHEST_GENERATION;

/// The name under which the first generation was released. Later ones add their number to it.
const FIRST_GENERATION_NAME: &str = "Yomiai";
const GENERATION_PREFIX: &str = "Yomiai (generation ";
/// So many bytes of a network's hash are shown in its engine's name.
const SHOWN_HASH_BYTES: usize = 4;

const _: () =
    assert!(Network::EMBEDDED_GENERATION < HIGHEST_GENERATION, "a later generation must be able to weigh more");

static EMBEDDED_ID: LazyLock<EngineId> = LazyLock::new(|| identity(&Network::embedded()));

/// Covers all that decides a score: the search, the network's content and its scale.
pub fn identity(network: &Network) -> EngineId {
    let scale = network.fv_scale().map_or(0, |scale| scale.get());
    let revision = search::REVISION.to_le_bytes();
    EngineId::of(&[b"yomiai", &revision, search::prior::EMBEDDED, &network.sha256(), &scale.to_le_bytes()])
}

/// Yomiai's search with the embedded network.
pub fn embedded_engine() -> Engine {
    let name = format!("{GENERATION_PREFIX}{})", Network::EMBEDDED_GENERATION);
    Engine { id: *EMBEDDED_ID, name, dialect: Dialect::Embedded }
}

/// Yomiai's search with this network. Where the network came from plays no part.
pub fn engine_with(network: &Network) -> Engine {
    let id = identity(network);
    if id == *EMBEDDED_ID {
        return embedded_engine();
    }
    let hash = hex::encode(&network.sha256()[..SHOWN_HASH_BYTES]);
    let scale = network.fv_scale().map(|scale| format!(", scale {scale}")).unwrap_or_default();
    Engine { id, name: format!("Yomiai ({}, {hash}{scale})", network.shape()), dialect: Dialect::Embedded }
}

/// The generation of the embedded network that an engine says it has. `None` for any other network or engine.
pub fn embedded_generation(engine: &Engine) -> Option<u32> {
    if engine.dialect != Dialect::Embedded {
        None
    } else if engine.id == *EMBEDDED_ID {
        Some(Network::EMBEDDED_GENERATION)
    } else if engine.name == FIRST_GENERATION_NAME {
        Some(1)
    } else {
        engine.name.strip_prefix(GENERATION_PREFIX)?.strip_suffix(')')?.parse().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn generation_of(name: &str, dialect: Dialect) -> Option<u32> {
        embedded_generation(&Engine { id: EngineId::of(&[b"another version"]), name: name.into(), dialect })
    }

    #[test]
    fn another_versions_generation_is_read_from_its_name() {
        assert_eq!(generation_of("Yomiai", Dialect::Embedded), Some(1));
        assert_eq!(generation_of("Yomiai (generation 7)", Dialect::Embedded), Some(7));
        assert_eq!(generation_of(&embedded_engine().name, Dialect::Embedded), Some(Network::EMBEDDED_GENERATION));
    }

    #[test]
    fn other_networks_and_outside_engines_have_no_generation() {
        assert_eq!(generation_of("Yomiai (K-P 256x2-32-32, 0a1b2c3d, scale 24)", Dialect::Embedded), None);
        assert_eq!(generation_of("Yomiai", Dialect::SearchMoves), None);
    }

    #[test]
    fn this_versions_engine_is_known_under_any_name() {
        let renamed = Engine { name: "Yomiai (generation 9)".into(), ..embedded_engine() };
        assert_eq!(embedded_generation(&renamed), Some(Network::EMBEDDED_GENERATION));
    }
}
