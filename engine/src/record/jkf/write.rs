//! Writing JKF in its normalised form, one move a line.

use serde_json::{Value, json};

use crate::record::notation::{self, Relative};
use crate::record::tree::{Action, Note, Played, Situation, Step};
use crate::record::{Record, csa, diagram};
use crate::shogi::{Color, Kind, Origin, Piece, Position, Square};

pub fn write(records: &[Record]) -> String {
    match records {
        [record] => game(record) + "\n",
        _ => format!("[{}]\n", records.iter().map(game).collect::<Vec<_>>().join(",\n")),
    }
}

fn game(record: &Record) -> String {
    // Written out, since a JSON map would not keep the headers' order.
    let headers = record.headers.written(&record.start).map(|(name, value)| field(name, value.into()));
    let header = headers.collect::<Vec<_>>().join(",");
    let mut out = format!("{{\"header\":{{{header}}},\n\"initial\":{},\n\"moves\":", initial(&record.start));
    let entries: Vec<String> = record.steps().map(|step| entry(&step)).collect();
    Tree { record, entries, alternatives: record.alternatives() }.write_line(&mut out, 0);
    out + "}"
}

struct Tree<'a> {
    record: &'a Record,
    /// The fields of each node, but for its forks.
    entries: Vec<String>,
    alternatives: Vec<Option<usize>>,
}

impl Tree<'_> {
    /// Recurses once for each level of variations, of which a record has a limited number.
    fn write_line(&self, out: &mut String, first: usize) {
        let nodes = &self.record.nodes;
        let follows =
            |&index: &usize| nodes.get(index).is_some_and(|node| node.ply == nodes[first].ply + index - first);
        for index in (first..).take_while(follows) {
            out.push_str(if index == first { "[{" } else { ",\n{" });
            out.push_str(&self.entries[index]);
            // The alternatives to a fork's first move are listed beside that fork.
            if index != first && self.alternatives[index].is_some() {
                out.push_str(",\"forks\":[\n");
                for fork in std::iter::successors(self.alternatives[index], |&fork| self.alternatives[fork]) {
                    self.write_line(out, fork);
                    out.push_str(self.alternatives[fork].map_or("]", |_| ",\n"));
                }
            }
            out.push('}');
        }
        out.push(']');
    }
}

fn field(name: &str, value: Value) -> String {
    format!("{}:{value}", Value::from(name))
}

fn entry(Step { node, before, clock, .. }: &Step) -> String {
    let action = match node.action {
        Action::Start => None,
        Action::Move(played) => Some(field("move", play(before, played))),
        Action::End(outcome) => Some(field("special", outcome.code(before.turn).into())),
    };
    let time = node.time.map(|time| time.as_secs()).map(|spent| {
        let total = json!({"h": clock / 3600, "m": clock / 60 % 60, "s": clock % 60});
        field("time", json!({"now": {"m": spent / 60, "s": spent % 60}, "total": total}))
    });
    let note = |note: &Note| match note {
        Note::Comment(text) => text.clone(),
        Note::Bookmark(name) => format!("&{name}"),
    };
    let comments = (!node.notes.is_empty()).then(|| field("comments", node.notes.iter().map(note).collect()));
    [action, time, comments].into_iter().flatten().collect::<Vec<_>>().join(",")
}

fn play(before: &Situation, played: Played) -> Value {
    let Played { color, kind, m, legal } = played;
    let place = |square: Square| json!({"x": square.file() + 1, "y": square.rank() + 1});
    let (from, relative): (_, String) = match m.origin() {
        Origin::Board(from) => (Some(from), Relative::of(&before.position, played).letters().collect()),
        Origin::Hand(_) if !legal || notation::has_rival(&before.position, played) => (None, "H".to_owned()),
        Origin::Hand(_) => (None, String::new()),
    };
    let fields = [
        ("color", Some(color.index().into())),
        ("from", from.map(place)),
        ("to", Some(place(m.to()))),
        ("piece", Some(csa::code(kind).into())),
        ("same", (before.last == Some(m.to())).then_some(true.into())),
        ("promote", notation::promotion(played).map(Value::from)),
        ("capture", from.and(before.position.kind_at(m.to())).map(|kind| csa::code(kind).into())),
        ("relative", (!relative.is_empty()).then(|| relative.into())),
    ];
    fields.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

fn initial(start: &Position) -> Value {
    if let Some(preset) = diagram::preset_of(start) {
        return json!({"preset": preset.jkf});
    }
    let cell = |square| match start.piece_at(square) {
        Some(Piece { color, kind }) => json!({"color": color.index(), "kind": csa::code(kind)}),
        None => json!({}),
    };
    let cells: Vec<Value> = Square::all().map(cell).collect();
    let hand = |color| Value::from_iter(Kind::IN_HAND.map(|kind| (csa::code(kind), start.in_hand(color, kind))));
    let board: Vec<&[Value]> = cells.chunks(9).collect();
    json!({"preset": "OTHER", "data": {"color": start.turn().index(), "board": board, "hands": Color::ALL.map(hand)}})
}
