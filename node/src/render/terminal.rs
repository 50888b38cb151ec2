//! What the process shares with its terminal: results, the log, and one live line.
//!
//! Names from files, peers and engines all reach the terminal through here, so this is where control characters are escaped.

use std::fmt;
use std::io::{self, Write};
use std::sync::LazyLock;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tr::tr;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use super::hide_secrets;
use super::words::duration;
use crate::language::with_system_errors_translated;
use crate::platform::Interrupt;

/// It draws nothing unless standard error is a terminal.
static LIVE_LINE: LazyLock<ProgressBar> = LazyLock::new(|| {
    let style = ProgressStyle::with_template("{wide_msg}").expect("the template is well formed");
    ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr()).with_style(style)
});

/// Shows the state of long work, in place of what was shown before.
pub fn show(text: impl FnOnce() -> String) {
    if !LIVE_LINE.is_hidden() {
        LIVE_LINE.set_message(one_line(&with_system_errors_translated(&text())));
    }
}

/// Ticks whenever the live line should be drawn again.
pub fn redraws() -> tokio::time::Interval {
    let mut redraws = tokio::time::interval(Duration::from_millis(100));
    redraws.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
    redraws
}

/// Shows how much of some work is done, and how long the rest should take.
pub fn show_bar(done: usize, total: usize, left: Option<Duration>, what: impl FnOnce() -> String) {
    const WIDTH: usize = 30;
    show(|| {
        let bar = "█".repeat(WIDTH * done / total.max(1));
        let left = left.map(|left| tr!("; about {} left", duration(left))).unwrap_or_default();
        format!("{bar:░<WIDTH$} {} {}{left}", tr!("{done} of {total}", done, total), what())
    });
}

/// Takes the live line away for good.
pub fn clear() {
    LIVE_LINE.finish_and_clear();
}

/// Writes lines of results. If their reader has gone, as `head` does, the command is asked to stop.
pub fn say(text: impl fmt::Display) -> io::Result<()> {
    let text = escape(&text.to_string(), |c| c.is_control() && !matches!(c, '\n' | '\t'));
    let written = LIVE_LINE.suspend(|| writeln!(io::stdout().lock(), "{text}"));
    if written.as_ref().is_err_and(|why| why.kind() == io::ErrorKind::BrokenPipe) {
        Interrupt::raise();
    }
    written
}

/// Text that cannot steer the terminal, start a line, or turn the direction of writing.
pub fn one_line(text: &str) -> String {
    // The separators of lines and paragraphs, and the bidirectional controls.
    escape(text, |c| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'))
}

/// Writes characters as JSON escapes them, so that a line of JSON keeps its meaning.
fn escape(text: &str, is_unsafe: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) {
            escaped.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            escaped.push(c);
        }
    }
    escaped
}

pub fn start_logging(verbose: bool) {
    let targets = Targets::new().with_target("yomiai", if verbose { Level::DEBUG } else { Level::INFO });
    let log = tracing_subscriber::fmt::layer().event_format(Plain).with_writer(|| Log);
    tracing_subscriber::registry().with(log).with(targets).init();
}

/// Standard error, above the live line. Each write is a whole entry.
struct Log;

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let entry = hide_secrets(&with_system_errors_translated(&String::from_utf8_lossy(bytes)));
        // A log that nobody reads any more must not stop the work.
        let _ = LIVE_LINE.suspend(|| io::stderr().write_all(entry.as_bytes()));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `warning: what happened`, as command-line tools write it.
struct Plain;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for Plain {
    fn format_event(&self, context: &FmtContext<'_, S, N>, mut writer: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => writer.write_str(&tr!("error: "))?,
            Level::WARN => writer.write_str(&tr!("warning: "))?,
            _ => {}
        }
        let mut message = String::new();
        context.format_fields(Writer::new(&mut message), event)?;
        writeln!(writer, "{}", one_line(&message))
    }
}
