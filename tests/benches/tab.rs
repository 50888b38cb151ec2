//! The speed of a worker in Chromium. It needs Node.js and `npm ci`.

fn main() {
    let output = yomiai_tests::browser::run_script(env!("CARGO_BIN_EXE_yomiai-under-test"), None, "tab.bench.js");
    print!("{}", String::from_utf8_lossy(&output.stdout));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
