//! Asking on the terminal, until the answer makes sense.

use std::io::{self, BufRead, Write};

use anyhow::{Result, bail};
use tr::tr;

use crate::platform;
use crate::render::{hide_secrets, terminal};
use crate::settings::causes;

/// Has `read` make something of the answer, which is trimmed.
pub fn ask<T>(question: &str, read: impl Fn(&str) -> Result<T>) -> Result<T> {
    loop {
        write!(io::stdout(), "\n{question}\n> ")?;
        io::stdout().flush()?;
        let mut line = Vec::new();
        if io::stdin().lock().read_until(b'\n', &mut line)? == 0 {
            bail!(tr!("the questions were left unanswered"));
        }
        match read(platform::decode_line(&line).trim()) {
            Ok(answer) => return Ok(answer),
            Err(why) => terminal::say(hide_secrets(&causes(&why)))?,
        }
    }
}

/// A Japanese input method types these in place of digits and letters.
fn half_width(text: &str) -> String {
    const OFFSET: u32 = '！' as u32 - '!' as u32;
    let plain = |c: char| if ('！'..='～').contains(&c) { char::from_u32(c as u32 - OFFSET).unwrap_or(c) } else { c };
    text.chars().map(plain).collect()
}

/// A number from 1 to `most`. An empty answer is `usual`.
pub fn number(question: &str, usual: usize, most: usize) -> Result<usize> {
    ask(&format!("{question} [{usual}]"), |answer| match half_width(answer).parse() {
        _ if answer.is_empty() => Ok(usual),
        Ok(number) if (1..=most).contains(&number) => Ok(number),
        _ => bail!(tr!("Type a number from 1 to {most}.", most)),
    })
}

/// The index of one of the choices.
pub fn choice(question: &str, choices: &[String], usual: usize) -> Result<usize> {
    let list: String = (1..).zip(choices).map(|(number, choice)| format!("\n  {number}. {choice}")).collect();
    Ok(number(&format!("{question}{list}\n{}", tr!("Type a number")), usual + 1, choices.len())? - 1)
}

pub fn yes_or_no(question: &str) -> Result<bool> {
    ask(&format!("{question} [y/N]"), |answer| match half_width(answer).to_lowercase().as_str() {
        "y" | "yes" | "はい" => Ok(true),
        "" | "n" | "no" | "いいえ" => Ok(false),
        _ => bail!(tr!("Type y or n.")),
    })
}
