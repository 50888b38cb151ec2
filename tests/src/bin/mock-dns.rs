//! A DNS server that knows one name: `mock-dns LISTEN NAME IPV4`. It prints a line once it is listening.

use std::net::{Ipv4Addr, UdpSocket};

use anyhow::{Result, bail};

const HEADER_BYTES: usize = 12;
/// What follows the name in a question for an IPv4 address: type A, class IN.
const A_RECORD: [u8; 4] = [0, 1, 0, 1];
/// The first byte of the flags: a response, with recursion desired.
const RESPONSE: u8 = 0x81;
/// The second: recursion available, and the code.
const NO_ERROR: u8 = 0x80;
const NO_SUCH_NAME: u8 = 0x83;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [listen, name, address] = &arguments[..] else { bail!("usage: mock-dns LISTEN NAME IPV4") };
    let name = encode(name);
    let address = address.parse()?;
    let socket = UdpSocket::bind(listen)?;
    println!("listening");
    let mut query = [0; 512];
    loop {
        let (length, client) = socket.recv_from(&mut query)?;
        if let Some(response) = respond(&query[..length], &name, address) {
            socket.send_to(&response, client)?;
        }
    }
}

/// Each label after its length, and then a zero.
fn encode(name: &str) -> Vec<u8> {
    name.split('.').chain([""]).flat_map(|label| [label.len() as u8].into_iter().chain(label.bytes())).collect()
}

fn respond(query: &[u8], known: &[u8], address: Ipv4Addr) -> Option<Vec<u8>> {
    let (header, rest) = query.split_at_checked(HEADER_BYTES)?;
    let name_bytes = rest.iter().position(|&byte| byte == 0)? + 1;
    let question = rest.get(..name_bytes + A_RECORD.len())?;
    let is_known = question.starts_with(known);
    let has_answer = is_known && question.ends_with(&A_RECORD);

    let mut response = header[..2].to_vec();
    response.extend([RESPONSE, if is_known { NO_ERROR } else { NO_SUCH_NAME }]);
    let section_sizes = [1, u16::from(has_answer), 0, 0];
    response.extend(section_sizes.into_iter().flat_map(u16::to_be_bytes));
    response.extend(question);
    if has_answer {
        let seconds_to_live = 0_u32;
        response.extend(question);
        response.extend(seconds_to_live.to_be_bytes());
        response.extend(4_u16.to_be_bytes());
        response.extend(address.octets());
    }
    Some(response)
}
