//! The network's weights, and their file format.

use std::sync::{Arc, LazyLock};

use bytemuck::{Pod, Zeroable};

use super::features;

/// How many neurons one view has.
pub const WIDTH: usize = 192;

/// An accumulator of this value stands for 1, where the activation is clipped.
pub(super) const INPUT_UNIT: i16 = 255;
/// An output weight of this value stands for 1.
const OUTPUT_UNIT: i32 = 64;
/// Output weights stay within this, so that an activation times a weight fits 16 bits.
const OUTPUT_LIMIT: i16 = 127;

/// Names the format and its version.
const MAGIC: &[u8; 8] = b"YOMINET1";

/// One value for each neuron, aligned for vector loads.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Row(pub [i16; WIDTH]);

/// The rows of a network, in the order of the file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Layers {
    pub inputs: [Row; features::COUNT],
    /// For the side to move, then for the other.
    pub outputs: [Row; 2],
}

/// A quantised network.
///
/// Its file is `YOMINET1`, then little-endian 16-bit integers: [`WIDTH`] for each input and for each of the two views.
/// No bias is needed, because every view has its own king at the same relative place.
pub struct Network {
    pub(super) layers: Box<Layers>,
}

/// A network as training sees it.
pub struct Weights {
    /// One row for each input. A neuron's activation is its sum, clipped to `0..=1` and squared.
    pub inputs: Vec<[f32; WIDTH]>,
    /// The weights of the side to move's activations, then the other's, within [`Weights::OUTPUT_LIMIT`].
    pub outputs: [[f32; WIDTH]; 2],
}

impl Weights {
    /// How many centipawns an output of 1 adds to the material.
    pub const CENTIPAWNS: i32 = 400;
    /// The largest output weight that survives quantisation.
    pub const OUTPUT_LIMIT: f32 = OUTPUT_LIMIT as f32 / OUTPUT_UNIT as f32;
}

/// Why some bytes are not a network.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// Another kind of file, or another version.
    #[error("not a Yomiai network of format 1")]
    Format,
    /// The file is cut short or too long.
    #[error("a network has {expected} bytes of weights, and this has {0}", expected = size_of::<Layers>())]
    Size(usize),
}

impl Network {
    /// The file of the network built into the engine.
    pub const EMBEDDED: &[u8] = include_bytes!("../../network.bin");

    /// The network built into the engine.
    pub fn embedded() -> Arc<Network> {
        static NETWORK: LazyLock<Arc<Network>> =
            LazyLock::new(|| Network::from_bytes(Network::EMBEDDED).expect("the embedded network is tested").into());
        NETWORK.clone()
    }

    /// A network that adds nothing, which leaves the material.
    pub fn material_only() -> Network {
        Network { layers: bytemuck::zeroed_box() }
    }

    /// Reads a network file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Network, NetworkError> {
        let bytes = bytes.strip_prefix(MAGIC).ok_or(NetworkError::Format)?;
        if bytes.len() != size_of::<Layers>() {
            return Err(NetworkError::Size(bytes.len()));
        }
        Ok(Self::filled(bytes.as_chunks().0.iter().map(|&pair| i16::from_le_bytes(pair))))
    }

    /// The network's file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let values: &[i16] = bytemuck::cast_slice(std::slice::from_ref(&*self.layers));
        MAGIC.iter().copied().chain(values.iter().flat_map(|value| value.to_le_bytes())).collect()
    }

    /// Rounds trained weights.
    #[doc(hidden)]
    pub fn quantise(weights: &Weights) -> Network {
        let inputs = weights.inputs.as_flattened().iter().map(|weight| weight * f32::from(INPUT_UNIT));
        let outputs = weights.outputs.as_flattened().iter().map(|weight| weight * OUTPUT_UNIT as f32);
        Self::filled(inputs.chain(outputs).map(|value| value.round() as i16))
    }

    /// The weights that [`quantise`](Network::quantise) would turn into this network.
    #[doc(hidden)]
    pub fn weights(&self) -> Weights {
        Weights {
            inputs: self.layers.inputs.iter().map(|row| row.0.map(|v| f32::from(v) / f32::from(INPUT_UNIT))).collect(),
            outputs: self.layers.outputs.map(|row| row.0.map(|v| f32::from(v) / OUTPUT_UNIT as f32)),
        }
    }

    fn filled(values: impl Iterator<Item = i16>) -> Network {
        let mut network = Self::material_only();
        let slots: &mut [i16] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut *network.layers));
        slots.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        for weight in network.layers.outputs.iter_mut().flat_map(|row| &mut row.0) {
            *weight = (*weight).clamp(-OUTPUT_LIMIT, OUTPUT_LIMIT);
        }
        network
    }
}

/// Turns a kernel's weighted sum into centipawns.
pub(super) fn centipawns(sum: i32) -> i32 {
    const UNIT: i64 = INPUT_UNIT as i64 * INPUT_UNIT as i64 * OUTPUT_UNIT as i64;
    (i64::from(sum) * i64::from(Weights::CENTIPAWNS) / UNIT) as i32
}
