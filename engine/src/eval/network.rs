//! A network: its layers, and what it is known by.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use super::dense::{ACTIVATION_UNIT, WEIGHT_SHIFT};
use super::head::{Head, SQUARED_UNIT};
use super::inputs::{InputSet, KingRelative, View};
use super::rows::{self, Rows};
use super::{Evaluator, FvScale, Kernel, NetworkError, file};
use crate::shogi::Position;

/// How many centipawns an output of 1 is in our own networks.
pub const CENTIPAWNS: i32 = 400;
/// Networks of format 1 learnt only from quiet positions, so the search adds this for having the move.
const FORMAT_1_TEMPO: i32 = 30;

/// A quantised network. All threads can share one.
pub struct Network {
    pub(super) inputs: InputSet,
    pub(super) rows: Rows,
    pub(super) head: Head,
    pub(super) format: Format,
    pub(super) sha256: [u8; 32],
}

/// The kind of file, which decides what the output means.
#[derive(Clone, Copy)]
pub(super) enum Format {
    /// In our own formats, the output is added to the material.
    Own1,
    Own2,
    /// The output is divided by the scale, if one is known, and else by the default.
    YaneuraOu(Option<FvScale>),
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Network").field(&self.shape()).finish()
    }
}

impl Network {
    /// The file of the network built into the engine.
    pub const EMBEDDED: &[u8] = include_bytes!("../../network.bin");

    /// Rises with each stronger embedded network.
    pub const EMBEDDED_GENERATION: u32 = 2;

    /// The network built into the engine.
    pub fn embedded() -> Arc<Network> {
        static NETWORK: LazyLock<Arc<Network>> =
            LazyLock::new(|| Network::from_bytes(Network::EMBEDDED).expect("the embedded network is tested").into());
        NETWORK.clone()
    }

    /// A network that adds nothing, which leaves the material.
    pub fn material_only() -> Network {
        let width = file::FORMAT_1_WIDTH;
        let rows = Rows::zeroed(KingRelative::COUNT, width).expect("a few megabytes can be had");
        Network::new(InputSet::KingRelative, rows, Head::Squared(rows::zeroed(2 * width)), Format::Own1).hashed()
    }

    /// Reads a network of our own, YaneuraOu's `nn.bin`, or the `nn.bin` in a folder.
    ///
    /// An `nn.bin` does not say its scale. That is `fv_scale`, else the one in `eval_options.txt` beside the file, else
    /// [`FvScale::DEFAULT`]. Our own files need none.
    pub fn open(path: &Path, fv_scale: Option<FvScale>) -> Result<Network, NetworkError> {
        file::open(path, fv_scale)
    }

    /// Reads a network file. An `nn.bin` gets the default scale.
    pub fn from_bytes(bytes: &[u8]) -> Result<Network, NetworkError> {
        file::read(&mut &*bytes, bytes.len() as u64)
    }

    /// The same network, with another scale if it is an `nn.bin`.
    #[doc(hidden)]
    pub fn with_fv_scale(self, fv_scale: Option<FvScale>) -> Network {
        match self.format {
            Format::YaneuraOu(_) => Network { format: Format::YaneuraOu(fv_scale), ..self },
            Format::Own1 | Format::Own2 => self,
        }
    }

    /// A file that evaluates as this network does, in the format that it came in.
    pub fn to_bytes(&self) -> Vec<u8> {
        file::write(self)
    }

    /// The worth of a position to its side to move, with no search. A pawn is about 90.
    pub fn evaluate(self: &Arc<Self>, position: &Position) -> i32 {
        Evaluator::new(self.clone(), Kernel::detect()).output(std::slice::from_ref(position), None)
    }

    /// What the output of an `nn.bin` is divided by. `None` for a network of our own.
    pub fn fv_scale(&self) -> Option<FvScale> {
        match self.format {
            Format::YaneuraOu(scale) => Some(scale.unwrap_or(FvScale::DEFAULT)),
            Format::Own1 | Format::Own2 => None,
        }
    }

    /// Whether this is an `nn.bin` whose scale was neither given nor found.
    pub fn is_scale_assumed(&self) -> bool {
        matches!(self.format, Format::YaneuraOu(None))
    }

    /// The SHA-256 of the file.
    pub fn sha256(&self) -> [u8; 32] {
        self.sha256
    }

    /// The inputs and the widths of the layers, as in `HalfKP 256x2-32-32`.
    pub fn shape(&self) -> String {
        let inputs = match self.inputs {
            InputSet::KingRelative => "Yomiai",
            InputSet::KingsAndPieces => "K-P",
            InputSet::HalfKp => "HalfKP",
            InputSet::HalfKaMirrored => "SFNN",
        };
        let width = self.rows.width();
        match &self.head {
            Head::Squared(_) => format!("{inputs} {width}x2"),
            Head::Clipped(stack) => format!("{inputs} {width}x2-{}-{}", stack.first.outputs, stack.second.outputs),
            Head::Paired(stacks) => {
                format!("{inputs} {width}-{}-{}", stacks[0].first.outputs - 1, stacks[0].second.outputs)
            }
        }
    }

    /// The memory that the first layer takes, beside which the others are small.
    pub fn bytes(&self) -> usize {
        size_of_val(self.rows.weights())
    }

    /// A network whose hash is still to be set.
    pub(super) fn new(inputs: InputSet, rows: Rows, head: Head, format: Format) -> Network {
        Network { inputs, rows, head, format, sha256: [0; 32] }
    }

    pub(super) fn hashed(self) -> Network {
        use sha2::{Digest, Sha256};
        Network { sha256: Sha256::digest(self.to_bytes()).into(), ..self }
    }

    pub(super) fn tempo(&self) -> i32 {
        if matches!(self.format, Format::Own1) { FORMAT_1_TEMPO } else { 0 }
    }

    /// What a raw output of the head is worth.
    #[inline(always)]
    pub(super) fn centipawns(&self, output: i32, position: &Position) -> i32 {
        const SQUARED_ONE: i64 = (SQUARED_UNIT as i64 * SQUARED_UNIT as i64) << WEIGHT_SHIFT;
        const LAYERED_ONE: i64 = (ACTIVATION_UNIT as i64) << WEIGHT_SHIFT;
        let scaled = i64::from(output) * i64::from(CENTIPAWNS);
        match (self.format, &self.head) {
            (Format::YaneuraOu(scale), _) => output / scale.unwrap_or(FvScale::DEFAULT).get() as i32,
            (_, Head::Squared(_)) => position.material() + (scaled / SQUARED_ONE) as i32,
            _ => position.material() + (scaled / LAYERED_ONE) as i32,
        }
    }
}
