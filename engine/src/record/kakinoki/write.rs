//! Writing KIF, KI2 and BOD, laid out as Kifu for Windows does.

use super::board;
use crate::record::text::put;
use crate::record::tree::{Action, Note, Step};
use crate::record::{Outcome, Record, diagram, headers, notation};

const MOVES_A_LINE: usize = 6;

/// Moves count from 1 after a diagram too, since ShogiHome misplaces variations otherwise.
pub fn kif(record: &Record, encoding: &str) -> String {
    let mut out = head(record, "KIF", encoding, true);
    put!(out, "手数----指手---------消費時間--");
    for (step, alternative) in record.steps().zip(record.alternatives()) {
        let Step { node, before, clock, .. } = &step;
        open_variation(&mut out, &step);
        let text = match node.action {
            Action::Start => None,
            Action::Move(played) => Some(notation::kif(before, played)),
            Action::End(outcome) => Some(outcome.word(before.turn).to_owned()),
        };
        if let Some(text) = text {
            let time = node.time.map(|time| time.as_secs()).map(|spent| {
                let total = format!("{:02}:{:02}:{:02}", clock / 3600, clock / 60 % 60, clock % 60);
                format!("{}({:2}:{:02}/{total})", padding(&text, 13), spent / 60, spent % 60)
            });
            let fork = alternative.map_or("", |_| if time.is_some() { "+" } else { " +" });
            put!(out, "{:4} {text}{}{fork}", node.ply, time.unwrap_or_default());
        }
        notes(&mut out, &node.notes);
        if let Action::End(outcome) = node.action {
            summary(&mut out, record, &step, outcome);
        }
    }
    out
}

pub fn ki2(record: &Record, encoding: &str) -> String {
    let mut out = head(record, "KI2", encoding, true);
    let mut row: Vec<String> = Vec::new();
    for step in record.steps() {
        if step.branches || row.len() == MOVES_A_LINE {
            end_row(&mut out, &mut row);
        }
        open_variation(&mut out, &step);
        match step.node.action {
            Action::Start => {}
            Action::Move(played) => row.push(notation::ki2(&step.before, played)),
            Action::End(outcome) => {
                end_row(&mut out, &mut row);
                summary(&mut out, record, &step, outcome);
            }
        }
        if !step.node.notes.is_empty() {
            end_row(&mut out, &mut row);
            notes(&mut out, &step.node.notes);
        }
    }
    end_row(&mut out, &mut row);
    out
}

pub fn bod(record: &Record, encoding: &str) -> String {
    let mut out = head(record, "KIF", encoding, false);
    notes(&mut out, &record.nodes[0].notes);
    out
}

/// The declaration also parts one game from the next.
fn head(record: &Record, format: &str, encoding: &str, by_name: bool) -> String {
    let mut out = format!("#{format} version=2.0 encoding={encoding}\n");
    for (name, value) in record.headers.written(&record.start) {
        put!(out, "{name}：{value}");
    }
    match diagram::preset_of(&record.start).filter(|_| by_name) {
        Some(preset) => put!(out, "手合割：{}", preset.kif),
        None => board::write(&mut out, &record.start, headers::sides(&record.start)),
    }
    out
}

fn open_variation(out: &mut String, step: &Step) {
    if step.branches {
        put!(out, "\n変化：{}手", step.node.ply);
    }
}

fn summary(out: &mut String, record: &Record, step: &Step, outcome: Outcome) {
    put!(out, "まで{}手で{}", step.node.ply - 1, outcome.phrase(step.before.turn, headers::sides(&record.start)));
}

fn notes(out: &mut String, notes: &[Note]) {
    for note in notes {
        match note {
            Note::Comment(text) => put!(out, "*{text}"),
            Note::Bookmark(name) => put!(out, "&{name}"),
        }
    }
}

fn end_row(out: &mut String, row: &mut Vec<String>) {
    if !row.is_empty() {
        let line: String = row.drain(..).map(|text| format!("{text}{}", padding(&text, 12))).collect();
        put!(out, "{}", line.trim_end());
    }
}

/// The spaces, at least one, that fill a column after `text`.
fn padding(text: &str, columns: usize) -> String {
    let width: usize = text.chars().map(|c| if c.is_ascii() { 1 } else { 2 }).sum();
    " ".repeat(columns.saturating_sub(width).max(1))
}
