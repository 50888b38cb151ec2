//! The language of all that is meant for people.
//!
//! Messages are written in English inside `tr!`, in every crate. `locale/ja.po` is their gettext catalogue for Japanese.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::str::FromStr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Once};

use tr::{Translator, tr};

const CRATES: [&str; 5] = ["yomiai", "yomiai_bootstrap", "yomiai_core", "yomiai_engine", "yomiai_protocol"];

/// Each translation, by its context and its English.
static JAPANESE: LazyLock<HashMap<(String, String), String>> = LazyLock::new(|| {
    let file = rspolib::pofile(include_str!("../locale/ja.po")).expect("the catalogue is tested");
    let pair = |entry: rspolib::POEntry| {
        let translation = entry.msgstr_plural.into_iter().next().or(entry.msgstr)?;
        Some(((entry.msgctxt.unwrap_or_default(), entry.msgid), translation))
    };
    file.entries.into_iter().filter_map(pair).collect()
});
static IS_JAPANESE: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// In place of the process's language, during [`Language::within`].
    static EXCEPTION: Cell<Option<Language>> = const { Cell::new(None) };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    English,
    Japanese,
}

impl FromStr for Language {
    type Err = String;

    /// Reads a locale's name too, such as `ja_JP.UTF-8`.
    fn from_str(text: &str) -> Result<Language, String> {
        match text.trim().split(['_', '-', '.']).next().map(str::to_ascii_lowercase).as_deref() {
            Some("en") => Ok(Language::English),
            Some("ja") => Ok(Language::Japanese),
            _ => Err(tr!("expected ja or en")),
        }
    }
}

impl Language {
    pub fn of_system() -> Language {
        sys_locale::get_locale().and_then(|locale| locale.parse().ok()).unwrap_or(Language::English)
    }

    pub fn current() -> Language {
        let chosen = if IS_JAPANESE.load(Relaxed) { Language::Japanese } else { Language::English };
        EXCEPTION.get().unwrap_or(chosen)
    }

    /// Makes it the language of the process.
    pub fn choose(self) {
        install_catalogue();
        IS_JAPANESE.store(self == Language::Japanese, Relaxed);
    }

    /// Uses it for one piece of work, such as text that goes into JSON.
    pub fn within<T>(self, work: impl FnOnce() -> T) -> T {
        install_catalogue();
        let before = EXCEPTION.replace(Some(self));
        let result = work();
        EXCEPTION.set(before);
        result
    }

    /// The language of results: English for `--json`, which programs read.
    pub fn of_results(is_json: bool) -> Language {
        if is_json { Language::English } else { Language::current() }
    }

    pub fn code(self) -> &'static str {
        match self {
            Language::English => "en",
            Language::Japanese => "ja",
        }
    }
}

fn install_catalogue() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| CRATES.into_iter().for_each(|name| tr::internal::set_translator(name, CurrentCatalogue)));
}

struct CurrentCatalogue;

impl Translator for CurrentCatalogue {
    fn translate<'a>(&'a self, message: &'a str, context: Option<&'a str>) -> Cow<'a, str> {
        match Language::current() {
            Language::English => message.into(),
            Language::Japanese => {
                let key = (context.unwrap_or_default().to_owned(), message.to_owned());
                JAPANESE.get(&key).map_or(message, String::as_str).into()
            }
        }
    }

    fn ntranslate<'a>(&'a self, count: u64, one: &'a str, several: &'a str, context: Option<&'a str>) -> Cow<'a, str> {
        match Language::current() {
            Language::English => if count == 1 { one } else { several }.into(),
            // Japanese has no plural.
            Language::Japanese => self.translate(one, context),
        }
    }
}

/// A library's message, which is always in English, or else a less exact one of our own.
pub fn english_or(message: &str, otherwise: impl FnOnce() -> String) -> String {
    if Language::current() == Language::English || !message.is_ascii() { message.into() } else { otherwise() }
}

/// Translates the operating system's errors within a text. Rust writes each as its message and then `(os error N)`.
pub fn with_system_errors_translated(text: &str) -> String {
    let numbers = text.split("(os error ").skip(1).filter_map(|rest| rest.split_once(')')?.0.parse().ok());
    numbers.fold(text.to_owned(), |text, number| {
        let error = io::Error::from_raw_os_error(number);
        text.replace(
            &error.to_string(),
            &english_or(&error.to_string(), || format!("{} ({number})", describe(error.kind()))),
        )
    })
}

/// What an error of input or output comes to.
pub fn describe(kind: ErrorKind) -> String {
    match kind {
        ErrorKind::NotFound => tr!("there is no such file or folder"),
        ErrorKind::PermissionDenied => tr!("permission is denied"),
        ErrorKind::AlreadyExists => tr!("it exists already"),
        ErrorKind::IsADirectory => tr!("it is a folder"),
        ErrorKind::NotADirectory => tr!("it is not a folder"),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => tr!("the disk is full"),
        ErrorKind::ReadOnlyFilesystem => tr!("the disk is read-only"),
        ErrorKind::InvalidFilename => tr!("that cannot be a file's name"),
        ErrorKind::OutOfMemory => tr!("there is not enough memory"),
        ErrorKind::AddrInUse => tr!("the address is in use"),
        ErrorKind::AddrNotAvailable => tr!("this machine has no such address"),
        ErrorKind::ConnectionRefused => tr!("the connection is refused"),
        ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted | ErrorKind::BrokenPipe => {
            tr!("the connection is broken")
        }
        ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable | ErrorKind::NetworkDown => {
            tr!("there is no route to it")
        }
        ErrorKind::TimedOut => tr!("no answer"),
        ErrorKind::UnexpectedEof => tr!("it is cut short"),
        ErrorKind::InvalidData => tr!("it is not in the expected form"),
        _ => tr!("the system reports an error"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_systems_error_is_translated_where_it_stands() {
        let text = format!("a.kif: {}", std::fs::read("/no such folder/a.kif").unwrap_err());
        assert_eq!(with_system_errors_translated(&text), text);
        let japanese = Language::Japanese.within(|| with_system_errors_translated(&text));
        assert!(japanese.starts_with("a.kif: ファイルまたはフォルダがありません ("), "{japanese}");
    }
}
