//! A fully connected layer with 8-bit weights, laid out so that inputs of zero can be passed over.

use bytemuck::{Pod, Zeroable};

/// Inputs are taken in groups of this many.
pub const GROUP: usize = 4;
/// Outputs are computed this many at a time.
pub const LANES: usize = 8;
/// Inputs are padded with zeros to a multiple of this, in files and in memory.
pub const PADDING: usize = 32;
/// An input of this value stands for 1, and none is greater.
pub const ACTIVATION_UNIT: i32 = 127;
/// A weight of two to this power stands for 1.
pub const WEIGHT_SHIFT: u32 = 6;

/// The weights from one group of inputs to some outputs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Tile(pub [[i8; GROUP]; LANES]);

pub struct Dense {
    pub inputs: usize,
    pub outputs: usize,
    /// Padded with zeros.
    pub biases: Vec<[i32; LANES]>,
    /// By group of inputs, and then by outputs.
    pub tiles: Vec<Tile>,
    /// The products of any so many groups can be summed in 16 bits without overflow, which saves half of the multiplications.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "only the AVX2 kernel needs it"))]
    pub groups_per_sum: usize,
}

impl Dense {
    /// A layer with one output for each bias. `weight` is given an output and an input.
    pub fn new(inputs: usize, biases: &[i32], weight: impl Fn(usize, usize) -> i8) -> Dense {
        let outputs = biases.len();
        let columns = outputs.div_ceil(LANES);
        let mut tiles = vec![Tile::zeroed(); inputs.next_multiple_of(PADDING) / GROUP * columns];
        for output in 0..outputs {
            for input in 0..inputs {
                tiles[input / GROUP * columns + output / LANES].0[output % LANES][input % GROUP] =
                    weight(output, input);
            }
        }
        let mut padded = vec![[0; LANES]; columns];
        padded.as_flattened_mut()[..outputs].copy_from_slice(biases);
        Dense { inputs, outputs, biases: padded, groups_per_sum: groups_per_sum(&tiles, columns), tiles }
    }

    pub fn weight(&self, output: usize, input: usize) -> i8 {
        self.tiles[input / GROUP * self.biases.len() + output / LANES].0[output % LANES][input % GROUP]
    }

    pub fn padded_inputs(&self) -> usize {
        self.inputs.next_multiple_of(PADDING)
    }
}

/// A 16-bit sum takes one half of each group, for one output. At worst its largest weights of one sign meet full inputs.
fn groups_per_sum(tiles: &[Tile], columns: usize) -> usize {
    let mut fewest = tiles.len();
    for output in 0..columns * LANES {
        for (half, sign) in [(0, 1), (0, -1), (1, 1), (1, -1)] {
            let reach = |tile: &Tile| -> i32 {
                let weights = &tile.0[output % LANES][2 * half..][..2];
                weights.iter().map(|&weight| (sign * i32::from(weight)).max(0) * ACTIVATION_UNIT).sum()
            };
            let mut reaches: Vec<i32> = tiles[output / LANES..].iter().step_by(columns).map(reach).collect();
            reaches.sort_unstable_by(|a, b| b.cmp(a));
            let mut total = 0;
            let overflow = reaches.iter().position(|reach| {
                total += reach;
                total > i16::MAX.into()
            });
            fewest = fewest.min(overflow.unwrap_or(fewest));
        }
    }
    fewest
}
