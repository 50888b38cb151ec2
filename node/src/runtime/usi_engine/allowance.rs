//! Holding an engine to its share of the machine, by whichever options it has for that.

use super::options::{self, Declared, Setting, chosen, is_among};

/// The threads of the search itself. The last is dlshogi's.
const THREADS: [&str; 5] = ["threads", "thread", "usi_threads", "num_threads", "uct_threads"];
/// dlshogi's threads for further GPUs, and for seeking mates. They get what the donor gives them, out of the same share.
const EXTRA_THREADS: [&str; 8] = [
    "uct_threads2",
    "uct_threads3",
    "uct_threads4",
    "uct_threads5",
    "uct_threads6",
    "uct_threads7",
    "uct_threads8",
    "pv_mate_search_threads",
];
/// In megabytes.
const HASH: [&str; 2] = ["usi_hash", "hash"];
/// dlshogi's table for mates, in megabytes.
const MATE_HASH: &str = "dfpn_hash";
/// That gets one part in this many of the memory.
const MATE_HASH_SHARE: usize = 4;
/// The size of dlshogi's tree, in nodes. It has that in place of a hash.
const TREE_NODES: &str = "uct_nodelimit";
/// A node takes about 2 KB, nearly all of it for the list of its moves.
const TREE_NODES_PER_MEGABYTE: usize = 512;

/// Threads and memory, for one copy of an engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allowance {
    pub threads: usize,
    pub megabytes: usize,
}

/// Whether an option sets threads or memory.
pub fn is_limit(name: &str) -> bool {
    [&THREADS[..], &EXTRA_THREADS, &HASH, &[MATE_HASH, TREE_NODES]].iter().any(|names| is_among(name, names))
}

fn number(settings: &[Setting], names: &[&str]) -> Option<usize> {
    chosen(settings, names)?.parse().ok()
}

/// What a copy takes with these settings.
pub fn usage(settings: &[Setting]) -> Allowance {
    let extra_threads = EXTRA_THREADS.iter().filter_map(|name| number(settings, &[name]));
    let tree = number(settings, &[TREE_NODES]).map(|nodes| nodes.div_ceil(TREE_NODES_PER_MEGABYTE));
    let memories = [tree.or(number(settings, &HASH)), number(settings, &[MATE_HASH])];
    Allowance {
        threads: extra_threads.fold(number(settings, &THREADS).unwrap_or(1), usize::saturating_add),
        megabytes: memories.into_iter().flatten().fold(0, usize::saturating_add),
    }
}

impl Allowance {
    /// The settings that keep an engine within it, or as near as the engine can go. The donor may ask for less memory.
    pub fn settings(self, declared: &[Declared], wishes: &[Setting]) -> Vec<Setting> {
        let mut settings = Vec::new();
        // Returns what the option takes of the allowance, if the engine has it.
        let mut set = |names: &[&str], most: usize| {
            let options = declared.iter().filter(|option| is_among(&option.name, names));
            let mut taken = None;
            for option in options {
                let value = option.nearest(i64::try_from(most).unwrap_or(i64::MAX));
                settings.push(Setting::new(&option.name, value));
                taken = usize::try_from(value).ok();
            }
            taken
        };
        let at_most = |names: &[&str], most: usize| number(wishes, names).map_or(most, |wish| wish.min(most));

        let mut threads = self.threads;
        for name in EXTRA_THREADS {
            let wish = number(wishes, &[name]).unwrap_or(0);
            threads = threads.saturating_sub(set(&[name], wish.min(threads.saturating_sub(1))).unwrap_or(0));
        }
        set(&THREADS, threads.max(1));

        let mate_hash = number(wishes, &[MATE_HASH]).unwrap_or(self.megabytes / MATE_HASH_SHARE);
        let mate_hash = set(&[MATE_HASH], mate_hash.min(self.megabytes)).unwrap_or(0);
        let megabytes = self.megabytes.saturating_sub(mate_hash).max(1);
        set(&[TREE_NODES], at_most(&[TREE_NODES], megabytes.saturating_mul(TREE_NODES_PER_MEGABYTE)));
        let hash = at_most(&HASH, megabytes);
        set(&HASH, hash);
        // Every engine must take this one, declared or not.
        if HASH.iter().all(|name| options::find(declared, name).is_none()) {
            settings.push(Setting::new("USI_Hash", hash));
        }
        settings
    }
}

/// Whether it is the one option that an engine need not declare.
pub fn is_hash(name: &str) -> bool {
    is_among(name, &HASH)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As dlshogi declares them.
    const DLSHOGI: [&str; 5] = [
        "UCT_Threads type spin default 2 min 0 max 256",
        "UCT_Threads2 type spin default 0 min 0 max 256",
        "PV_Mate_Search_Threads type spin default 0 min 0 max 256",
        "UCT_NodeLimit type spin default 10000000 min 100000 max 1000000000",
        "DfPn_Hash type spin default 2048 min 64 max 4096",
    ];

    fn dlshogi(threads: usize, megabytes: usize, wishes: &[&str]) -> Vec<Setting> {
        let declared = DLSHOGI.map(|text| Declared::parse(&format!("option name {text}")).unwrap());
        let wishes: Vec<Setting> = wishes.iter().map(|text| text.parse().unwrap()).collect();
        Allowance { threads, megabytes }.settings(&declared, &wishes)
    }

    #[test]
    fn dlshogi_shares_its_memory_between_its_tree_and_its_table_for_mates() {
        let settings = dlshogi(1, 1000, &[]);
        assert_eq!(chosen(&settings, &["UCT_Threads"]), Some("1"));
        assert_eq!(chosen(&settings, &["DfPn_Hash"]), Some("250"));
        assert_eq!(chosen(&settings, &["UCT_NodeLimit"]), Some("384000"));
        assert_eq!(usage(&settings), Allowance { threads: 1, megabytes: 1000 });
    }

    #[test]
    fn no_wish_takes_dlshogi_beyond_its_allowance() {
        let wishes = ["UCT_Threads=9", "UCT_Threads2=2", "PV_Mate_Search_Threads=9", "UCT_NodeLimit=999999999"];
        assert_eq!(usage(&dlshogi(4, 1000, &wishes)), Allowance { threads: 4, megabytes: 1000 });
    }

    #[test]
    fn with_too_little_memory_dlshogi_gets_its_least() {
        assert_eq!(usage(&dlshogi(1, 50, &[])).megabytes, 260);
    }
}
