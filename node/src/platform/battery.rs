//! Whether the machine is running down a battery.

use std::path::Path;
use std::process::Command;

pub fn is_on_battery() -> bool {
    if cfg!(target_os = "macos") {
        let output = Command::new("pmset").args(["-g", "batt"]).output();
        output.is_ok_and(|output| String::from_utf8_lossy(&output.stdout).contains("'Battery Power'"))
    } else {
        is_discharging_on_linux(Path::new("/sys/class/power_supply"))
    }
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
