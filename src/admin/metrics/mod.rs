//! `/metrics`. Workers count for themselves, and the sums are made here.

mod families;

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::base::CoreId;
use crate::control::Control;
use crate::function::{CoreCounters, Refusal};
use crate::{log, store};
use families::Value::{self, Counter, Gauge, Seconds};
use families::{Families, Labels};

pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// Only the sizes of its tables need a worker's answer. Without one they are left out.
const TABLES_PATIENCE: Duration = Duration::from_secs(1);

/// Counters that are summed over the workers: name, help and field.
macro_rules! summed {
    ($($name:literal, $help:literal, $($field:ident).+;)*) => {
        const SUMMED: &[(&str, &str, fn(&CoreCounters) -> u64)] = &[$(($name, $help, |core| core.$($field).+.get()),)*];
    };
}

summed! {
    "emergencies", "Emergencies declared, in groups and private calls.", emergencies;
    "imminent_perils", "Times that a group entered the imminent peril state.", imminent_perils;
    "alerts", "Emergency alerts raised.", alerts;
    "members_reached", "Members who acknowledged a notification.", members_reached;
    "members_unreached", "Members whom a notification did not reach.", members_unreached;
    "messages_steered", "SIP messages that arrived on one worker and belonged to another.", steered;
    "malformed", "SIP messages that could not be parsed.", stack.malformed;
    "strays", "Responses and ACKs that matched nothing.", stack.strays;
    "retransmissions_sent", "SIP messages sent again.", stack.retransmissions_sent;
    "retransmissions_received", "SIP messages received again.", stack.retransmissions_received;
    "transaction_timeouts", "Transactions that timed out.", stack.timeouts;
    "transport_failures", "Requests that the transport could not deliver.", stack.transport_failures;
    "udp_fallbacks", "Large requests sent over UDP after TCP failed.", stack.udp_fallbacks;
    "media_malformed", "Media packets that were neither RTP nor RTCP.", media.malformed;
    "media_wrong_source", "Media packets from an address that is no leg's.", media.wrong_source;
    "media_not_permitted", "Speech packets from someone without the floor.", media.not_permitted;
    "media_looped", "Packets between our own ports that looped or found a queue full.", media.looped;
    "media_forwarded", "Copies sent of speech and of relayed floor packets.", media.forwarded;
    "media_latched", "Media sources learnt from behind a NAT.", media.latched;
    "media_no_port", "Legs refused for want of a media port.", media.no_port;
    "floor_grants", "Floor requests granted.", media.grants;
    "floor_denials", "Floor requests denied.", media.denials;
    "floor_revocations", "Times that the floor was revoked.", media.revocations;
}

pub fn render(control: &Control) -> String {
    let mut families = Families::default();
    // First, so that the counters include whatever the workers did before they answered.
    tables(&mut families, control);
    workers(&mut families, control);
    signalling(&mut families, control);
    process(&mut families, control);
    control.store.iter().for_each(|health| storage(&mut families, health));
    families.into_text()
}

fn label(name: &'static str, value: impl ToString) -> Labels {
    vec![(name, value.to_string())]
}

fn tables(families: &mut Families, control: &Control) {
    let mut samples = Vec::new();
    for (worker, question) in control.workers.ask_each(|shard| shard.occupancy()).into_iter().enumerate() {
        for (table, entries) in
            question.and_then(|question| question.answer_within(TABLES_PATIENCE)).unwrap_or_default()
        {
            let labels = [label("worker", worker), label("table", table.replace([' ', '-'], "_"))];
            samples.push((labels.concat(), Gauge(entries as u64)));
        }
    }
    families.add("table_entries", "Entries in the tables that calls and requests fill.", samples);
}

fn workers(families: &mut Families, control: &Control) {
    let handle = &control.workers.handle;
    let mut each = |name: &str, help, read: &dyn Fn(CoreId) -> Value| {
        families.add(name, help, handle.cores().map(|core| (label("worker", core.0), read(core))));
    };
    let counters = |core: CoreId| &control.counters[core.index()];
    each("calls", "Calls in progress.", &|core| Gauge(counters(core).calls.get()));
    each("calls_started", "Calls started.", &|core| Counter(counters(core).calls_started.get()));
    each("media_legs", "Legs that carry media.", &|core| Gauge(counters(core).media.legs.get()));
    each("queue_depth", "Handoffs waiting for the worker.", &|core| Gauge(handle.queue_depth(core) as u64));
    each("worker_up", "Whether the worker is making progress.", &|core| {
        Gauge(control.workers.require_serving(core).is_ok().into())
    });
    let first = handle.counters(CoreId(0));
    for (index, (name, help, _)) in first.counters().enumerate() {
        let read = |core| handle.counters(core).counters().nth(index).map_or(0, |(_, _, value)| value);
        match name {
            "busy_nanoseconds" => {
                each("busy_seconds", "Time spent working.", &|core| Seconds(read(core) as f64 / 1e9))
            }
            _ => each(name, help, &|core| Counter(read(core))),
        }
    }
    for (index, (name, help, _)) in first.gauges().enumerate() {
        each(name, help, &|core| {
            Gauge(handle.counters(core).gauges().nth(index).map_or(0, |(_, _, value)| value))
        });
    }
}

fn signalling(families: &mut Families, control: &Control) {
    let cores = || control.counters.iter().map(|core| &**core);
    for (name, help, read) in SUMMED {
        families.single(name, help, Counter(cores().map(read).sum()));
    }
    let refusals = Refusal::ALL.iter().map(|refusal| {
        let count = cores().map(|core| core.refusals[*refusal as usize].get()).sum();
        (label("cause", refusal.label()), Counter(count))
    });
    families.add("refusals", "Requests refused, by cause.", refusals);

    let mut failures = BTreeMap::new();
    for (status, count) in cores().flat_map(|core| core.stack.failures()) {
        *failures.entry(status).or_default() += count;
    }
    let failures = failures.into_iter().map(|(status, count)| (label("status", status), Counter(count)));
    families.add("failure_responses", "Final responses sent, from status 300 on.", failures);

    let setup = Value::sum_of(cores().map(|core| &core.setup_time));
    families.single("call_setup_seconds", "From a call's INVITE to its 2xx.", setup);
    let fanout = Value::sum_of(cores().map(|core| &core.fanout_time));
    families.single(
        "fanout_seconds",
        "From the cause of a fan-out to a worker's last request of it.",
        fanout,
    );
}

fn process(families: &mut Families, control: &Control) {
    families.add("build_info", "The version.", [(label("version", env!("CARGO_PKG_VERSION")), Gauge(1))]);
    families.single("uptime_seconds", "Time since the start.", Gauge(control.uptime().as_secs()));
    families.single("draining", "Whether the server is shutting down.", Gauge(control.is_draining().into()));
    let reloads = [("ok", &control.reloads), ("failed", &control.reloads_failed)];
    let reloads = reloads.map(|(outcome, count)| (label("outcome", outcome), Counter(count.get())));
    families.add("reloads", "Reloads of the configuration.", reloads);
    let log::Dropped { ordinary, audit } = log::dropped();
    let dropped =
        [("ordinary", ordinary), ("audit", audit)].map(|(kind, count)| (label("kind", kind), Counter(count)));
    families.add("log_dropped", "Log lines that standard error did not take in time.", dropped);
}

fn storage(families: &mut Families, store: &store::Health) {
    let mut add = |name, help, value| families.single(name, help, value);
    add("store_up", "Whether the store can be written.", Gauge(store.writable.load(Relaxed).into()));
    add("store_written", "Records committed.", Counter(store.written.get()));
    add("store_pending", "Records waiting for another attempt.", Gauge(store.pending.get()));
    add("store_dropped", "Records lost because the queue was full.", Counter(store.dropped.load(Relaxed)));
    add("store_errors", "Failures to open, read or write the store.", Counter(store.errors.get()));
    add("store_set_aside", "Damaged or newer stores that were renamed.", Counter(store.set_aside.get()));
    let delay = Value::sum_of([&store.delay].into_iter());
    add("store_delay_seconds", "How long the oldest record of a commit waited to be safe.", delay);
}
