//! A whole server of two shards, driven by a script. It opens no socket.
//!
//! A step starts with a line `#`, a letter for its kind and a letter for a party of `mcpttd.toml`:
//!
//! | Kind | Step |
//! |---|---|
//! | `u`, `t` | The party sends the following lines over UDP or TCP, with the placeholders of [`party`] |
//! | `s`, `f` | It sends the following hexadecimal bytes to its speech or floor control port |
//! | `x`, `i` | The last message to it could not be sent, or comes back in an ICMP error |
//! | `w` | Time passes: 1 ms for `a`, and twice as much for each further letter |
//! | `o`, `r` | Overload begins or ends; the configuration is reloaded |
//!
//! Everything that the server sends must parse, and its tables must be empty at the end.

#![no_main]

mod party;
mod server;

use std::time::Duration;

use mcpttd::internals::base::{Input, Transport};

use party::Party;
use server::Server;

const MAX_STEPS: usize = 64;

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    let mut server = Server::start();
    let mut lines = script.split(|byte| *byte == b'\n').peekable();
    for _ in 0..MAX_STEPS {
        let Some(title) = lines.next() else { break };
        let text: Vec<_> = std::iter::from_fn(|| lines.next_if(|line| !line.starts_with(b"#"))).collect();
        if let [b'#', kind, argument, ..] = *title {
            step(&mut server, kind, argument, &text.join(&b"\r\n"[..]));
        }
    }
    server.finish();
});

fn step(server: &mut Server, kind: u8, argument: u8, text: &[u8]) {
    let party = &mut server.parties[Party::index(argument)];
    match kind {
        b'u' | b't' => {
            let flow = party.flow(if kind == b't' { Transport::Tcp } else { Transport::Udp });
            let bytes = party.expand(text, flow.transport);
            server.give(0, Input::Sip { flow, bytes: &bytes });
        }
        b's' | b'f' => {
            let (from, port) = party.media_path(kind == b'f');
            let digits: Vec<_> = text.iter().filter_map(|byte| char::from(*byte).to_digit(16)).collect();
            let bytes: Vec<_> = digits.chunks_exact(2).map(|pair| (pair[0] << 4 | pair[1]) as u8).collect();
            if let Some(core) = server.core_of(port) {
                server.give(core, Input::Media { port, from, bytes: &bytes });
            }
        }
        b'x' => {
            if let Some((core, token)) = party.token.take() {
                server.give(core, Input::SendFailed(token));
            }
        }
        b'i' => {
            let (peer, quoted) = (party.address, party.last_message.clone());
            server.give(0, Input::Unreachable { peer, quoted: &quoted });
        }
        b'w' => server.wait(Duration::from_millis(1 << (argument.wrapping_sub(b'a') % 22))),
        b'o' => server.toggle_overload(),
        b'r' => server.reload(),
        _ => {}
    }
}
