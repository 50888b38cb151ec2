//! The Japanese catalogue has every message of the source, and no other. The help's own texts are tested beside it, in `cli/help.rs`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use yomiai_tests::sources::files_ending_in;

const CRATES: [&str; 5] = ["protocol", "engine", "bootstrap", "node/core", "node"];
/// The calls whose literals are phrases, which an error translates when it is shown.
const PHRASE_CALLS: [&str; 12] = [
    "expected",
    "unreadable",
    "broken",
    "ensure",
    "read_piece",
    "Broken",
    "Character",
    "Damaged",
    "DecodeError",
    "Malformed",
    "Twice",
    "Unclosed",
];
/// The macros and attributes whose text reaches people.
const VOICES: [&str; 5] = ["anyhow", "bail", "error", "info", "warn"];
/// Marks the catalogue's entries that come from the help.
const HELP: &str = "help";

/// A message with its context, if it has one.
type Key = (Option<String>, String);

#[derive(Default)]
struct Source {
    messages: BTreeSet<Key>,
    /// English that is said without `tr!`.
    unmarked: Vec<String>,
}

fn text_of(token: &TokenTree) -> Option<String> {
    syn::parse2::<syn::LitStr>(token.clone().into()).ok().map(|literal| literal.value())
}

fn placeholders(text: &str) -> Vec<&str> {
    text.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0)).collect()
}

fn has_words(text: &str) -> bool {
    text.split('{').map(|part| part.rsplit('}').next().unwrap_or(part)).any(|part| part.contains(char::is_alphabetic))
}

impl Source {
    fn read() -> Source {
        let mut source = Source::default();
        // USI is spoken in English.
        let is_for_people = |file: &Path| {
            !file.iter().any(|part| part == "tests" || part == "tests.rs")
                && !file.to_string_lossy().contains("node/src/usi/")
        };
        for name in CRATES {
            let root = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(name);
            for file in files_ending_in("rs", &root.join("src")) {
                let text = std::fs::read_to_string(&file).unwrap();
                if is_for_people(&Path::new(name).join(file.strip_prefix(&root).unwrap())) {
                    source.scan(text.parse().unwrap());
                }
            }
        }
        source
    }

    fn scan(&mut self, tokens: TokenStream) {
        let mut name = String::new();
        let mut is_macro = false;
        for token in tokens {
            match &token {
                TokenTree::Ident(word) => (name, is_macro) = (word.to_string(), false),
                TokenTree::Punct(mark) if mark.as_char() == '!' => is_macro = true,
                TokenTree::Group(_) if name == "tests" => {}
                TokenTree::Group(group) => {
                    self.note_call(&std::mem::take(&mut name), is_macro, &Vec::from_iter(group.stream()));
                    self.scan(group.stream());
                }
                _ => name.clear(),
            }
        }
    }

    fn note_call(&mut self, name: &str, is_macro: bool, arguments: &[TokenTree]) {
        let first = arguments.first().and_then(text_of);
        if name == "tr" {
            // As in `tr!("context" => "message")`.
            let after_context = arguments.get(3).and_then(text_of).filter(|_| arguments[1].to_string() == "=");
            self.messages
                .extend(after_context.map_or(first.clone().map(|text| (None, text)), |text| Some((first, text))));
        } else if PHRASE_CALLS.contains(&name) && !is_macro {
            self.messages.extend(arguments.iter().filter_map(text_of).map(|text| (None, text)));
        } else if VOICES.contains(&name) {
            self.unmarked.extend(first.filter(|text| has_words(text)));
        }
    }
}

/// Each entry's translation, and whether it is of the help.
fn catalogue() -> BTreeMap<Key, (String, bool)> {
    let file = rspolib::pofile(include_str!("../../node/locale/ja.po")).unwrap();
    let entry = |entry: rspolib::POEntry| {
        let translation = entry.msgstr_plural.first().cloned().or(entry.msgstr).unwrap_or_default();
        ((entry.msgctxt, entry.msgid), (translation, entry.comment.as_deref() == Some(HELP)))
    };
    file.entries.into_iter().map(entry).collect()
}

#[test]
fn every_message_is_in_the_catalogue_and_every_entry_is_used() {
    let messages = Source::read().messages;
    let catalogue = catalogue();
    assert_eq!(Vec::from_iter(messages.iter().filter(|key| !catalogue.contains_key(key))), [] as [&Key; 0], "missing");
    let unused = catalogue.iter().filter(|(key, (_, is_help))| !is_help && !messages.contains(key));
    assert_eq!(Vec::from_iter(unused.map(|(key, _)| key)), [] as [&Key; 0], "unused");
}

#[test]
fn nothing_is_said_past_the_catalogue() {
    // That one marks an error, and is never shown.
    assert_eq!(Source::read().unmarked, ["bad input"]);
}

#[test]
fn every_translation_is_japanese_and_uses_only_its_messages_placeholders() {
    for ((_, message), (translation, _)) in catalogue() {
        assert!(!translation.is_ascii(), "{message:?} is not translated");
        let given = placeholders(&message);
        let unnamed = given.iter().filter(|name| name.is_empty()).count();
        for name in placeholders(&translation) {
            assert!(
                given.contains(&name) || name.parse().is_ok_and(|index: usize| index < unnamed),
                "{message:?} has no {{{name}}}"
            );
        }
    }
}
