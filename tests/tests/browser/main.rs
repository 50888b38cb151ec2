//! Runs the tests of the pages, which are in JavaScript.

use yomiai_tests::browser::run_script;

fn run_in_chromium(script: &str) {
    let output = run_script(env!("CARGO_BIN_EXE_yomiai-under-test"), Some("--test"), script);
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

#[test]
#[ignore = "needs Chromium, Node.js and `npm ci`"]
fn a_tab_works_for_its_host_in_chromium() {
    run_in_chromium("tab.test.js");
}
