//! Private call call-back (TS 24.379 11.1.5).

mod controlling;
mod participating;

use crate::harness::*;

const REQUEST: &str = "private-call-call-back-request";
const CANCEL: &str = "private-call-call-back-cancel-request";

/// Each kind of MESSAGE, by its element and that element's value.
const KINDS: [(&str, &str); 4] = [
    ("request-type", REQUEST),
    ("request-type", CANCEL),
    ("response-type", "private-call-call-back-response"),
    ("response-type", "private-call-call-back-cancel-response"),
];

fn info((element, value): (&str, &str)) -> Info {
    let info = Info::new().extension(element, value);
    info.extension("urgency-ind", "high").extension("time-of-request", "2024-05-06T07:08:09")
}

fn message(sender: &Peer, callee: &str, info: Info) -> Message {
    sender.mcptt_request("MESSAGE", ORIGINATING).with_info(info).with_recipients(&[callee])
}

pub fn request(sender: &Peer, callee: &str) -> Message {
    message(sender, callee, info(KINDS[0]))
}
