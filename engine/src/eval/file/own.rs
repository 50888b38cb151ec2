//! Our own files. All numbers are little-endian, and accumulators' weights have 16 bits.
//!
//! Format 1 is `YOMINET1`, a row of 192 weights for each input, and a row for each of the two views of a squared head.
//!
//! Format 2 is `YOMINET2`; the width and the sizes of the two hidden layers, in 32 bits each; a row for each input; and then
//! one stack of a paired head or, if the hidden sizes are 0, the two rows of a squared one.
//!
//! Neither needs a bias, because every view has its own king at the same relative place.

use super::layers::{StackShape, write_blocks, write_stack};
use super::stream::Stream;
use super::{MAX_WIDTH, NetworkError};
use crate::eval::Network;
use crate::eval::head::{Head, MAX_HIDDEN, SQUARED_WEIGHT_LIMIT};
use crate::eval::inputs::{InputSet, KingRelative, View};
use crate::eval::network::Format;
use crate::eval::rows::{self, BLOCK, Rows};

pub const MAGIC: [u8; 4] = *b"YOMI";
pub const FORMAT_1_WIDTH: usize = 192;
pub const FORMAT_1_BYTES: u64 = row_bytes(KingRelative::COUNT + 2, FORMAT_1_WIDTH);

const fn row_bytes(rows: usize, width: usize) -> u64 {
    (rows * width * size_of::<i16>()) as u64
}

pub fn read(stream: &mut Stream) -> Result<Network, NetworkError> {
    match &stream.array().map_err(|_| NetworkError::Format)? {
        b"NET1" if stream.remaining() != FORMAT_1_BYTES => Err(NetworkError::Size(stream.remaining() as usize)),
        b"NET1" => read_layers(stream, Format::Own1, FORMAT_1_WIDTH, None),
        b"NET2" => {
            let width = stream.u32()? as usize;
            let hidden = [stream.u32()? as usize, stream.u32()? as usize];
            let is_width = (1..=MAX_WIDTH).contains(&width) && width.is_multiple_of(2 * BLOCK);
            let has_stack = hidden.iter().all(|size| (1..MAX_HIDDEN).contains(size));
            if !is_width || !has_stack && hidden != [0, 0] {
                return Err(NetworkError::Damaged("no network has the sizes in its header"));
            }
            let stack = has_stack.then(|| StackShape::paired(width, hidden[0], hidden[1]));
            let head_bytes = stack.map_or(row_bytes(2, width), StackShape::bytes);
            stream.expect_remaining(row_bytes(KingRelative::COUNT, width) + head_bytes, &format!("Yomiai {width}"))?;
            read_layers(stream, Format::Own2, width, stack)
        }
        _ => Err(NetworkError::Format),
    }
}

fn read_layers(
    stream: &mut Stream,
    format: Format,
    width: usize,
    stack: Option<StackShape>,
) -> Result<Network, NetworkError> {
    let mut rows = Rows::zeroed(KingRelative::COUNT, width)?;
    stream.fill_blocks(rows.weights_mut())?;
    let head = match stack {
        Some(shape) => Head::Paired(vec![shape.read(stream)?]),
        None => {
            let mut weights = rows::zeroed(2 * width);
            stream.fill_blocks(&mut weights)?;
            for weight in rows::values_mut(&mut weights) {
                *weight = (*weight).clamp(-SQUARED_WEIGHT_LIMIT, SQUARED_WEIGHT_LIMIT);
            }
            Head::Squared(weights)
        }
    };
    Ok(Network::new(InputSet::KingRelative, rows, head, format))
}

pub fn write(network: &Network) -> Vec<u8> {
    let mut file = MAGIC.to_vec();
    if let Format::Own1 = network.format {
        file.extend(b"NET1");
    } else {
        let [first, second] = match &network.head {
            Head::Paired(stacks) => [stacks[0].first.outputs - 1, stacks[0].second.outputs],
            _ => [0, 0],
        };
        file.extend(b"NET2");
        file.extend([network.rows.width(), first, second].into_iter().flat_map(|size| (size as u32).to_le_bytes()));
    }
    write_blocks(network.rows.weights(), &mut file);
    match &network.head {
        Head::Squared(weights) => write_blocks(weights, &mut file),
        Head::Clipped(stack) => write_stack(stack, &mut file),
        Head::Paired(stacks) => write_stack(&stacks[0], &mut file),
    }
    file
}
