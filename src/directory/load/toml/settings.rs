//! The tables that tune the server: identities, workers, limits, priorities, timers and logging.

use std::sync::Arc;
use std::time::Duration;

use tracing::Level;

use super::table::{Field, Table, distinct};
use super::{network, security};
use crate::directory::load::Result;
use crate::directory::load::source::Place;
use crate::directory::load::syntax::{self, COUNT, duration, duration_or_zero, seconds};
use crate::directory::{Floor, Identities, Limits, Log, LogFormat, Priorities, Settings, Timers, Workers};

/// The settings, and the place of `workers.cpus`.
pub fn read(root: Table<'_>) -> Result<(Settings, Place<'_>)> {
    let server = network::server(root.get("server"))?;
    let worker_keys = root.get("workers").table(&[&["cpus", "batch_wait", "segmentation"]])?;
    let cpus = worker_keys.get("cpus");
    let settings = Settings {
        identities: identities(root.get("identities"), &server.domain)?,
        workers: workers(worker_keys)?,
        limits: limits(root.get("limits"))?,
        priority: priorities(root.get("priority"))?,
        timers: timers(root.get("timers"))?,
        floor: floor(root.get("floor"))?,
        media: network::media(root.get("media"), &server.listen)?,
        tls: security::tls(root.get("tls"), &server.listen)?,
        auth: security::auth(root.get("auth"))?,
        admin: security::admin(root.get("admin"))?,
        log: log(root.get("log"))?,
        server,
    };
    Ok((settings, cpus.place))
}

fn identities(field: Field<'_>, domain: &str) -> Result<Identities> {
    const KEYS: [&str; 4] = ["originating", "terminating", "preestablished", "controlling"];
    let defaults = KEYS.map(|key| (key, format!("sip:{key}@{domain}")));
    let [originating, terminating, preestablished, controlling] =
        all_different(field.table(&[&KEYS])?, defaults, syntax::identity)?;
    Ok(Identities { originating, terminating, preestablished, controlling })
}

fn priorities(field: Field<'_>) -> Result<Priorities> {
    let table = field.table(&[&["emergency", "imminent_peril", "normal"]])?;
    let defaults = [("emergency", "mcpttp.15"), ("imminent_peril", "mcpttp.8"), ("normal", "mcpttp.0")];
    let [emergency, imminent_peril, normal] = all_different(table, defaults, syntax::resource_priority)?;
    Ok(Priorities { emergency, imminent_peril, normal })
}

/// Reads values by which requests are told apart.
fn all_different<const N: usize>(
    table: Table<'_>,
    defaults: [(&'static str, impl AsRef<str>); N],
    parse: fn(&str) -> syntax::Parsed<Arc<str>>,
) -> Result<[Arc<str>; N]> {
    let mut values: [Arc<str>; N] = std::array::from_fn(|_| Arc::default());
    for (position, (key, default)) in defaults.iter().enumerate() {
        let value = table.get(key).parse_or(default.as_ref(), parse)?;
        if let Some(earlier) = values.iter().position(|earlier| *earlier == value) {
            let (blamed, other) = blame(table, key, defaults[earlier].0);
            return Err(blamed.error(format!("must differ from `{other}`, which is also {value}")));
        }
        values[position] = value;
    }
    Ok(values)
}

/// Of two keys that disagree, one that the file gives, and the other's name.
fn blame<'s>(table: Table<'s>, first: &'static str, second: &'static str) -> (Field<'s>, &'static str) {
    if table.get(first).is_given() { (table.get(first), second) } else { (table.get(second), first) }
}

pub fn in_order(
    table: Table<'_>,
    low: (&'static str, Duration),
    high: (&'static str, Duration),
) -> Result<()> {
    if low.1 <= high.1 {
        return Ok(());
    }
    let show = |(key, value)| format!("`{key}` ({})", humantime::format_duration(value));
    Err(blame(table, low.0, high.0).0.error(format!("{} must not exceed {}", show(low), show(high))))
}

fn workers(table: Table<'_>) -> Result<Workers> {
    let field = table.get("cpus");
    let mut cpus = Vec::new();
    for item in field.items() {
        // The largest CPU number that Linux can be built for.
        cpus.extend(item.number(0..=8191usize)?.map(|cpu| item.place.holds(cpu)));
    }
    if field.is_given() && cpus.is_empty() {
        return Err(field.error("names no CPU; leave the key out to use them all"));
    }
    let cpus = distinct(cpus)?.into_iter().map(|cpu| cpu.value).collect();
    let batch_wait = table.get("batch_wait").parse_or("0s", duration_or_zero)?;
    if batch_wait.as_micros() > 5000 {
        return Err(table.get("batch_wait").error("is longer than 5ms, and would hold up speech"));
    }
    let segmentation = table.get("segmentation").flag()?.unwrap_or(true);
    Ok(Workers { cpus: field.is_given().then_some(cpus), batch_wait, segmentation })
}

fn limits(field: Field<'_>) -> Result<Limits> {
    let table = field.table(&[&[
        "max_calls",
        "max_message_bytes",
        "max_connections",
        "max_connections_per_source",
        "max_subscriptions",
        "requests_per_source",
        "max_delay",
    ]])?;
    let count = |key, default| table.get(key).number(COUNT).map(|count| count.unwrap_or(default));
    Ok(Limits {
        max_calls: count("max_calls", 1_000_000)?,
        max_message_bytes: table.get("max_message_bytes").number(1024..=65_535)?.unwrap_or(65_535),
        max_connections: count("max_connections", 10_000)?,
        max_connections_per_source: count("max_connections_per_source", 64)?,
        max_subscriptions: count("max_subscriptions", 200_000)?,
        requests_per_source: table.get("requests_per_source").number(1..=1_000_000_000)?.unwrap_or(200),
        max_delay: table.get("max_delay").parse_or("50ms", duration)?,
    })
}

fn timers(field: Field<'_>) -> Result<Timers> {
    let table = field.table(&[&[
        "t1",
        "t2",
        "tng2",
        "session_expires",
        "min_session_expires",
        "invite",
        "private_call",
        "private_hang",
        "tcp_idle",
        "tcp_message",
    ]])?;
    let timer = |key, default| table.get(key).parse_or(default, duration);
    let timers = Timers {
        t1: timer("t1", "500ms")?,
        t2: timer("t2", "4s")?,
        tng2: timer("tng2", "10m")?,
        session_expires: table.get("session_expires").parse_or("30m", seconds)?,
        min_session_expires: table.get("min_session_expires").parse_or("90s", seconds)?,
        invite: timer("invite", "3m")?,
        private_call: timer("private_call", "1h")?,
        private_hang: timer("private_hang", "30s")?,
        // Longer than a registration, so that a silent client behind a NAT keeps its connection.
        tcp_idle: timer("tcp_idle", "65m")?,
        tcp_message: timer("tcp_message", "10s")?,
    };
    in_order(table, ("t1", timers.t1), ("t2", timers.t2))?;
    in_order(
        table,
        ("min_session_expires", timers.min_session_expires),
        ("session_expires", timers.session_expires),
    )?;
    Ok(timers)
}

fn floor(field: Field<'_>) -> Result<Floor> {
    let table = field.table(&[&["t1", "t2", "t3", "t7", "t8", "t20", "t55", "t56", "queue_size"]])?;
    let timer = |key, default| table.get(key).parse_or(default, duration);
    Ok(Floor {
        t1: timer("t1", "4s")?,
        t2: timer("t2", "30s")?,
        t3: table.get("t3").parse_or("3s", duration_or_zero)?,
        t7: timer("t7", "1s")?,
        t8: timer("t8", "1s")?,
        t20: timer("t20", "1s")?,
        t55: timer("t55", "2s")?,
        t56: timer("t56", "2s")?,
        queue_size: table.get("queue_size").number(1..=253)?.unwrap_or(16),
    })
}

fn log(field: Field<'_>) -> Result<Log> {
    const LEVELS: &[(&str, Level)] = &[
        ("error", Level::ERROR),
        ("warn", Level::WARN),
        ("info", Level::INFO),
        ("debug", Level::DEBUG),
        ("trace", Level::TRACE),
    ];
    const FORMATS: &[(&str, LogFormat)] = &[("text", LogFormat::Text), ("json", LogFormat::Json)];
    let table = field.table(&[&["level", "format"]])?;
    Ok(Log {
        level: table.get("level").choice(LEVELS)?.unwrap_or(Level::INFO),
        format: table.get("format").choice(FORMATS)?.unwrap_or(LogFormat::Text),
    })
}
