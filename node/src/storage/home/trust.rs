//! `trust.json`: each peer's record, from one run to the next.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use yomiai_core::leasing::{Reputation, SavedReputations};

use super::{Home, notes};

const NAME: &str = "trust.json";

#[derive(Default, Serialize, Deserialize)]
struct File {
    wariness: u32,
    peers: BTreeMap<String, Reputation>,
}

impl From<&File> for SavedReputations {
    fn from(file: &File) -> SavedReputations {
        let peers = file.peers.iter().filter_map(|(key, &record)| Some((key.parse().ok()?, record))).collect();
        SavedReputations { peers, wariness: file.wariness }
    }
}

impl Home {
    pub fn records(&self) -> SavedReputations {
        SavedReputations::from(&notes::read::<File>(&self.path.join(NAME)))
    }

    /// Writes the records that have changed since `saved`. A ban that another command has written stays.
    pub fn save_records(&self, records: &SavedReputations, saved: &SavedReputations) -> Result<()> {
        notes::update(&self.path.join(NAME), |file: &mut File| {
            let mut merged = SavedReputations::from(&*file);
            for (&key, &record) in records.peers.iter().filter(|&(key, record)| saved.peers.get(key) != Some(record)) {
                merged
                    .peers
                    .entry(key)
                    .and_modify(|old| *old = if old.banned { *old } else { record })
                    .or_insert(record);
            }
            merged.trim();
            file.wariness = file.wariness.saturating_add(records.wariness).saturating_sub(saved.wariness);
            file.peers = merged.peers.iter().map(|(key, &record)| (key.to_string(), record)).collect();
        })
    }
}

#[cfg(test)]
mod tests {
    use yomiai_protocol::{Identity, Trust};

    use super::*;
    use yomiai_core::leasing::{Reputations, Verdict, Vouched};

    #[test]
    fn format_1_opens_and_two_commands_keep_each_others_changes() {
        let folder = tempfile::tempdir().unwrap();
        let home = Home::new(Some(folder.path().into())).unwrap();
        let [old, liar, honest] = [1, 2, 3].map(|seed| Identity::from_seed([seed; 32]).peer());
        let record =
            r#"{"passed":40,"failed":0,"streak":40,"suspicion":0,"trusted":true,"ever_trusted":true,"banned":false}"#;
        std::fs::write(
            folder.path().join(NAME),
            format!(r#"{{"version":1,"wariness":0,"peers":{{"{old}":{record}}}}}"#),
        )
        .unwrap();

        let saved = home.records();
        for verdicts in [&[(liar, Verdict::Convicted)][..], &[(liar, Verdict::Passed), (honest, Verdict::Passed)]] {
            let mut peers = Reputations::new(saved.clone(), Vouched::default());
            verdicts.iter().for_each(|&(peer, verdict)| peers.judge(std::time::Instant::now(), 1, peer, verdict));
            home.save_records(peers.records(), &saved).unwrap();
        }
        let peers = Reputations::new(home.records(), Vouched::default());
        assert_eq!(peers.trust(old), Trust::Trusted);
        assert!(peers.is_banned(liar));
        assert_eq!(peers.records().peers[&honest].passed, 1);
    }
}
