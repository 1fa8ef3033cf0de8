//! The interworking function between programs that we did not write.

mod baresip;
mod phones;
mod states;

use crate::harness::*;

const UNIT7: &str = "sip:unit7@mcptt.example";

fn radio_user(id: &str, gateway: &str) -> String {
    format!("[[users]]\nid = '{id}'\ngateway = '{gateway}'\n{ALL_RIGHTS}")
}

/// Waits until `/v1/calls` shows this MEPP, MEPC and MPEA for the one call of the IWF.
#[track_caller]
fn wait_for_states(server: &Server, expected: [u64; 3]) {
    eventually(|| {
        let calls = server.get("/v1/calls").json();
        let call = calls.as_array().unwrap().iter().find(|call| call["role"] == "iwf");
        let states = call.map(|call| ["mepp", "mepc", "mpea"].map(|state| call[state].as_u64().unwrap()));
        if states == Some(expected) { Ok(()) } else { Err(format!("the states {expected:?} in {calls}")) }
    });
}
