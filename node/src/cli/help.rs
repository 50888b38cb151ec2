//! The help and the complaints about arguments, in the user's language. clap has only English for its own part of them.

use std::error::Error;
use std::ffi::OsString;

use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, Command};
use tr::tr;

use crate::language::{Language, english_or};
use crate::settings::{Flags, in_own_words};
use crate::storage::home::Home;

/// The language that the arguments, the home's settings or the system ask for. It is needed before they can be parsed.
pub fn language_of(arguments: &[OsString]) -> Language {
    let value_of = |flag: &str| {
        let words = || arguments.iter().take_while(|&word| word != "--");
        let after = words().skip_while(|&word| word != flag).nth(1).cloned();
        after.or_else(|| {
            words().find_map(|word| word.to_str()?.strip_prefix(flag)?.strip_prefix('=').map(OsString::from))
        })
    };
    let from_file = || {
        let home = Home::new(value_of("--home").or_else(|| std::env::var_os("YOMIAI_HOME")).map(Into::into)).ok()?;
        Flags::read(&home.config()).ok()?.lang
    };
    value_of("--lang")
        .and_then(|code| code.to_str()?.parse().ok())
        .or_else(from_file)
        .unwrap_or_else(Language::of_system)
}

/// The command with all of its help in the current language.
pub fn translated(mut command: Command) -> Command {
    if Language::current() == Language::English {
        return command;
    }
    command.build();
    translate_command(command, &|text| tr!(text))
}

fn translate_command(mut command: Command, translate: &dyn Fn(&str) -> String) -> Command {
    let about = command.get_about().map(|text| translate(&text.to_string()));
    let after_help = command.get_after_help().map(|text| translate(&text.to_string()));
    if let Some(about) = about {
        command = command.about(about);
    }
    if let Some(after_help) = after_help {
        command = command.after_help(after_help);
    }
    let usage = tr!("Usage:");
    command
        .help_template(format!("{{about-with-newline}}\n{usage} {{usage}}\n\n{{all-args}}{{after-help}}"))
        .subcommand_help_heading(tr!("Commands"))
        .mut_args(|argument| translate_argument(argument, translate))
        .mut_subcommands(|subcommand| translate_command(subcommand, translate))
}

fn translate_argument(argument: Arg, translate: &dyn Fn(&str) -> String) -> Arg {
    let mut help = argument.get_help().map(|text| translate(&text.to_string())).unwrap_or_default();
    let heading = match argument.get_help_heading() {
        Some(heading) => translate(heading),
        None if argument.is_positional() => tr!("Arguments"),
        None => tr!("Options"),
    };
    if !argument.get_action().takes_values() {
        return argument.help(help).help_heading(heading);
    }
    if let Some(default) = argument.get_default_values().first() {
        help += &tr!(" [default: {}]", default.display());
    }
    let values: Vec<String> = argument.get_possible_values().iter().map(|value| value.get_name().into()).collect();
    if !values.is_empty() && !argument.is_hide_possible_values_set() {
        help += &format!(" [{}]", values.join(", "));
    }
    argument.help(help).help_heading(heading).hide_default_value(true).hide_possible_values(true)
}

/// What is wrong with the arguments.
pub fn complaint(error: &clap::Error) -> String {
    let is_help = matches!(error.kind(), ErrorKind::DisplayHelp | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand);
    if Language::current() == Language::English || is_help || !error.use_stderr() {
        return error.to_string();
    }
    let part = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let argument = part(ContextKind::InvalidArg);
    let value = part(ContextKind::InvalidValue);
    let mut text = match error.kind() {
        ErrorKind::UnknownArgument => tr!("there is no argument '{argument}'", argument),
        ErrorKind::InvalidSubcommand => tr!("there is no command '{}'", part(ContextKind::InvalidSubcommand)),
        ErrorKind::MissingRequiredArgument => tr!("this is needed too: {argument}", argument),
        ErrorKind::ArgumentConflict if part(ContextKind::PriorArg) == argument => {
            tr!("'{argument}' is given twice", argument)
        }
        ErrorKind::ArgumentConflict => {
            tr!("'{argument}' cannot be used with '{}'", part(ContextKind::PriorArg), argument)
        }
        ErrorKind::InvalidValue if value.is_empty() => tr!("'{argument}' needs a value", argument),
        ErrorKind::InvalidValue | ErrorKind::ValueValidation | ErrorKind::TooManyValues if !argument.is_empty() => {
            let cause = error.source().map_or_else(|| part(ContextKind::ValidValue), in_own_words);
            tr!("'{value}' will not do for '{argument}': {cause}", value, argument, cause)
        }
        // An error of our own has its text on the first line.
        _ => {
            let text = error.to_string();
            english_or(text.lines().next().unwrap_or_default().trim_start_matches("error: "), || {
                tr!("the arguments cannot be read")
            })
        }
    };
    let suggestions = [ContextKind::SuggestedArg, ContextKind::SuggestedSubcommand, ContextKind::SuggestedValue];
    if let Some(suggestion) = suggestions.into_iter().find_map(|kind| error.get(kind)) {
        text += &tr!("; did you mean '{suggestion}'?", suggestion);
    }
    format!("{}{text}\n\n{}\n", tr!("error: "), tr!("'--help' says more."))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::cli::Arguments;

    #[test]
    fn every_text_of_the_help_is_in_the_catalogue() {
        let mut command = Arguments::command();
        command.build();
        let missing = std::cell::RefCell::new(std::collections::BTreeSet::new());
        let note = |text: &str| {
            if Language::Japanese.within(|| tr!(text)) == text {
                missing.borrow_mut().insert(text.to_owned());
            }
            String::new()
        };
        translate_command(command, &note);
        assert_eq!(missing.into_inner(), [].into());
    }

    #[test]
    fn the_language_is_found_before_the_arguments_are_parsed() {
        let language = |words: &str| language_of(&Vec::from_iter(words.split(' ').map(OsString::from)));
        assert_eq!(language("yomiai analyse --bad --lang ja"), Language::Japanese);
        assert_eq!(language("yomiai --lang=ja_JP.UTF-8 --help"), Language::Japanese);
        assert_eq!(language("yomiai --lang en"), Language::English);
    }
}
