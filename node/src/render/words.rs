//! Counts, times and columns, in the user's language.

use std::time::Duration;

use console::measure_text_width;
use tr::tr;

/// What can be counted.
#[derive(Clone, Copy)]
pub enum Noun {
    Board,
    Card,
    Core,
    Duplicate,
    Game,
    Machine,
    Move,
    Peer,
    Position,
    Record,
    Result,
    Table,
    World,
    RemoteWorker,
}

/// `1 core` or `2 cores`.
pub fn counted(count: usize, noun: Noun) -> String {
    match noun {
        Noun::Board => tr!("{n} board" | "{n} boards" % count),
        Noun::Card => tr!("{n} card" | "{n} cards" % count),
        Noun::Core => tr!("{n} core" | "{n} cores" % count),
        Noun::Duplicate => tr!("{n} duplicate" | "{n} duplicates" % count),
        Noun::Game => tr!("{n} game" | "{n} games" % count),
        Noun::Machine => tr!("{n} machine" | "{n} machines" % count),
        Noun::Move => tr!("{n} move" | "{n} moves" % count),
        Noun::Peer => tr!("{n} peer" | "{n} peers" % count),
        Noun::Position => tr!("{n} position" | "{n} positions" % count),
        Noun::Record => tr!("{n} record" | "{n} records" % count),
        Noun::Result => tr!("{n} result" | "{n} results" % count),
        Noun::Table => tr!("{n} table" | "{n} tables" % count),
        Noun::World => tr!("{n} world" | "{n} worlds" % count),
        Noun::RemoteWorker => tr!("{n} remote worker" | "{n} remote workers" % count),
    }
}

/// A time in its two largest units.
pub fn duration(time: Duration) -> String {
    let seconds = time.as_secs_f64().round() as u64;
    let minutes = seconds / 60;
    match minutes / 60 {
        0 if minutes == 0 => tr!("{seconds} s", seconds),
        0 => tr!("{minutes} min {seconds} s", minutes, seconds = seconds % 60),
        hours => tr!("{hours} h {minutes} min", hours, minutes = minutes % 60),
    }
}

/// What a donor is doing, given the kind of its task.
pub fn task_name(kind: &str) -> String {
    match kind {
        "search" | "queries" => tr!("analysing a position"),
        "mate" | "cook" | "main-line" => tr!("solving a mate problem"),
        "book" => tr!("growing an opening book"),
        "deals" | "deal-query" => tr!("solving bridge deals"),
        "games" => tr!("playing games for training"),
        other => other.into(),
    }
}

/// A part from 0 to 1 as a percentage.
pub fn percent(part: f64) -> String {
    format!("{:.0}%", 100.0 * part)
}

/// Rows with their columns lined up, as a terminal shows them: a Japanese character takes two places.
pub fn columns(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let followed = rows.iter().filter(|row| column + 1 < row.len());
        followed.map(|row| measure_text_width(&row[column])).max().unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let padded = |(column, cell): (usize, &String)| {
            format!("{cell}{:1$}", "", width(column).saturating_sub(measure_text_width(cell)))
        };
        row.iter().enumerate().map(padded).collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_japanese_character_takes_two_places() {
        let rows = [["先手", "1"], ["abc", "2"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(columns(&rows), "先手  1\nabc   2");
    }
}
