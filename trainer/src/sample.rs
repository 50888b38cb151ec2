//! Training data: one position a line, as `SFEN <tab> centipawns <tab> result`, both for the side to move. The result is
//! 1, 0.5 or 0.

use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter};
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, bail};
use yomiai_engine::shogi::Position;

pub struct Sample {
    pub position: Position,
    pub score: i32,
    pub result: f32,
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\t{}\t{}", self.position, self.score, self.result)
    }
}

impl FromStr for Sample {
    type Err = anyhow::Error;

    fn from_str(line: &str) -> Result<Sample> {
        let [sfen, score, result] = line.trim().split('\t').collect::<Vec<_>>()[..] else {
            bail!("expected an SFEN, a score and a result, separated by tabs");
        };
        Ok(Sample { position: sfen.parse()?, score: score.parse()?, result: result.parse()? })
    }
}

/// The samples of a file. A line that an interruption cut short is passed over, with a warning.
pub fn read(path: &Path) -> Result<impl Iterator<Item = Sample> + use<>> {
    let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
    let name = path.display().to_string();
    let lines = BufReader::new(file).split(b'\n').map_while(Result::ok).zip(1..);
    Ok(lines.filter_map(move |(line, number)| {
        String::from_utf8_lossy(&line).parse().inspect_err(|why| eprintln!("{name}:{number}: skipped: {why}")).ok()
    }))
}

/// Opens a file to add samples to, and counts those that it has.
pub fn append_to(path: &Path) -> Result<(BufWriter<File>, u64)> {
    let file = File::options().create(true).append(true).read(true).open(path);
    let file = file.with_context(|| format!("cannot write {}", path.display()))?;
    let (mut count, mut whole_lines) = (0, 0);
    let (mut reader, mut line) = (BufReader::new(&file), Vec::new());
    while reader.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
        count += 1;
        whole_lines += line.len() as u64;
        line.clear();
    }
    file.set_len(whole_lines)?;
    Ok((BufWriter::new(file), count))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn appending_resumes_after_the_last_whole_line() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let sample = Sample { position: Position::start(), score: -30, result: 0.5 };
        std::fs::write(&file, format!("{sample}\nlnsgkg")).unwrap();
        let (mut output, count) = append_to(file.path()).unwrap();
        writeln!(output, "{sample}").unwrap();
        drop(output);
        assert_eq!(count, 1);
        assert_eq!(read(file.path()).unwrap().map(|sample| sample.score).collect::<Vec<_>>(), [-30, -30]);
    }
}
