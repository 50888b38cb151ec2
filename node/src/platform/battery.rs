//! Whether the machine is running down a battery.

use std::ops::RangeInclusive;
use std::path::Path;

use super::{output, powershell};

/// The values of `Win32_Battery.BatteryStatus` for a battery in use: discharging, low and critical.
const WINDOWS_DISCHARGING: [u8; 3] = [1, 4, 5];
/// Those for one that is being charged, however full it is.
const WINDOWS_CHARGING: RangeInclusive<u8> = 6..=9;

pub fn is_on_battery() -> bool {
    if cfg!(target_os = "macos") {
        output("pmset", &["-g", "batt"]).is_ok_and(|text| text.contains("'Battery Power'"))
    } else if cfg!(windows) {
        powershell("(Get-CimInstance Win32_Battery).BatteryStatus").is_ok_and(|text| is_discharging_on_windows(&text))
    } else {
        is_discharging_on_linux(Path::new("/sys/class/power_supply"))
    }
}

/// `statuses` has a line for each battery. Of two, one may rest while the other is used, or be low while the other is charged.
fn is_discharging_on_windows(statuses: &str) -> bool {
    let statuses: Vec<u8> = statuses.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    statuses.iter().any(|status| WINDOWS_DISCHARGING.contains(status))
        && !statuses.iter().any(|status| WINDOWS_CHARGING.contains(status))
}

fn is_discharging_on_linux(supplies: &Path) -> bool {
    std::fs::read_dir(supplies).into_iter().flatten().flatten().any(|supply| {
        let says = |name, word| std::fs::read_to_string(supply.path().join(name)).is_ok_and(|text| text.trim() == word);
        // A mouse has a battery too.
        says("type", "Battery") && says("status", "Discharging") && !says("scope", "Device")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_windows_a_low_battery_counts_and_so_does_one_of_two() {
        for statuses in ["1\r\n", "4\r\n", "5\r\n", "1\r\n1\r\n", "2\r\n1\r\n", "3\r\n5\r\n"] {
            assert!(is_discharging_on_windows(statuses), "{statuses:?}");
        }
        for statuses in ["", "2\r\n", "3\r\n", "8\r\n", "9\r\n", "10\r\n", "11\r\n", "2\r\n2\r\n", "4\r\n6\r\n"] {
            assert!(!is_discharging_on_windows(statuses), "{statuses:?}");
        }
    }

    #[test]
    fn on_linux_only_the_machines_own_battery_counts() {
        let supplies = tempfile::tempdir().unwrap();
        let with = |supply: &str, status, scope| {
            let folder = supplies.path().join(supply);
            std::fs::create_dir_all(&folder).unwrap();
            for (name, word) in [("type", "Battery"), ("status", status), ("scope", scope)] {
                std::fs::write(folder.join(name), format!("{word}\n")).unwrap();
            }
            is_discharging_on_linux(supplies.path())
        };
        assert!(!with("mouse", "Discharging", "Device"));
        assert!(!with("BAT0", "Charging", "System"));
        assert!(with("BAT0", "Discharging", "System"));
    }
}
