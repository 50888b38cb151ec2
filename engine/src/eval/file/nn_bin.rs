//! YaneuraOu's `nn.bin`. All numbers are little-endian.
//!
//! A header has a version, a hash and a description. Then come the hash of the inputs and the width, the biases and the rows
//! in 16 bits, the hash of the other layers' sizes, and those layers. The header's hash is the exclusive or of the other two.
//! Descriptions are often wrong, so the shape is told from the hashes and the length.

use tr::tr;

use super::layers::{StackShape, write_blocks, write_stack};
use super::stream::Stream;
use super::{MAX_WIDTH, NetworkError, sfnn, sparsity};
use crate::eval::Network;
use crate::eval::head::{Head, MAX_HIDDEN, Stack};
use crate::eval::inputs::InputSet;
use crate::eval::network::Format;
use crate::eval::rows::{BLOCK, Rows};

pub const MAGIC: [u8; 4] = 0x7af3_2f16_u32.to_le_bytes();
const MAX_DESCRIPTION: usize = 1 << 16;
const K_P_HASH: u32 = 0x3f57_17ff;
const HALF_KP_HASH: u32 = 0x5d69_d5b8;
/// HalfKPE9 has the hash of HalfKP, and this many times its inputs.
const HALF_KPE9_FACTOR: u64 = 9;

/// The sets of inputs by their hashes. Those that cannot be run are here to be named in the refusal.
const INPUT_SETS: [(u32, &str, Option<InputSet>); 7] = [
    (K_P_HASH, "K-P", Some(InputSet::KingsAndPieces)),
    (HALF_KP_HASH, "HalfKP", Some(InputSet::HalfKp)),
    (0x0b6b_1d9a, "HalfKP_vm", None),
    (0x5f13_4cb8, "HalfKA1", None),
    (0x7f13_4cb8, "HalfKA_hm1", None),
    (0x5f23_4cb8, "HalfKA2", None),
    (0x7f23_4cb8, "HalfKA_hm2", None),
];

fn stack_hash(shape: StackShape) -> u32 {
    const INPUT: u32 = 0xec42_e90d;
    const LAYER: u32 = 0xcc03_dae4;
    const ACTIVATION: u32 = 0x538d_24c7;
    let layer = |before: u32, outputs: usize| (LAYER + outputs as u32) ^ before.rotate_right(1);
    let first = layer(INPUT ^ shape.inputs as u32, shape.first).wrapping_add(ACTIVATION);
    let second = layer(first, shape.second).wrapping_add(ACTIVATION);
    layer(second, 1)
}

/// The name of the inputs, the inputs, and the width.
fn identify_rows(hash: u32) -> Result<(&'static str, InputSet, usize), NetworkError> {
    for (known, name, inputs) in INPUT_SETS {
        let both_views = (hash ^ known) as usize;
        if (1..=2 * MAX_WIDTH).contains(&both_views) && both_views.is_multiple_of(2 * BLOCK) {
            let inputs = inputs.ok_or_else(|| NetworkError::Shape(tr!("its inputs are {name}", name)))?;
            return Ok((name, inputs, both_views / 2));
        }
    }
    Err(NetworkError::Shape(tr!("its inputs are of an unknown kind (hash {hash})", hash = format!("{hash:08x}"))))
}

pub fn read(stream: &mut Stream) -> Result<Network, NetworkError> {
    let header_hash = stream.u32()?;
    let description = stream.u32()? as usize;
    if description > MAX_DESCRIPTION {
        return Err(NetworkError::Damaged("its description is far too long"));
    }
    stream.bytes(description)?;
    let rows_hash = stream.u32()?;
    if rows_hash == sfnn::ROWS_HASH {
        return sfnn::read(stream);
    }
    let (name, inputs, width) = identify_rows(rows_hash)?;

    let weight_bytes = (inputs.count() * width * size_of::<i16>()) as u64;
    if inputs == InputSet::HalfKp && stream.remaining() / weight_bytes == HALF_KPE9_FACTOR {
        return Err(NetworkError::Shape(tr!("its size is that of HalfKPE9 inputs")));
    }
    let bytes = |shape: StackShape| (width * size_of::<i16>() + size_of::<u32>()) as u64 + weight_bytes + shape.bytes();
    // Several shapes have one hash. Where the length fits none, the roundest makes the most helpful message.
    let shape = (1..=MAX_HIDDEN)
        .flat_map(|first| (1..=MAX_HIDDEN).map(move |second| StackShape::clipped(width, first, second)))
        .filter(|&shape| stack_hash(shape) == header_hash ^ rows_hash)
        .min_by_key(|&shape| {
            let is_odd = |size: usize| !size.is_power_of_two();
            (bytes(shape) != stream.remaining(), is_odd(shape.first) || is_odd(shape.second), bytes(shape))
        })
        .ok_or_else(|| {
            NetworkError::Shape(tr!("the layers after its {name} {width}x2 are of an unknown kind", name, width))
        })?;
    stream.expect_remaining(bytes(shape), &format!("{name} {width}x2-{}-{}", shape.first, shape.second))?;

    let mut rows = Rows::zeroed(inputs.count(), width)?;
    stream.fill_blocks(&mut rows.bias)?;
    stream.fill_blocks(rows.weights_mut())?;
    if stream.u32()? != stack_hash(shape) {
        return Err(NetworkError::Damaged("the hash of its layers is not the one in its header"));
    }
    let mut stack = shape.read(stream)?;
    sparsity::group_idle_neurons(inputs, &mut rows, &mut stack.first);
    Ok(Network::new(inputs, rows, Head::Clipped(stack.into()), Format::YaneuraOu(None)))
}

/// A file up to and including the hash of its rows.
pub fn header(rows_hash: u32, stack_hash: u32) -> Vec<u8> {
    const DESCRIPTION: &[u8] = b"Written by Yomiai";
    let words = [rows_hash ^ stack_hash, DESCRIPTION.len() as u32].map(u32::to_le_bytes);
    [&MAGIC, words.as_flattened(), DESCRIPTION, &rows_hash.to_le_bytes()].concat()
}

pub fn write(network: &Network, stack: &Stack) -> Vec<u8> {
    let width = network.rows.width();
    let inputs_hash = if network.inputs == InputSet::HalfKp { HALF_KP_HASH } else { K_P_HASH };
    let stack_hash = stack_hash(StackShape::clipped(width, stack.first.outputs, stack.second.outputs));
    let mut file = header(inputs_hash ^ (2 * width) as u32, stack_hash);
    write_blocks(&network.rows.bias, &mut file);
    write_blocks(network.rows.weights(), &mut file);
    file.extend(stack_hash.to_le_bytes());
    write_stack(stack, &mut file);
    file
}
