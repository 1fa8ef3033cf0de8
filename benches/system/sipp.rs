//! The relay workload as an operator would offer it, with SIPp on both sides. SIPp costs more than
//! either server, so the rate is fixed and modest.

use std::process::{Command, Stdio};

use crate::Result;
use crate::net::{CLIENT, FOCUS, SERVER};
use crate::report::{Table, fixed, micros};
use crate::servers::{Kind, Server};

const RATE: u32 = 4000;
const CALLS: u32 = 5 * RATE;

pub fn cost() -> Result<Table> {
    let mut table = Table::new(
        format!("Relay under SIPp at {RATE} calls a second"),
        &["Server", "µs CPU/call", "× Kamailio"],
        "Calls per CPU second",
    );
    let (scratch, mut theirs) = (tempfile::TempDir::new()?, None);
    let sipp = |scenario: &str, port: u16| {
        let mut command = Command::new("sipp");
        command.arg("-sf").arg(format!("{}/benches/system/{scenario}.xml", env!("CARGO_MANIFEST_DIR")));
        command.args([
            "-i",
            "127.0.0.1",
            "-mi",
            "127.0.0.1",
            "-ci",
            "127.0.0.1",
            "-nostdin",
            "-timeout",
            "30",
            "-timeout_error",
            "-buff_size",
            "4194304",
        ]);
        command
            .args(["-p", &port.to_string(), "-m", &CALLS.to_string()])
            .current_dir(scratch.path())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        command
    };
    for kind in Kind::ALL {
        let mut client = sipp("client", CLIENT).spawn()?;
        let calls = Server::relay(kind).and_then(|server| {
            let before = server.cpu_time();
            let focus = sipp("focus", FOCUS)
                .args(["-r", &RATE.to_string(), &format!("127.0.0.1:{SERVER}")])
                .status()?;
            Ok((focus.success(), micros(server.cpu_time() - before) / f64::from(CALLS)))
        });
        let (client_succeeded, (focus_succeeded, cost)) = (client.wait()?.success(), calls?);
        if !client_succeeded || !focus_succeeded {
            return Err(format!("SIPp reports failed calls through {}", kind.name()).into());
        }
        table
            .row(&[&kind.name(), &fixed(cost, 1), &fixed(*theirs.get_or_insert(cost) / cost, 2)], 1.0 / cost);
    }
    Ok(table)
}
