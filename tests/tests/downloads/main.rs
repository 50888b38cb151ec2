//! The archives that `packaging/build` makes, as their users run them. `.ci/downloads` builds and unpacks them, and runs this.

mod windows;

use std::path::PathBuf;

use yomiai_tests::process::Yomiai;

/// The program in an unpacked archive.
fn unpacked(system: &str, program: &str) -> PathBuf {
    let folder = std::env::var_os("DOWNLOADS").expect(".ci/downloads sets DOWNLOADS");
    PathBuf::from(folder).join(system).join(program)
}

#[test]
fn each_archive_has_its_licences_and_start_pages() {
    for system in ["linux", "windows"] {
        for name in ["START.txt", "START.ja.txt", "LICENSE-MIT", "LICENSE-APACHE"] {
            assert!(unpacked(system, name).is_file(), "{system}: {name}");
        }
        assert!(std::fs::read(unpacked(system, "THIRD-PARTY.txt")).unwrap().windows(7).any(|word| word == b"libp2p "));
    }
}

#[test]
fn the_linux_binary_searches_with_a_donor_in_a_root_that_holds_nothing_else() {
    use yomiai_tests::process::{TCP, workers};
    let root = tempfile::tempdir().unwrap();
    std::fs::copy(unpacked("linux", "yomiai"), root.path().join("yomiai")).unwrap();
    let jailed = || Yomiai::new("/yomiai").launched_by(&["chroot", root.path().to_str().unwrap()]);
    let donor = jailed().donate(TCP, "");
    let answer =
        jailed().json(&format!("analyse --time 1s --cores 1 --wait-for 1 --listen {TCP} --join {}", donor.invite));
    assert_eq!(workers(&answer).len(), 2, "{answer}");
}
