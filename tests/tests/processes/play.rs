//! `play`, against a scripted CSA server.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};

use yomiai_engine::record::{self, Reason, Record, csa_move};
use yomiai_engine::shogi::Color;
use yomiai_tests::http::{Site, moves};
use yomiai_tests::process::{Process, TCP};

use super::*;

const PASSWORD: &str = "test-0-1,sesame";
const EVEN: &str = "PI\n+";
/// White has entered with 18 points, which the handicap's 10 make enough.
const ENTERED: &str = "P+51OU\nP-59OU97NK87NK98KI88KI78KI68KI58GI48GI38GI28GI\nP-00HI00FU00FU00FU\nP+00KA00KE00KE00KY00KY00KY00KY\
00FU00FU00FU00FU00FU00FU00FU00FU00FU00FU00FU00FU00FU00FU00FU\n-";

struct Server {
    listener: TcpListener,
    yomiai: Yomiai,
    client: Process,
}

struct Seat {
    stream: BufReader<TcpStream>,
}

impl Server {
    fn start(flags: &str) -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let yomiai = yomiai();
        std::fs::write(yomiai.home().join("password"), format!("{PASSWORD}\r\n")).unwrap();
        let address = listener.local_addr().unwrap();
        let mut command =
            yomiai.command(&format!("play {address} --user me --password-file password --json --cores 1 {flags}"));
        let log = std::fs::File::create(yomiai.home().join("log")).unwrap();
        let client = Process::spawn(command.current_dir(yomiai.home()).stderr(log)).unwrap();
        Server { listener, yomiai, client }
    }

    fn accept(&self) -> Seat {
        let stream = self.listener.accept().unwrap().0;
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let mut seat = Seat { stream: BufReader::new(stream) };
        assert_eq!(seat.line(), format!("LOGIN me {PASSWORD}"));
        seat
    }

    /// Lets the client in, and starts a game with a second for each move.
    fn begin(&self, color: char, position: &str) -> Seat {
        let mut seat = self.accept();
        seat.say("LOGIN:me OK");
        seat.offer(color, position);
        assert_eq!(seat.line(), "AGREE ../game");
        seat.say("START:../game");
        seat
    }

    fn event(&self, kind: &str) -> Value {
        std::iter::repeat_with(|| self.client.json()).find(|event| event["event"] == kind).unwrap()
    }

    /// The next game's result and record.
    fn result(&self) -> (Value, Record) {
        let event = self.event("result");
        let path = std::path::Path::new(event["record"].as_str().unwrap());
        assert_eq!(path.parent(), Some(&*self.yomiai.home().join("records")));
        (event["result"].clone(), record::read(&std::fs::read(path).unwrap()).unwrap().remove(0))
    }

    fn log(&self) -> String {
        let log = std::fs::read_to_string(self.yomiai.home().join("log")).unwrap();
        assert!(!log.contains("sesame"), "{log}");
        log
    }
}

impl Seat {
    fn say(&mut self, text: &str) {
        writeln!(self.stream.get_mut(), "{text}").unwrap();
    }

    fn line(&mut self) -> String {
        let mut line = String::new();
        self.stream.read_line(&mut line).unwrap();
        line.trim_end().into()
    }

    fn offer(&mut self, color: char, position: &str) {
        self.say(&format!(
            "BEGIN Game_Summary\nDeclaration:Jishogi 1.1\nGame_ID:../game\nName+:one\nName-:two\nYour_Turn:{color}\n\
            BEGIN Time\nTime_Unit:1sec\nByoyomi:1\nEND Time\nBEGIN Position\n{position}\nEND Position\nEND Game_Summary"
        ));
    }

    /// Takes the client's move, which must be legal, and returns its comment.
    fn take_move(&mut self, game: &mut Game) -> String {
        let line = self.line();
        let (name, comment) = line.split_once(",'* ").unwrap();
        let legal = game.position().legal_moves().into_iter().find(|&m| csa_move(game.position(), m).unwrap() == name);
        game.play(legal.unwrap()).unwrap();
        self.say(&format!("{name},T0"));
        comment.into()
    }

    fn make_move(&mut self, game: &mut Game) {
        let m = game.position().legal_moves()[0];
        self.say(&format!("{},T0", csa_move(game.position(), m).unwrap()));
        game.play(m).unwrap();
    }
}

#[test]
fn it_plays_each_game_on_a_new_connection_and_saves_the_records() {
    let mut server = Server::start("--games 2");
    let mut seat = server.begin('-', "PI\n+\n+7776FU,T1\n-3334FU,T1\n+2726FU,T1");
    let mut game: Game = "startpos moves 7g7f 3c3d 2g2f".parse().unwrap();
    let comment = seat.take_move(&mut game);
    let (score, line) = comment.split_once(' ').unwrap();
    assert!(score.parse::<i32>().is_ok() && line.starts_with('+'), "{comment}");
    seat.make_move(&mut game);
    seat.take_move(&mut game);
    seat.say("%TORYO\n#RESIGN\n#WIN");
    let (result, record) = server.result();
    assert_eq!(result, "win");
    assert_eq!(record.game().unwrap().moves(), game.moves());
    assert_eq!(record.outcome().unwrap().winner, Some(Color::White));

    // It is mated where it stands.
    let mut seat = server.begin('-', "P+59OU53FU52KI\nP-51OU\n-");
    assert_eq!(seat.line(), "%TORYO");
    seat.say("%TORYO,T0\n#RESIGN\n#LOSE");
    assert_eq!(server.result().0, "loss");
    assert_eq!(server.client.wait(), Some(0));
    assert_eq!(server.yomiai.home().join("records").read_dir().unwrap().count(), 2);
}

#[test]
fn it_declares_only_by_the_rule_that_it_was_given() {
    let server = Server::start("--entering-king 27h");
    let mut seat = server.begin('-', ENTERED);
    assert_eq!(seat.line(), "%KACHI");
    seat.say("%KACHI\n#JISHOGI\n#WIN");
    assert_eq!(server.result().1.outcome().unwrap().reason, Reason::Declaration);

    let server = Server::start("");
    let mut seat = server.begin('-', ENTERED);
    seat.take_move(&mut record::read(ENTERED.as_bytes()).unwrap()[0].game().unwrap());
    seat.say("#MAX_MOVES\n#CENSORED");
    assert_eq!(server.result().1.outcome().unwrap().reason, Reason::MoveLimit);
}

#[test]
fn a_refused_login_ends_it_with_the_cause() {
    let mut server = Server::start("");
    server.accept().say("LOGIN:incorrect");
    assert_eq!(server.client.wait(), Some(1));
    assert_says(&server.log(), "refused the login");
}

#[test]
fn after_each_kind_of_failure_it_keeps_the_record_and_connects_again() {
    let endless = "x".repeat(40_000);
    let failures =
        [("", "closed the connection"), (&*endless, "a line of more than"), ("-9999FU,T1\n", "malformed or not legal")];
    std::thread::scope(|scope| {
        for (last_words, message) in failures {
            scope.spawn(move || {
                let server = Server::start("");
                let mut seat = server.begin('+', EVEN);
                seat.say(&format!("who is {PASSWORD}?"));
                seat.take_move(&mut Game::default());
                let _ = seat.stream.get_mut().write_all(last_words.as_bytes());
                let _open = (!last_words.is_empty()).then_some(seat);
                let (result, record) = server.result();
                assert_eq!(result, Value::Null);
                assert_eq!(record.plies(), 1);
                server.accept();
                assert_says(&server.log(), message);
                assert_says(&server.log(), "who is test-0-1,***?");
            });
        }
    });
}

#[test]
fn an_impossible_offer_is_rejected_and_a_rejected_one_is_waited_out() {
    let server = Server::start("");
    let mut seat = server.accept();
    seat.say("LOGIN:me OK");
    seat.offer('+', EVEN);
    seat.line();
    seat.say("REJECT:../game by two");
    seat.offer('+', "PI\n+\n+7775FU,T1");
    assert_eq!(seat.line(), "REJECT");
    server.accept();
    assert_says(&server.log(), "is declined");
}

#[test]
fn the_page_shows_moves_and_clocks_at_once_and_the_analysis_only_after_the_delay() {
    let server = Server::start(&format!("--games 2 --web 0 --listen {TCP} --delay 1h"));
    let site = Site::of_event(&server.event("ready"));
    let mut seat = server.begin('+', EVEN);
    seat.take_move(&mut Game::default());
    let game =
        site.await_game("pondering", |game| moves(game).len() == 4 && game["analysis"]["nodes"].as_u64() > Some(1000));
    assert_eq!(game["clocks"]["byoyomi"], 1);
    assert_eq!(game["black"], "one");
    for hidden in [&game["scores"], &game["analysis"]["lines"], &game["analysis"]["leaves"], &game["comments"]] {
        assert!(!hidden.to_string().contains(['{', '"']), "{hidden}");
    }
    assert!(!site.ask("/api/kif", None).unwrap().1.contains("評価値"));
    assert_eq!(site.play("3c3d").unwrap(), 409);
    seat.say("#TIME_UP\n#WIN");
    site.await_game("the analysis of a finished game", |game| {
        game["result"] == "black" && !game["scores"][0].is_null()
    });
}
