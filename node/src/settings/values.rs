//! Reading the values of flags.

use std::str::FromStr;
use std::time::Duration;

use tr::tr;
use yomiai_core::leasing::LEAST_UPLOAD;

/// The longest time that a search may be given.
const YEAR: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// A whole number within bounds.
pub fn within<const LEAST: u64, const MOST: u64>(text: &str) -> Result<u64, String> {
    let number = text.trim().replace('_', "").parse().ok().filter(|number| (LEAST..=MOST).contains(number));
    number.ok_or_else(|| match MOST {
        u64::MAX => tr!("expected a whole number, {LEAST} or more", LEAST),
        _ => tr!("expected a number from {LEAST} to {MOST}", LEAST, MOST),
    })
}

pub fn percent(text: &str) -> Result<u8, String> {
    within::<1, 100>(text.trim().trim_end_matches('%')).map(|percent| percent as u8)
}

/// A time with its unit. A bare number is seconds.
pub fn time(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let time = seconds.or_else(|| {
        humantime::parse_duration(&if text.starts_with('.') { format!("0{text}") } else { text.into() }).ok()
    });
    let time = time.filter(|time| (Duration::from_millis(1)..=YEAR).contains(time));
    time.ok_or_else(|| tr!("expected a time from 1ms to a year, such as 500ms, 10s or 2m"))
}

/// A shorter circuit would end before its successor could be opened.
pub fn circuit_time(text: &str) -> Result<Duration, String> {
    let allowed = Duration::from_secs(5)..=Duration::from_secs(24 * 60 * 60);
    time(text).ok().filter(|time| allowed.contains(time)).ok_or_else(|| tr!("expected a time from 5s to 24h"))
}

/// An amount of memory, in bytes. Its units go up by 1024, as is usual for memory, and a bare number is megabytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory(pub usize);

impl FromStr for Memory {
    type Err = String;

    fn from_str(text: &str) -> Result<Memory, Self::Err> {
        let bytes = bytes(text, 1024.0, 2).filter(|bytes| (2f64.powi(20)..=2f64.powi(44)).contains(bytes));
        bytes.map(|bytes| Memory(bytes as usize)).ok_or(tr!("expected a size from 1MB to 16TB, such as 512MB or 2GB"))
    }
}

/// An amount of disk and memory, which may be none. It is written as [`Memory`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Room(pub u64);

impl FromStr for Room {
    type Err = String;

    fn from_str(text: &str) -> Result<Room, Self::Err> {
        let bytes = bytes(text, 1024.0, 2).filter(|bytes| (0.0..=2f64.powi(44)).contains(bytes));
        bytes.map(|bytes| Room(bytes as u64)).ok_or(tr!("expected a size such as 100MB or 1GB, or 0 for none"))
    }
}

/// Bytes a second. Its units go up by 1000, as is usual for networks, and a bare number is kilobytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate(pub u64);

impl FromStr for Rate {
    type Err = String;

    fn from_str(text: &str) -> Result<Rate, String> {
        let bytes = bytes(text.trim().trim_end_matches("/s"), 1000.0, 1)
            .filter(|bytes| (LEAST_UPLOAD as f64..=1e12).contains(bytes));
        bytes
            .map(|bytes| Rate(bytes as u64))
            .ok_or_else(|| tr!("expected a rate of {}KB or more, such as 50KB or 1MB", LEAST_UPLOAD / 1000))
    }
}

/// A number of bytes whose units go up by `step`. A bare number is of the unit at `usual_power`.
fn bytes(text: &str, step: f64, usual_power: i32) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = match unit {
        "" => usual_power,
        "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return None,
    };
    Some(number.trim().parse::<f64>().ok()? * step.powi(power))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_sizes_are_read_as_people_write_them() {
        let millis = |text| time(text).ok().map(|time| time.as_millis());
        assert_eq!(["100ms", "1.5s", "2", "1m 30s"].map(millis), [100, 1500, 2000, 90_000].map(Some));
        assert_eq!(["0s", "-1", "soon", "NaN", "9999999y", ""].map(millis), [None; 6]);
        let megabytes = |text: &str| text.parse::<Memory>().ok().map(|memory| memory.0 >> 20);
        assert_eq!(["64", "64M", "1.5 GB", "2GiB"].map(megabytes), [64, 64, 1536, 2048].map(Some));
        assert_eq!(["0", "-5MB", "lots", "1KB", "1e30"].map(megabytes), [None; 5]);
        assert_eq!(
            ["50", "50KB/s", "0.05 MB", "1KB"].map(|text| text.parse().ok()),
            [Some(Rate(50_000)), Some(Rate(50_000)), Some(Rate(50_000)), None]
        );
    }
}
