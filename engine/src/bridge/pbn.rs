//! Writing double-dummy tables as PBN, in the tags that other programs read.

use std::collections::BTreeMap;

use super::deal::Deal;
use super::table::Table;

/// The tags that are written, in lower case.
const TAGS: [&str; 4] = ["[doubledummytricks", "[optimumscore", "[parcontract", "[optimumresulttable"];

fn tags(deal: &Deal, table: &Table) -> String {
    let par = table.par(deal);
    let contracts: Vec<String> = par.contracts.iter().map(|par| format!("{} {}", par.declarer, par.result())).collect();
    let mut digits = String::new();
    let mut rows = String::new();
    for declarer in Table::DECLARERS {
        for (strain, tricks) in Table::STRAINS.iter().zip(table.tricks(declarer)) {
            digits += &format!("{tricks:x}");
            rows += &format!("{declarer} {strain:>2} {tricks:2}\n");
        }
    }
    format!(
        "[DoubleDummyTricks \"{digits}\"]\n[OptimumScore \"NS {}\"]\n[ParContract \"{}\"]\n\
         [OptimumResultTable \"Declarer;Denomination\\2R;Result\\2R\"]\n{rows}",
        par.score,
        if contracts.is_empty() { "Pass".into() } else { contracts.join("; ") }
    )
}

/// Whether a line holds this one tag and nothing else.
fn is_tag(line: &[u8], name: &str) -> bool {
    let line = String::from_utf8_lossy(line).trim_start_matches('\u{feff}').trim().to_ascii_lowercase();
    line.strip_prefix(name).is_some_and(|rest| rest.starts_with([' ', '"']) && rest.find(']') == Some(rest.len() - 1))
}

/// A PBN file with the tables after their deals, in place of any that it had. `None` unless each deal has a line of its own.
fn annotated(file: &[u8], tables: &[(Option<u32>, Deal, Table)]) -> Option<Vec<u8>> {
    let lines: Vec<&[u8]> = file.split_inclusive(|&byte| byte == b'\n').collect();
    let mut added = BTreeMap::new();
    for (_, deal, table) in tables {
        let index =
            deal.line?.checked_sub(1).filter(|&index| lines.get(index).is_some_and(|line| is_tag(line, "[deal")))?;
        added.insert(index, tags(deal, table));
    }
    let line_end = if file.windows(2).any(|pair| pair == b"\r\n") { "\r\n" } else { "\n" };
    let mut text = Vec::new();
    let mut first = 0;
    for game in lines.split_inclusive(|line| line.trim_ascii().is_empty()) {
        let is_solved = added.range(first..first + game.len()).next().is_some();
        let mut is_in_old_table = false;
        for (index, line) in (first..).zip(game) {
            let is_old_tag = is_solved && TAGS.iter().any(|name| is_tag(line, name));
            let is_row = line.trim_ascii().first().is_some_and(|letter| b"NESW".contains(letter));
            is_in_old_table = is_old_tag || is_in_old_table && is_row;
            text.extend(if is_in_old_table { &[][..] } else { line });
            if let Some(tags) = added.get(&index) {
                text.extend(line_end.bytes().filter(|_| !line.ends_with(b"\n")));
                text.extend(tags.replace('\n', line_end).bytes());
            }
        }
        first += game.len();
    }
    Some(text)
}

/// Deals with their board numbers and tables, as PBN. If they were read from a PBN `file`, all else in that is kept as it was.
pub fn write_tables(file: &[u8], tables: &[(Option<u32>, Deal, Table)]) -> Vec<u8> {
    let game = |(number, deal, table): &(Option<u32>, Deal, Table)| {
        let board = number.map(|number| format!("[Board \"{number}\"]\n")).unwrap_or_default();
        let conditions = format!("[Dealer \"{}\"]\n[Vulnerable \"{}\"]\n", deal.dealer, deal.vulnerable());
        format!("\n{board}{conditions}[Deal \"{deal}\"]\n{}", tags(deal, table))
    };
    annotated(file, tables)
        .unwrap_or_else(|| format!("% PBN 2.1\n{}", String::from_iter(tables.iter().map(game))).into())
}
