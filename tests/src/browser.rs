//! Running the scripts that drive Chromium. They are in JavaScript, in `tests/browser`.

use std::path::Path;
use std::process::{Command, Output};

use crate::networks::write_network;

/// Runs Node.js with a flag, or none, on a script that uses this binary.
pub fn run_script(binary: &str, flag: Option<&str>, script: &str) -> Output {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut browsers = std::env::split_paths(&path)
        .flat_map(|folder| ["chromium", "chromium-browser", "google-chrome"].map(|name| folder.join(name)));
    let chromium = browsers.find(|browser| browser.exists()).expect("Chromium is on the PATH");
    let folder = tempfile::tempdir().expect("a temporary folder can be made");
    let mut node = Command::new("node");
    node.args(flag).arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/browser").join(script));
    node.env("YOMIAI", binary).env("CHROMIUM", chromium).env("NETWORK", write_network(folder.path(), 1));
    node.output().expect("Node.js is on the PATH")
}
