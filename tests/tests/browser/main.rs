//! Runs the tests of the pages, which are in JavaScript.

use std::path::Path;
use std::process::Command;

fn run_in_chromium(script: &str) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("");
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut browsers = std::env::split_paths(&path)
        .flat_map(|folder| ["chromium", "chromium-browser", "google-chrome"].map(|name| folder.join(name)));
    let chromium = browsers.find(|browser| browser.exists()).expect("Chromium is on the PATH");
    let mut node = Command::new("node");
    node.args(["--test", &format!("tests/tests/browser/{script}")]).current_dir(root);
    let output =
        node.env("YOMIAI", env!("CARGO_BIN_EXE_yomiai-under-test")).env("CHROMIUM", chromium).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
}

#[test]
#[ignore = "needs Chromium, Node.js and `npm ci`"]
fn the_page_works_in_chromium() {
    run_in_chromium("page.test.js");
}

#[test]
#[ignore = "needs Chromium, Node.js and `npm ci`"]
fn the_review_report_works_in_chromium() {
    run_in_chromium("report.test.js");
}
