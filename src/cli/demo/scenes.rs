//! The demo's script. Every step waits for what the standard says must come, and checks it.

use std::fmt::Debug;

use super::Cast;
use super::client::{Client, Dialog, Fault, MCPTT_INFO, Result, SDP, Sip, mcptt_info};
use crate::wire::floor::{FloorField, Kind, RevokeCause};

pub const FIRE: &str = "sip:fire@mcptt.example";
/// A second of speech.
const FRAMES: u8 = 50;

type Scene = fn(&mut Cast, &mut Calls) -> Result;

pub const SCENES: [(&str, Scene); 7] = [
    ("The controlling function of another system calls Bob, and mcpttd relays the call", relay),
    ("Alice and Bob join the chat group \"fire\", which mcpttd controls", join),
    ("Bob takes the floor and talks", talk),
    ("Alice declares an emergency: Bob is told, and Carol, who is affiliated, is called in", emergency),
    ("Alice's emergency pre-empts Bob", pre_empt),
    ("Alice cancels the emergency", cancel),
    ("Everybody leaves", release),
];

/// The dialogs in the group's session: Alice's, Bob's and Carol's, as each comes in.
pub type Calls = Vec<Dialog>;

fn check<T: PartialEq + Debug>(what: &str, found: T, expected: T) -> Result {
    if found == expected { Ok(()) } else { Err(Fault(format!("{what} is {found:?}, not {expected:?}"))) }
}

/// TS 24.379 10.1.2.3.1.3.
fn relay(Cast { east, bob, .. }: &mut Cast, _: &mut Calls) -> Result {
    let harbour = "sip:harbour@east.example";
    let info = mcptt_info(&[
        ("session-type", "chat"),
        ("mcptt-request-uri", &bob.id),
        ("mcptt-calling-user-id", "sip:dave@east.example"),
        ("mcptt-calling-group-id", harbour),
    ]);
    let invite = east
        .request("INVITE", "sip:terminating@mcptt.example")
        .set("Contact", east.contact() + ";isfocus")
        .bodies(&[(SDP, &east.sdp()), (MCPTT_INFO, &info)]);
    east.send(&invite)?;
    let offered = bob.answer()?.opening;
    check("the calling group", offered.info("mcptt-calling-group-id"), Some(harbour))?;
    let mut call = east.connected(&invite)?;
    check("who answered", call.opening.uri("P-Asserted-Identity"), Some(&bob.id))?;
    bob.receive("ACK")?;

    let bye = east.within(&mut call, "BYE");
    east.send(&bye)?;
    bob.accept("BYE")?;
    check("the answer to BYE", east.final_response(&bye)?.status(), Some(200))
}

/// TS 24.379 10.1.2.4.1.1.
fn join(Cast { alice, bob, .. }: &mut Cast, calls: &mut Calls) -> Result {
    for member in [alice, bob] {
        let invite = member.join(FIRE, &[]);
        calls.push(member.call(&invite)?);
        member.floor(Kind::Idle)?;
    }
    Ok(())
}

/// TS 24.380 6.3.4.
fn talk(Cast { alice, bob, .. }: &mut Cast, _: &mut Calls) -> Result {
    bob.send_floor(Kind::Request)?;
    talk_burst(bob, &mut [alice])
}

fn talk_burst(talker: &mut Client, listeners: &mut [&mut Client]) -> Result {
    talker.floor(Kind::Granted)?;
    listeners.iter_mut().try_for_each(|listener| learns_of_talker(listener, &talker.id))?;
    let speech = talker.burst(0, FRAMES);
    talker.talk(&speech)?;
    listeners.iter_mut().try_for_each(|listener| listener.hear(&speech))
}

fn learns_of_talker(listener: &mut Client, talker: &str) -> Result {
    check("the talker", listener.floor(Kind::Taken)?.talker(), Some(talker))
}

/// TS 24.379 10.1.2.4.1.2.
fn emergency(cast: &mut Cast, calls: &mut Calls) -> Result {
    let carols_call = announce(cast, calls, "true", "mcpttp.15")?;
    calls.push(carols_call);
    learns_of_talker(&mut cast.carol, &cast.bob.id)
}

fn pre_empt(Cast { alice, bob, carol, .. }: &mut Cast, _: &mut Calls) -> Result {
    alice.send_floor(Kind::Request)?;
    let cause = bob.floor(Kind::Revoke)?.number(FloorField::RejectCause);
    check("the cause of Floor Revoke", cause, Some(RevokeCause::PreEmpted as u16))?;
    bob.send_floor(Kind::Release)?;
    talk_burst(alice, &mut [bob, carol])?;
    alice.send_floor(Kind::Release)?;
    [alice, bob, carol].into_iter().try_for_each(|member| member.floor(Kind::Idle).map(drop))
}

fn cancel(cast: &mut Cast, calls: &mut Calls) -> Result {
    announce(cast, calls, "false", "mcpttp.0").map(drop)
}

/// Alice sets `<emergency-ind>` by re-INVITE, and the others hear of it. Returns Carol's dialog.
fn announce(cast: &mut Cast, calls: &mut Calls, emergency: &str, priority: &str) -> Result<Dialog> {
    let Cast { alice, bob, carol, .. } = cast;
    let reinvite = alice.indicate(&mut calls[0], FIRE, &[("emergency-ind", emergency)]);
    alice.call(&reinvite)?;
    let tells = |request: &Sip| {
        check("<emergency-ind>", request.info("emergency-ind"), Some(emergency))?;
        check("the calling user", request.info("mcptt-calling-user-id"), Some(&alice.id))?;
        check("Resource-Priority", request.header("Resource-Priority"), priority)
    };
    let hears = |member: &mut Client| {
        let call = member.answer()?;
        tells(&call.opening)?;
        member.receive("ACK").map(|_| call)
    };
    hears(bob)?;
    hears(carol)
}

fn release(Cast { alice, bob, carol, .. }: &mut Cast, calls: &mut Calls) -> Result {
    [alice, bob, carol].into_iter().zip(calls.drain(..)).try_for_each(|(member, call)| member.hang_up(call))
}
