//! Hosts, switches and routers in network namespaces of their own. They go when the lab does.

use std::process::Command;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use tun_tap::{Iface, Mode};
use yomiai_tests::process::Yomiai;

pub struct Lab {
    prefix: String,
    hosts: Vec<String>,
}

fn shell(script: &str) -> Result<(), String> {
    let output = Command::new("sh").args(["-ec", script]).output().map_err(|why| why.to_string())?;
    if output.status.success() { Ok(()) } else { Err(String::from_utf8_lossy(&output.stderr).trim().into()) }
}

fn unique() -> String {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    format!("y{}n{}", std::process::id(), COUNT.fetch_add(1, Relaxed))
}

impl Lab {
    pub fn new() -> Lab {
        Lab { prefix: unique(), hosts: Vec::new() }
    }

    /// A host's namespace, which is made on first use.
    pub fn host(&mut self, name: &str) -> String {
        let host = format!("{}{name}", self.prefix);
        if !self.hosts.contains(&host) {
            shell(&format!("ip netns add {host}; ip -n {host} link set lo up")).unwrap();
            self.hosts.push(host.clone());
            self.run(name, "echo 1 > /proc/sys/net/ipv4/ip_forward");
        }
        host
    }

    pub fn run(&mut self, name: &str, script: &str) {
        shell(&format!("ip netns exec {} sh -ec '{script}'", self.host(name))).unwrap();
    }

    pub fn yomiai(&mut self, name: &str) -> Yomiai {
        crate::yomiai().launched_by(&["ip", "netns", "exec", &self.host(name)])
    }

    /// Plugs a host into a switch, through an interface that has the switch's name.
    pub fn plug(&mut self, name: &str, switch: &str, address: &str) {
        let host = self.host(name);
        self.run(
            switch,
            "ip link show switch > /dev/null 2>&1 || ip link add name switch up type bridge mcast_snooping 0",
        );
        self.run(
            switch,
            &format!("ip link add name to{name} up master switch type veth peer name {switch} netns {host}"),
        );
        self.run(name, &format!("ip address add {address}/24 dev {switch}; ip link set dev {switch} up"));
    }

    /// Puts a host on a LAN of its own, behind a router that lets nothing in unasked.
    pub fn behind_nat(&mut self, name: &str, number: u8, masquerade: &str) {
        let router = format!("r{name}");
        let lan = format!("l{name}");
        self.plug(&router, "net", &format!("198.51.100.{number}"));
        self.plug(&router, &lan, &format!("192.168.{number}.1"));
        self.plug(name, &lan, &format!("192.168.{number}.2"));
        self.run(name, &format!("ip route add default via 192.168.{number}.1"));
        let rules = format!(
            "table ip home {{ chain out {{ type nat hook postrouting priority 100; oifname net {masquerade}; }}; \
            chain in {{ type filter hook input priority 0; iifname net drop; }}; }}"
        );
        self.run(&router, &format!("echo \"{rules}\" | nft -f -"));
    }

    /// Connects a host to the router `hub` by a line that delays and loses packets. The flag cuts the line.
    pub fn wire(&mut self, name: &str, address: &str, delay: Duration, loss: f64) -> Arc<AtomicBool> {
        let [near, far] = [name, "hub"].map(|end| {
            let device = Iface::without_packet_info(&unique(), Mode::Tun).unwrap();
            shell(&format!("ip link set dev {} netns {} up", device.name(), self.host(end))).unwrap();
            Arc::new(device)
        });
        self.run(name, &format!("ip address add {address} dev {0}; ip route add default dev {0}", near.name()));
        self.run("hub", &format!("ip route add {address} dev {}", far.name()));

        let is_cut = Arc::new(AtomicBool::new(false));
        for (seed, (from, to)) in (0..).zip([(near.clone(), far.clone()), (far, near)]) {
            let (line, arrivals) = mpsc::channel::<(Instant, Vec<u8>)>();
            let is_cut = is_cut.clone();
            let mut rng = fastrand::Rng::with_seed(2 * self.hosts.len() as u64 + seed);
            let mut packet = [0; 2048];
            std::thread::spawn(move || {
                while let Ok(length) = from.recv(&mut packet) {
                    if rng.f64() >= loss && !is_cut.load(Relaxed) {
                        let _ = line.send((Instant::now() + delay, packet[..length].to_vec()));
                    }
                }
            });
            std::thread::spawn(move || {
                for (due, packet) in arrivals {
                    std::thread::sleep(due.saturating_duration_since(Instant::now()));
                    let _ = to.send(&packet);
                }
            });
        }
        is_cut
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        self.hosts.iter().for_each(|host| _ = shell(&format!("ip netns del {host}")));
    }
}
