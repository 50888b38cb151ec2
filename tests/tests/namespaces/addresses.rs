//! Addresses that change under a running node: its own, its router's, and those of its name servers.

use yomiai_bootstrap::Invite;
use yomiai_tests::process::{Donor, Process};

use super::*;

const DONATE: &str = "donate --cores 1 --lan=false --listen /ip4/0.0.0.0/tcp/4001";
/// Where the router of host `a` is on the public network.
const PUBLIC_ADDRESS: &str = "/ip4/198.51.100.2/tcp/4001";
/// How the address of a circuit through the public bootstrap node begins.
const PUBLIC_RELAY: &str = "/ip4/198.51.100.1/";

fn addresses(invite: &Value) -> Vec<String> {
    invite.as_str().map(|invite| invite.parse::<Invite>().unwrap().addresses()).unwrap_or_default()
}

/// Waits for an invite that leads through the public relay and not to the router's port, or the other way round.
fn await_invite(donor: &Donor, is_relayed: bool) -> String {
    let what = if is_relayed { "depended on the relay" } else { "did without the relay" };
    let status = donor.yomiai.await_status(what, |status| {
        let addresses = addresses(&status["invite"]);
        let has_relay = addresses.iter().any(|address| address.starts_with(PUBLIC_RELAY));
        let has_port = addresses.iter().any(|address| address == PUBLIC_ADDRESS);
        has_relay == is_relayed && has_port != is_relayed
    });
    status["invite"].as_str().unwrap().to_owned()
}

/// A public bootstrap node, and the hosts `a` and `b` behind routers through which no hole can be punched.
fn two_homes(lab: &mut Lab) -> Donor {
    lab.plug("boot", "net", "198.51.100.1");
    lab.behind_nat("a", 2, "masquerade fully-random");
    lab.behind_nat("b", 3, "masquerade fully-random");
    lab.yomiai("boot").serve("bootstrap")
}

fn assert_works_for_a_master_in_b(lab: &mut Lab, donor: &Donor, invite: &str) {
    assert_eq!(workers(&lab.yomiai("b").json(&format!("{SMALL_JOB} --join {invite}"))), [&donor.peer]);
}

#[test]
#[ignore = "needs root, `ip` and `nft`"]
fn nodes_behind_routers_join_by_the_invite_of_the_relay_or_of_each_other() {
    let mut lab = Lab::new();
    let bootstrap = two_homes(&mut lab);
    let donor = lab.yomiai("a").serve(&format!("donate --cores 1 --join {}", bootstrap.invite));
    let own_invite = await_invite(&donor, true);
    assert_works_for_a_master_in_b(&mut lab, &donor, &bootstrap.invite);
    assert_works_for_a_master_in_b(&mut lab, &donor, &own_invite);
}

#[test]
#[ignore = "needs root, `ip` and `nft`"]
fn a_relay_on_its_own_lan_does_not_make_a_node_drop_the_public_one() {
    let mut lab = Lab::new();
    let public = two_homes(&mut lab);
    lab.plug("near", "la", "192.168.2.3");
    let near = lab.yomiai("near").serve("bootstrap");
    // A private address that is given by hand must not count either.
    let external = "--external /ip4/192.168.2.2/tcp/4002";
    let donor = lab.yomiai("a");
    let log = donor.home().join("log");
    let mut command = donor.command(&format!("{DONATE} -v {external} --join {} --join {}", near.invite, public.invite));
    let _process = Process::spawn(command.stderr(std::fs::File::create(&log).unwrap())).unwrap();

    let log = || std::fs::read_to_string(&log).unwrap();
    let status = donor.await_status("had its address tested", |_| log().contains("not reachable at"));
    assert!(!log().contains("reachable at /ip4/192.168."), "{}", log());
    let invite = &donor.json("status")["invite"];
    assert!(addresses(invite).iter().any(|address| address.starts_with(PUBLIC_RELAY)), "{}", log());
    let answer = lab.yomiai("b").json(&format!("{SMALL_JOB} --join {}", public.invite));
    assert_eq!(workers(&answer), [status["peer"].as_str().unwrap()]);
}

#[test]
#[ignore = "needs root, `ip` and `nft`"]
fn an_address_is_tested_again_when_the_network_changes() {
    let mut lab = Lab::new();
    let bootstrap = two_homes(&mut lab);
    let forward = "echo \"table ip forwarded { chain in { type nat hook prerouting priority -100; \
        iifname net tcp dport 4001 dnat to 192.168.2.2; }; }\" | nft -f -";
    lab.run("ra", forward);
    let donor = lab.yomiai("a").serve(&format!("{DONATE} --join {}", bootstrap.invite));
    await_invite(&donor, false);

    // The port is closed, and the host gains an address while its connections stay open.
    lab.run("ra", "nft delete table ip forwarded");
    lab.run("a", "ip address add 192.168.2.9/24 dev la");
    let invite = await_invite(&donor, true);
    assert_works_for_a_master_in_b(&mut lab, &donor, &invite);

    // The port is opened again, and the connection to the relay is lost for a moment.
    lab.run("ra", forward);
    let _bootstrap = bootstrap.stop().serve("bootstrap");
    await_invite(&donor, false);
}

#[test]
#[ignore = "needs root, `ip` and `unshare`"]
fn a_name_is_looked_up_with_the_settings_of_the_moment() {
    let mut lab = Lab::new();
    for (host, address) in [("laptop", "192.168.7.1"), ("old", "192.168.7.2"), ("new", "192.168.7.3")] {
        lab.plug(host, "lan", address);
    }
    let folder = tempfile::tempdir().unwrap();
    let settings = folder.path().join("resolv.conf");
    let sources = folder.path().join("nsswitch.conf");
    std::fs::write(&settings, "").unwrap();
    std::fs::write(&sources, "hosts: dns\n").unwrap();
    let script = format!(
        r#"mount --bind {} /etc/resolv.conf; mount --bind {} /etc/nsswitch.conf; exec "$0" "$@""#,
        settings.display(),
        sources.display()
    );
    let laptop = lab.host("laptop");
    let laptop = yomiai().launched_by(&["ip", "netns", "exec", &laptop, "unshare", "--mount", "sh", "-ec", &script]);
    let donor = laptop.serve(&format!("{DONATE} --join /dns4/mesh.test/tcp/4001"));
    donor.idle_reason("the name mesh.test cannot be looked up");

    // Each network has a name server of its own, which gives the bootstrap node on the same host.
    for (host, address) in [("old", "192.168.7.2"), ("new", "192.168.7.3")] {
        let bootstrap = lab.yomiai(host).serve("bootstrap");
        let mut command = std::process::Command::new("ip");
        command.args(["netns", "exec", &lab.host(host), env!("CARGO_BIN_EXE_mock-dns")]);
        let name_server = Process::spawn(command.args([&format!("{address}:53"), "mesh.test", address])).unwrap();
        name_server.line();
        std::fs::write(&settings, format!("# the {host} network\nnameserver {address}\n")).unwrap();
        assert_eq!(donor.event("connected")["peer"], bootstrap.peer);
    }
}

/// The game, as a spectator in a namespace gets it from a link.
fn game_at(spectator: &str, link: &str) -> Value {
    let url = format!("{link}api/game");
    let curl = ["netns", "exec", spectator, "curl", "--silent", "--noproxy", "*", &url];
    serde_json::from_slice(&std::process::Command::new("ip").args(curl).output().unwrap().stdout).unwrap()
}

#[test]
#[ignore = "needs root, `ip` and `curl`"]
fn a_hosts_link_works_from_another_machine_and_its_page_follows_its_addresses() {
    let mut lab = Lab::new();
    lab.plug("a", "lan", "192.168.7.1");
    lab.plug("b", "lan", "192.168.7.2");
    let spectator = lab.host("b");
    let host = lab.yomiai("a").serve("host --web 0.0.0.0:8080 --cores 0 --listen /ip4/0.0.0.0/tcp/4001");
    assert_eq!(host.ready["web"], "http://192.168.7.1:8080/");
    assert_eq!(game_at(&spectator, "http://192.168.7.1:8080/")["invite"], host.invite);

    lab.run("a", "ip address flush dev lan; ip address add 192.168.7.3/24 dev lan");
    host.yomiai.await_status("showed its new address", |_| {
        let game = game_at(&spectator, "http://192.168.7.3:8080/");
        addresses(&game["invite"]) == ["/ip4/192.168.7.3/tcp/4001"]
    });
}
