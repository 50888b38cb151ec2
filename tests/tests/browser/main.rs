//! Runs the tests of the page, which are in JavaScript.

use std::path::Path;
use std::process::Command;

#[test]
#[ignore = "needs Chromium, Node.js and `npm ci`"]
fn the_page_works_in_chromium() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("");
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut browsers = std::env::split_paths(&path)
        .flat_map(|folder| ["chromium", "chromium-browser", "google-chrome"].map(|name| folder.join(name)));
    let chromium = browsers.find(|browser| browser.exists()).expect("Chromium is on the PATH");
    let mut node = Command::new("node");
    node.args(["--test", "tests/tests/browser/page.test.js"]).current_dir(root);
    let output =
        node.env("YOMIAI", env!("CARGO_BIN_EXE_yomiai-under-test")).env("CHROMIUM", chromium).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
}
