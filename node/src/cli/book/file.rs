//! The file of a book that is growing.
//!
//! The file must be sorted, so it is written anew beside the old one, which it then replaces. That is done a part at a time while
//! the job goes on, and ever more rarely as the book grows. Meanwhile each result is added to a journal, `FILE.db.journal`,
//! which is also the lock.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, anyhow, ensure};
use tr::tr;
use yomiai_core::jobs::book::{Book, NodeId};
use yomiai_protocol::EngineId;

use crate::book::lines_of;
use crate::cli::files;
use crate::platform;
use crate::render::terminal;
use crate::settings::BadInput;

const JOURNAL_INTERVAL: Duration = Duration::from_secs(1);
/// After it has been written, the file is left for this long, or for so many times as long as that took.
const SHORTEST_REST: Duration = Duration::from_secs(2);
const RESTS_PER_WRITING: u32 = 30;
const POSITIONS_AT_ONCE: usize = 2000;

/// What shows that another program has changed a file. `None` if it is not there.
type Stamp = Option<(u64, Option<SystemTime>)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|metadata| (metadata.len(), metadata.modified().ok()))
}

fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// The new file, while it is being written.
struct Draft {
    file: File,
    began: Instant,
    left: std::vec::IntoIter<NodeId>,
    /// Once all is written.
    syncing: Option<JoinHandle<io::Result<()>>>,
    /// The results that may have come too late for it.
    later: Vec<u8>,
}

pub struct BookFile {
    path: PathBuf,
    stamp: Stamp,
    journal: File,
    /// The results that are not in the journal yet, and when the last went in.
    unwritten: Vec<u8>,
    journal_written: Instant,
    draft: Option<Draft>,
    next_draft: Instant,
    /// Whether the file lacks something.
    is_stale: bool,
    has_had_news: bool,
}

impl BookFile {
    /// Locks and reads a book, with the results that a run which was killed has left in its journal.
    pub fn open(name: &Path) -> Result<(BookFile, Book)> {
        files::check_output(name, &[])?;
        let path =
            files::regular_file(name)?.with_context(|| tr!("{} is not a file", name.display())).context(BadInput)?;
        let is_read_only = path.metadata().is_ok_and(|metadata| metadata.permissions().readonly());
        ensure!(!is_read_only, anyhow!(tr!("{} is read-only", name.display())).context(BadInput));
        let journal_path = beside(&path, ".journal");
        let journal = File::options().read(true).write(true).create(true).truncate(false).open(&journal_path);
        let journal = journal.with_context(|| tr!("cannot write {}", journal_path.display()))?;
        ensure!(journal.try_lock().is_ok(), tr!("another command is growing {}", name.display()));
        let now = Instant::now();
        let mut file = BookFile {
            stamp: stamp(&path),
            path,
            journal,
            unwritten: Vec::new(),
            journal_written: now,
            draft: None,
            next_draft: now,
            is_stale: false,
            has_had_news: false,
        };
        let book = file.read().context(BadInput)?;
        Ok((file, book))
    }

    fn read(&mut self) -> Result<Book> {
        let mut book = Book::default();
        let mut journal = Vec::new();
        self.journal.read_to_end(&mut journal)?;
        // A blank line ends each result. What follows the last one was cut short.
        journal.truncate(journal.windows(2).rposition(|pair| pair == b"\n\n").map_or(0, |at| at + 2));
        self.journal.set_len(journal.len() as u64)?;
        self.journal.seek(io::SeekFrom::End(0))?;
        if self.stamp.is_some() {
            terminal::show(|| tr!("reading {}", self.path.display()));
            let mut read = || book.read_lines(lines_of(BufReader::new(File::open(&self.path)?)));
            read().with_context(|| tr!("cannot read the book {}", self.path.display()))?;
        }
        let name = beside(&self.path, ".journal");
        book.read_lines(BufRead::split(&journal[..], b'\n'))
            .with_context(|| tr!("cannot read the book {}", name.display()))?;
        if !journal.is_empty() {
            // The journal's results must be in the file before the engine can be changed.
            self.rewrite(&mut book)?;
        }
        self.is_stale = self.stamp.is_none();
        Ok(book)
    }

    /// Hands the book over to another engine. That is written at once, since a journal must be of its file's engine.
    pub fn change_engine(&mut self, book: &mut Book, engine: EngineId) -> Result<()> {
        let is_change = book.names_other_engine(engine);
        book.set_engine(engine);
        if is_change { self.rewrite(book).with_context(|| tr!("cannot write {}", self.path.display())) } else { Ok(()) }
    }

    /// Whether [`BookFile::save`] should be called again at once.
    pub fn is_writing(&self) -> bool {
        self.draft.as_ref().is_some_and(|draft| draft.syncing.is_none())
    }

    /// Takes the book's latest results, and does a moment of whatever writing is due.
    pub fn save(&mut self, book: &mut Book, news: &[u8]) -> Result<()> {
        self.try_to_save(book, news).with_context(|| tr!("cannot write {}", self.path.display()))
    }

    fn try_to_save(&mut self, book: &mut Book, news: &[u8]) -> Result<()> {
        self.unwritten.extend(news);
        self.is_stale |= !news.is_empty();
        self.has_had_news |= !news.is_empty();
        self.draft.iter_mut().for_each(|draft| draft.later.extend(news));
        if self.journal_written.elapsed() >= JOURNAL_INTERVAL {
            self.write_journal(book)?;
        }
        if self.draft.is_none() && self.is_stale && Instant::now() >= self.next_draft {
            self.begin_draft(book)?;
        }
        self.continue_draft(book)
    }

    fn write_journal(&mut self, book: &Book) -> io::Result<()> {
        if !self.unwritten.is_empty() {
            let mut text = Vec::new();
            if self.journal.stream_position()? == 0 {
                book.write_header(false, &mut text);
            }
            text.append(&mut self.unwritten);
            self.journal.write_all(&text)?;
            self.journal.sync_data()?;
            self.journal_written = Instant::now();
        }
        Ok(())
    }

    fn begin_draft(&mut self, book: &mut Book) -> io::Result<()> {
        let began = Instant::now();
        let mut file = File::create(beside(&self.path, ".draft"))?;
        if let Ok(old) = self.path.metadata() {
            file.set_permissions(old.permissions())?;
        }
        let mut header = Vec::new();
        book.write_header(true, &mut header);
        file.write_all(&header)?;
        self.draft = Some(Draft { file, began, left: book.sorted_ids().into_iter(), syncing: None, later: Vec::new() });
        self.is_stale = false;
        Ok(())
    }

    fn continue_draft(&mut self, book: &Book) -> Result<()> {
        let Some(draft) = &mut self.draft else { return Ok(()) };
        let mut text = Vec::new();
        draft.left.by_ref().take(POSITIONS_AT_ONCE).for_each(|id| book.write_position(id, &mut text));
        draft.file.write_all(&text)?;
        if draft.left.len() == 0 && draft.syncing.is_none() {
            let file = draft.file.try_clone()?;
            draft.syncing = Some(std::thread::spawn(move || file.sync_all()));
        }
        match draft.syncing.as_ref().is_some_and(JoinHandle::is_finished) {
            true => self.finish_draft(book),
            false => Ok(()),
        }
    }

    /// Puts the draft, all of which has been written, in the file's place.
    fn finish_draft(&mut self, book: &Book) -> Result<()> {
        let Some(Draft { file, began, syncing, later, .. }) = self.draft.take() else { return Ok(()) };
        syncing.and_then(|thread| thread.join().ok()).unwrap_or_else(|| file.sync_all())?;
        drop(file);
        let why = tr!("another program has changed it; the same command adds this run's results to what it has now");
        ensure!(stamp(&self.path) == self.stamp, why);
        fs::rename(beside(&self.path, ".draft"), &self.path)?;
        platform::sync_name(&self.path)?;
        self.stamp = stamp(&self.path);
        self.next_draft = Instant::now() + SHORTEST_REST.max(began.elapsed() * RESTS_PER_WRITING);
        self.journal.set_len(0)?;
        self.journal.rewind()?;
        self.unwritten = later;
        Ok(self.write_journal(book)?)
    }

    fn rewrite(&mut self, book: &mut Book) -> Result<()> {
        terminal::show(|| tr!("writing {}", self.path.display()));
        self.draft = None;
        self.begin_draft(book)?;
        while self.is_writing() {
            self.continue_draft(book)?;
        }
        self.finish_draft(book)
    }

    /// Leaves the file with all that the book has, given its last results.
    pub fn close(mut self, book: &mut Book, news: &[u8]) -> Result<()> {
        self.unwritten.extend(news);
        // Scores may have been backed up since the last draft began, even if no result has come.
        let has_changed = self.is_stale || self.has_had_news || !news.is_empty();
        let mut attempt = || {
            self.write_journal(book)?;
            if has_changed { self.rewrite(book) } else { Ok(()) }
        };
        attempt().with_context(|| tr!("cannot write {}", self.path.display()))
    }
}

impl Drop for BookFile {
    fn drop(&mut self) {
        self.draft = None;
        let _ = fs::remove_file(beside(&self.path, ".draft"));
        if self.journal.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            let _ = fs::remove_file(beside(&self.path, ".journal"));
        }
    }
}
