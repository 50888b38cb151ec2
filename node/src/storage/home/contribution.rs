//! `contribution.json`: what this home has lent to others, in all and on each day.

use std::collections::BTreeMap;
use std::time::SystemTime;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use yomiai_core::leasing::WorkDone;

use super::{Home, notes};

const NAME: &str = "contribution.json";
/// Days kept.
const DAYS: usize = 366;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub nodes: u64,
    /// Of all cores together.
    pub seconds: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Contribution {
    pub lifetime: Tally,
    /// By date, in UTC.
    pub days: BTreeMap<String, Tally>,
}

fn today() -> String {
    humantime::format_rfc3339_seconds(SystemTime::now().max(SystemTime::UNIX_EPOCH)).to_string()[..10].into()
}

impl Contribution {
    pub fn add(&mut self, work_done: WorkDone) {
        for tally in [&mut self.lifetime, self.days.entry(today()).or_default()] {
            *tally = Tally {
                nodes: tally.nodes.saturating_add(work_done.nodes),
                seconds: tally.seconds + work_done.time.as_secs_f64(),
            };
        }
        while self.days.len() > DAYS {
            self.days.pop_first();
        }
    }

    pub fn today(&self) -> Tally {
        self.days.get(&today()).copied().unwrap_or_default()
    }
}

impl Home {
    pub fn contribution(&self) -> Contribution {
        notes::read(&self.path.join(NAME))
    }

    pub fn contribute(&self, work_done: WorkDone) -> Result<()> {
        notes::update(&self.path.join(NAME), |file: &mut Contribution| file.add(work_done))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn format_1_opens_and_is_added_to() {
        let folder = tempfile::tempdir().unwrap();
        let home = Home::new(Some(folder.path().into())).unwrap();
        let tally = r#"{"nodes":500,"seconds":1.5}"#;
        std::fs::write(
            folder.path().join(NAME),
            format!(r#"{{"version":1,"lifetime":{tally},"days":{{"2020-01-02":{tally}}}}}"#),
        )
        .unwrap();
        home.contribute(WorkDone { nodes: 7, time: Duration::from_secs(2) }).unwrap();
        let Contribution { lifetime, days } = home.contribution();
        assert_eq!(
            (lifetime, Vec::from_iter(days.values().map(|day| day.nodes))),
            (Tally { nodes: 507, seconds: 3.5 }, vec![500, 7])
        );
    }
}
