//! The file that training data is gathered in: a line that names the format, and then one line for each entry.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use tr::tr;

/// The first line of a file of training data.
pub const HEADER: &str = "yomiai-training-1";

/// Opens a file to add lines to, and counts those that it has. A last line that an interruption cut short is dropped. A file
/// of any other kind is left as it is.
pub fn append_to(path: &Path) -> io::Result<(File, u64)> {
    let mut file = File::options().create(true).read(true).write(true).truncate(false).open(path)?;
    file.try_lock().map_err(|_| io::Error::other(tr!("another command is writing it")))?;
    let mut reader = BufReader::new(&file);
    let mut line = Vec::new();
    let mut whole_bytes = reader.by_ref().take(2 * HEADER.len() as u64).read_until(b'\n', &mut line)?;
    if line.is_empty() {
        return writeln!(file, "{HEADER}").map(|()| (file, 0));
    }
    if String::from_utf8_lossy(&line).trim_start_matches('\u{feff}').trim_end() != HEADER || !line.ends_with(b"\n") {
        return Err(io::Error::other(tr!(
            "it does not start with the line {HEADER}, so it is some other file",
            HEADER
        )));
    }
    let mut count = 0;
    line.clear();
    while reader.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
        count += u64::from(!line.trim_ascii().is_empty());
        whole_bytes += line.len();
        line.clear();
    }
    file.set_len(whole_bytes as u64)?;
    io::Seek::seek(&mut file, io::SeekFrom::End(0))?;
    Ok((file, count))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn appending_resumes_after_the_last_whole_line_and_spares_other_files() {
        let path = tempfile::NamedTempFile::new().unwrap();
        let append = |text: &str| {
            let (mut file, count) = append_to(path.path())?;
            write!(file, "{text}").map(|()| count)
        };
        assert_eq!([append("a\nb\ncu").unwrap(), append("c\n").unwrap()], [0, 2]);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "yomiai-training-1\na\nb\nc\n");

        std::fs::write(&path, "notes\nof mine").unwrap();
        assert!(append("a\n").is_err());
        assert_eq!(std::fs::read(&path).unwrap(), b"notes\nof mine");
    }
}
