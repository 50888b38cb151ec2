//! A hosted record that is large, or is followed over HTTPS or onto a full disk.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::PrivatePkcs8KeyDer;
use yomiai_tests::http::{Site, moves};
use yomiai_tests::process::{Process, TCP};

use super::*;

const KIF: &str = "先手：A\n後手：B\n手数----指手--\n1 ７六歩(77)\n2 ３四歩(33)\n";

/// A host with no cores, whose log is kept.
struct Host {
    site: Site,
    log: tempfile::NamedTempFile,
    _process: Process,
}

impl Host {
    fn start(yomiai: &Yomiai, arguments: &str, certificates: Option<&Path>) -> Host {
        let log = tempfile::NamedTempFile::new().unwrap();
        let mut command =
            yomiai.command(&format!("host --json --web 127.0.0.1:0 --listen {TCP} --cores 0 {arguments}"));
        command.envs(certificates.map(|file| ("SSL_CERT_FILE", file))).stderr(log.reopen().unwrap());
        let process = Process::spawn(&mut command).unwrap();
        Host { site: Site::of_event(&process.json()), log, _process: process }
    }

    fn await_log(&self, words: &str) {
        wait_until(words, || std::fs::read_to_string(&self.log).unwrap().contains(words));
    }

    fn await_moves(&self, expected: &str) {
        self.site.await_game(expected, |game| moves(game) == expected);
    }
}

#[test]
fn a_record_that_outgrows_the_limit_when_it_is_stored_is_resumed() {
    let yomiai = yomiai();
    let path = yomiai.home().join("long.kif");
    // JKF takes two bytes for a backslash.
    let comments = format!("*{}\n", "\\".repeat(1000)).repeat(9000);
    std::fs::write(&path, format!("{KIF}{comments}")).unwrap();
    let arguments = path.display().to_string();
    assert_eq!(Host::start(&yomiai, &arguments, None).site.play("2g2f").unwrap(), 200);
    let game = Host::start(&yomiai, &arguments, None).site.game();
    assert_eq!(moves(&game), "7g7f 3c3d 2g2f");
}

#[test]
fn a_move_that_came_while_the_disk_was_full_is_taken_afterwards() {
    let yomiai = yomiai();
    let path = yomiai.home().join("live.kif");
    std::fs::write(&path, KIF).unwrap();
    let host = Host::start(&yomiai, &format!("--follow {}", path.display()), None);
    host.await_moves("7g7f 3c3d");

    // A game is saved by way of a draft, which cannot be written while a folder has its name.
    let draft = yomiai.home().join("games").read_dir().unwrap().next().unwrap().unwrap().path().with_extension("draft");
    wait_until("no save is under way", || std::fs::create_dir(&draft).is_ok());
    std::fs::write(&path, format!("{KIF}3 ２六歩(27)\n")).unwrap();
    host.await_log("the record is not followed");
    assert_eq!(moves(&host.site.game()), "7g7f 3c3d");

    std::fs::remove_dir(&draft).unwrap();
    host.await_moves("7g7f 3c3d 2g2f");
}

/// Reads a request, and answers with the record.
fn answer(mut stream: impl Read + Write, status: &str) -> std::io::Result<()> {
    BufReader::new(&mut stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).for_each(drop);
    write!(stream, "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{KIF}", KIF.len())?;
    stream.flush()
}

#[test]
fn https_is_followed_only_if_the_system_trusts_the_certificate() {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = PrivatePkcs8KeyDer::from(made.key_pair.serialize_der());
    let config = rustls::ServerConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()));
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = Arc::new(config.with_single_cert(vec![made.cert.der().clone()], key.into()).unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let follow = format!("--follow https://{}/live.kif", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let connection = rustls::ServerConnection::new(config.clone()).unwrap();
            // A client that does not trust it hangs up.
            let _ = answer(rustls::StreamOwned::new(connection, socket), "200 OK");
        }
    });

    let yomiai = yomiai();
    let wary = Host::start(&yomiai, &follow, None);
    wary.await_log("invalid peer certificate");
    assert_eq!(moves(&wary.site.game()), "");
    drop(wary);

    let certificates = yomiai.home().join("certificates.pem");
    std::fs::write(&certificates, made.cert.pem()).unwrap();
    Host::start(&yomiai, &follow, Some(&certificates)).await_moves("7g7f 3c3d");
}

#[test]
fn a_server_is_left_alone_until_the_date_that_it_names() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let yomiai = yomiai();
    let host = Host::start(&yomiai, &format!("--follow http://{}/live.kif", listener.local_addr().unwrap()), None);
    let first = listener.accept().unwrap().0;
    let refused = Instant::now();
    let busy = "503 Busy\r\ndate: Sun, 06 Nov 1994 08:49:00 GMT\r\nretry-after: Sun, 06 Nov 1994 08:49:03 GMT";
    answer(first, busy).unwrap();
    answer(listener.accept().unwrap().0, "200 OK").unwrap();
    // Only a lower bound, which no load on the machine can break. Without the header it would be 1 s.
    assert!(refused.elapsed() >= Duration::from_secs(3));
    host.await_moves("7g7f 3c3d");
}
