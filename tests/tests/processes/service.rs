//! `--install-service`, with a stand-in for systemd.

use super::*;

const UNIT: &str = "systemd/user/yomiai.service";

fn read(yomiai: &Yomiai, name: &str) -> String {
    std::fs::read_to_string(yomiai.home().join(name)).unwrap()
}

#[test]
fn a_service_is_installed_started_and_removed() {
    let yomiai = yomiai().with_mock_systemd();
    assert!(yomiai.run("donate --cpu 30 --install-service").status.success());
    assert_says(&read(&yomiai, UNIT), &format!(" donate --cpu 30 --home {}\n", yomiai.home().display()));
    assert_says(&read(&yomiai, "systemctl.log"), "--user enable yomiai.service\n--user restart yomiai.service\n");

    assert!(yomiai.run("donate --uninstall-service").status.success());
    assert_says(&read(&yomiai, "systemctl.log"), "--user disable --now yomiai.service\n");
    assert!(!yomiai.home().join(UNIT).exists());
    assert_eq!(yomiai.run("donate --uninstall-service").stdout, b"No service is installed.\n");
}

#[test]
fn a_service_that_cannot_start_leaves_the_earlier_one() {
    let yomiai = yomiai().with_mock_systemd();
    assert!(yomiai.run("donate --cpu 30 --install-service").status.success());
    let earlier = read(&yomiai, UNIT);
    std::fs::write(yomiai.home().join("systemctl.broken"), "").unwrap();
    assert_eq!(yomiai.run("donate --cpu 60 --install-service").status.code(), Some(1));
    assert_eq!(read(&yomiai, UNIT), earlier);
}
