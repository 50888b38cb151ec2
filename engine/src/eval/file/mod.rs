//! Network files. A file's shape is checked against its length before any memory is taken for it.

mod layers;
mod nn_bin;
mod own;
mod random;
mod scale;
mod sfnn;
mod sparsity;
mod stream;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use tr::tr;

pub use layers::StackShape;
pub use own::FORMAT_1_WIDTH;
#[cfg(test)]
pub use random::random_network;
pub use random::random_nn_bin;
pub use scale::{FvScale, ParseFvScaleError};

use super::Network;
use super::head::Head;
use super::network::Format;
use stream::Stream;

/// The name that YaneuraOu looks for in a folder.
const USUAL_NAME: &str = "nn.bin";
/// No network has more neurons in one view.
pub const MAX_WIDTH: usize = 4096;

/// Why a file is not a network that can be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// Another kind of file, or another version.
    #[error("{}", tr!("it is neither a YaneuraOu nn.bin nor a Yomiai network of format 1 or 2"))]
    Format,
    /// A file of format 1 is cut short or too long.
    #[error("{}", tr!("a network has {expected} bytes of weights, and this has {}", .0, expected = own::FORMAT_1_BYTES))]
    Size(usize),
    /// The file's length is not that of the shape that it declares.
    #[error("{}", tr!("it is {}: a {shape} network has {expected} bytes, and this has {found}", if found < expected { tr!("cut short") } else { tr!("too long") }, shape, expected, found))]
    Length {
        /// As far as it could be told.
        shape: String,
        /// The bytes of a whole file.
        expected: u64,
        /// The bytes of this one.
        found: u64,
    },
    /// The file ends before its shape is known.
    #[error("{}", tr!("it is cut short"))]
    Cut,
    /// A shape that the engine cannot run.
    #[error("{}", tr!("{}; Yomiai runs K-P and HalfKP networks with two hidden layers, and SFNN 1536-15-32", .0))]
    Shape(String),
    /// The named part of the file makes no sense.
    #[error("{}", tr!("it is damaged: {}", crate::phrase::translated(.0)))]
    Damaged(&'static str),
    /// An archive, which may have a network in it.
    #[error("{}", tr!("it is a {} archive: unpack it, and name the nn.bin inside", .0))]
    Archive(&'static str),
    /// A folder with no network in it.
    #[error("{}", tr!("it is a folder with no {USUAL_NAME} in it", USUAL_NAME))]
    Folder,
    /// The scale beside the file cannot be read.
    #[error("{}", tr!("{}, line {line}: {cause}", scale::OPTIONS_FILE, line, cause))]
    Options {
        /// From 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// The system could not read the file, or has no memory for it.
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub fn open(path: &Path, fv_scale: Option<FvScale>) -> Result<Network, NetworkError> {
    let path = match path.join(USUAL_NAME) {
        inside if inside.exists() => inside,
        _ if path.is_dir() => return Err(NetworkError::Folder),
        _ => path.to_owned(),
    };
    // Opening a pipe would wait for its writer.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other(tr!("it is not a regular file")).into());
    }
    let mut file = File::open(&path)?;
    let length = file.metadata()?.len();
    let mut network = read(&mut file, length)?;
    if let Format::YaneuraOu(scale) = &mut network.format {
        *scale = if fv_scale.is_some() { fv_scale } else { scale::beside(&path)? };
    }
    Ok(network)
}

pub fn read(source: &mut dyn Read, length: u64) -> Result<Network, NetworkError> {
    if length < size_of::<u32>() as u64 {
        return Err(NetworkError::Format);
    }
    let mut stream = Stream::new(source, length);
    let network = match stream.array()? {
        own::MAGIC => own::read(&mut stream)?,
        nn_bin::MAGIC => nn_bin::read(&mut stream)?,
        [b'P', b'K', 3, 4] => return Err(NetworkError::Archive("zip")),
        [b'7', b'z', 0xbc, 0xaf] => return Err(NetworkError::Archive("7z")),
        [0x1f, 0x8b, 8, _] => return Err(NetworkError::Archive("gzip")),
        _ => return Err(NetworkError::Format),
    };
    Ok(Network { sha256: stream.sha256(), ..network })
}

pub fn write(network: &Network) -> Vec<u8> {
    match (network.format, &network.head) {
        (Format::YaneuraOu(_), Head::Clipped(stack)) => nn_bin::write(network, stack),
        (Format::YaneuraOu(_), Head::Paired(stacks)) => sfnn::write(&network.rows, stacks),
        _ => own::write(network),
    }
}
