//! The participating function, between scripted clients and a scripted controlling function.

mod admission;
mod field_notes;
mod loss;
mod media;
mod originating;
mod reinvite;
mod respelling;
mod terminating;
mod whole_calls;

use mcpttd::internals::base::Load;

use crate::harness::*;

const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";
const REPORT: &str = "<location-info xmlns=\"urn:3gpp:ns:mcpttLocationInfo:1.0\"><Report/></location-info>";

fn delayed_by(milliseconds: u64) -> Load {
    Load { delay: ms(milliseconds), fill_percent: 0 }
}

/// Whether its Contact is this server's and has both MCPTT feature tags.
fn has_tagged_contact(message: &Message) -> bool {
    message.uri_of("Contact").is_some_and(|uri| uri.ends_with(Site::PARTICIPATING))
        && message.parameter("Contact", MCPTT_TAG).is_some()
        && message.header("Contact").is_some_and(|contact| contact.contains(ICSI_TAG))
}

fn without_speech_codec(peer: &Peer) -> String {
    peer.sdp().replace("AMR-WB/16000", "opus/48000")
}

/// Speech passes both ways.
#[track_caller]
fn assert_media_flows(relay: &Relay, call: &Established) {
    for (from, remote, to) in
        [(&relay.focus, &call.at_focus, &relay.bob), (&relay.bob, &call.at_bob, &relay.focus)]
    {
        from.speak(remote, b"over");
        assert_eq!(to.take_speech().iter().map(|packet| packet.payload()).collect::<Vec<_>>(), [b"over"]);
    }
}
