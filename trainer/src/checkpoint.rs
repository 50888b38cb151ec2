//! All that `distil` needs to go on after an interruption.
//!
//! The file is `YOMICKP1`; the width, the kind of top, the steps, the positions and the games as 64-bit integers; and then the
//! weights and Adam's two moments as 32-bit floats. All are little-endian.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use yomiai_engine::eval::training::{Top, Weights};

use crate::learning::Adam;

const MAGIC: &[u8] = b"YOMICKP1";
const TOPS: [Top; 2] = [Top::Squares, Top::Layers];

pub struct Checkpoint {
    pub weights: Weights,
    pub adam: Adam,
    pub positions: u64,
    pub games: u64,
}

impl Checkpoint {
    pub fn new(weights: Weights) -> Checkpoint {
        Checkpoint { adam: Adam::new(&weights), weights, positions: 0, games: 0 }
    }

    pub fn read(path: &Path) -> Result<Checkpoint> {
        let file = std::fs::read(path)?;
        let rest = file.strip_prefix(MAGIC).context("it is not a checkpoint of format 1")?;
        let (header, floats) = rest.split_first_chunk::<40>().context("it is cut short")?;
        let [width, top, steps, positions, games] =
            std::array::from_fn(|word| u64::from_le_bytes(header.as_chunks().0[word]));
        let weights = TOPS.get(top as usize).and_then(|&top| Weights::zeroed(width as usize, top));
        let mut checkpoint = Checkpoint { positions, games, ..Checkpoint::new(weights.context("it is damaged")?) };
        let Checkpoint { weights, adam, .. } = &mut checkpoint;
        ensure!(floats.len() == 3 * size_of_val(&weights.values[..]), "it has the wrong length");
        adam.steps = steps;
        let values = weights.values.iter_mut().chain(&mut adam.means).chain(&mut adam.squares);
        values.zip(floats.as_chunks().0).for_each(|(value, &bytes)| *value = f32::from_le_bytes(bytes));
        Ok(checkpoint)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let Checkpoint { weights, adam, positions, games } = self;
        let top = TOPS.iter().take_while(|&&top| top != weights.top).count();
        let mut file = MAGIC.to_vec();
        file.extend(
            [weights.width as u64, top as u64, adam.steps, *positions, *games].map(u64::to_le_bytes).as_flattened(),
        );
        for values in [&weights.values, &adam.means, &adam.squares] {
            file.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        }
        replace(path, &file)
    }
}

/// Writes a file so that it is whole whenever it is there.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let part = path.with_added_extension("part");
        let mut file = std::fs::File::create(&part)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        std::fs::rename(part, path)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}
