//! YaneuraOu's default SFNN, from where it differs from a plain `nn.bin`.
//!
//! The biases and the rows are each a compressed block: a marker, a length, and signed LEB128 numbers of half their value.
//! Nine stacks follow, each after a hash. The hashes are the same for every shape, so only the sizes tell shapes apart.

use tr::tr;

use super::layers::{StackShape, write_stack};
use super::stream::{PIECE, Stream};
use super::{MAX_WIDTH, NetworkError, nn_bin};
use crate::eval::Network;
use crate::eval::head::{Head, Stack};
use crate::eval::inputs::{HalfKaMirrored, InputSet, View};
use crate::eval::network::Format;
use crate::eval::rows::{BLOCK, Rows, values, values_mut};

pub const ROWS_HASH: u32 = 0x5f13_4ab8;
const STACK_HASH: u32 = 0x6333_718a;
const MARKER: [u8; 17] = *b"COMPRESSED_LEB128";
pub const STACKS: usize = 9;
/// A 16-bit number takes at most this many bytes.
const LONGEST_NUMBER: usize = 3;
/// In each byte of a number: whether another follows, and in the last whether the number is negative.
const CONTINUES: u8 = 0x80;
const SIGN: u8 = 0x40;

pub fn stack_shape(width: usize) -> StackShape {
    StackShape::paired(width, 15, 32)
}

pub fn read(stream: &mut Stream) -> Result<Network, NetworkError> {
    let mut bias = [0; MAX_WIDTH];
    let bytes = block_length(stream)?;
    let width = decode(stream, bytes, &mut bias)?.filter(|&width| width > 0 && width.is_multiple_of(2 * BLOCK));
    let width = width.ok_or_else(|| NetworkError::Shape(tr!("it is an SFNN of an unusual width")))?;

    let bytes = block_length(stream)?;
    let count = HalfKaMirrored::COUNT * width;
    let other_inputs = || NetworkError::Shape(tr!("it is an SFNN {width} whose inputs are not HalfKA_hm2", width));
    if !(count..=LONGEST_NUMBER * count).contains(&bytes) {
        return Err(other_inputs());
    }
    let shape = stack_shape(width);
    let stack_bytes = STACKS as u64 * (size_of::<u32>() as u64 + shape.bytes());
    let expected = stream.expect_remaining(bytes as u64 + stack_bytes, &format!("SFNN {width}-15-32"));
    // Only a file that ends within its rows is surely cut.
    if expected.is_err() && stream.remaining() > bytes as u64 {
        let found = stream.remaining() - bytes as u64;
        return Err(NetworkError::Shape(tr!(
            "it is an SFNN {width} of another shape or of the wrong length, with {found} bytes of layers where nine stacks \
             of 15-32 have {stack_bytes}",
            width,
            found,
            stack_bytes
        )));
    }
    expected?;

    let mut rows = Rows::zeroed(HalfKaMirrored::COUNT, width)?;
    values_mut(&mut rows.bias).copy_from_slice(&bias[..width]);
    if decode(stream, bytes, values_mut(rows.weights_mut()))? != Some(count) {
        return Err(other_inputs());
    }
    let read_stack = |_| match stream.u32()? {
        STACK_HASH => shape.read(stream),
        _ => Err(NetworkError::Damaged("a stack of layers has the wrong hash")),
    };
    let stacks = (0..STACKS).map(read_stack).collect::<Result<_, _>>()?;
    Ok(Network::new(InputSet::HalfKaMirrored, rows, Head::Paired(stacks), Format::YaneuraOu(None)))
}

fn block_length(stream: &mut Stream) -> Result<usize, NetworkError> {
    if stream.array()? != MARKER {
        return Err(NetworkError::Damaged("its weights are not compressed as an SFNN's are"));
    }
    Ok(stream.u32()? as usize)
}

/// Reads a block of so many bytes, and counts its numbers. `None` if there is no room for them all.
fn decode(stream: &mut Stream, bytes: usize, numbers: &mut [i16]) -> Result<Option<usize>, NetworkError> {
    let mut buffer = vec![0; PIECE];
    let mut count = 0;
    let mut number = 0i32;
    let mut bits = 0;
    for start in (0..bytes).step_by(PIECE) {
        let piece = &mut buffer[..PIECE.min(bytes - start)];
        stream.fill(piece)?;
        for &byte in &*piece {
            number |= i32::from(byte & !CONTINUES) << bits;
            bits += 7;
            if byte & CONTINUES == 0 {
                let Some(place) = numbers.get_mut(count) else { return Ok(None) };
                let unused = i32::BITS - bits;
                *place = (2 * (number << unused >> unused)) as i16;
                count += 1;
                number = 0;
                bits = 0;
            } else if bits >= 7 * LONGEST_NUMBER as u32 {
                return Err(NetworkError::Damaged("a compressed weight is too long"));
            }
        }
    }
    if bits > 0 { Err(NetworkError::Damaged("a compressed weight is cut short")) } else { Ok(Some(count)) }
}

fn encode(numbers: &[i16], file: &mut Vec<u8>) {
    let mut block = Vec::with_capacity(numbers.len());
    for number in numbers {
        let mut rest = number / 2;
        loop {
            let byte = rest as u8 & !CONTINUES;
            rest >>= 7;
            if rest == -i16::from(byte & SIGN != 0) {
                block.push(byte);
                break;
            }
            block.push(byte | CONTINUES);
        }
    }
    file.extend(MARKER);
    file.extend((block.len() as u32).to_le_bytes());
    file.extend(block);
}

pub fn write(rows: &Rows, stacks: &[Stack]) -> Vec<u8> {
    let mut file = nn_bin::header(ROWS_HASH, STACK_HASH);
    encode(values(&rows.bias), &mut file);
    encode(values(rows.weights()), &mut file);
    for stack in stacks {
        file.extend(STACK_HASH.to_le_bytes());
        write_stack(stack, &mut file);
    }
    file
}
