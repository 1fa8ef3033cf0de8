//! Settings of the host that would cost packets or time. `tuning/README.md` explains each.

use super::plan::{Plan, by_node};
use crate::cli::host::{Cpus, Host, Limit, show_cpus};

pub struct Hindrance {
    pub problem: String,
    pub remedy: String,
}

/// Each sysctl, its least good value, and what goes wrong below that.
const SYSCTLS: &[(&str, u64, &str)] = &[
    ("net.core.rmem_max", 4 << 20, "the answers to a large fan-out overflow the receive buffer"),
    ("net.core.wmem_max", 4 << 20, "a large fan-out waits for the send buffer"),
    ("net.core.netdev_max_backlog", 16_384, "bursts are dropped before they reach a socket"),
    ("net.core.somaxconn", 4096, "clients that reconnect together are turned away"),
];
/// The default media ports and connections, with room to spare.
const OPEN_FILES: u64 = 65_536;
const LOCKED_BYTES_PER_WORKER: u64 = 4 << 20;
const LAST_DEFAULT_MEDIA_PORT: u16 = 32_000;

pub fn find(host: &Host, plan: &Plan) -> Vec<Hindrance> {
    let mut found = Vec::new();
    let mut note = |problem: String, remedy: &str| found.push(Hindrance { problem, remedy: remedy.into() });
    for &(name, least, harm) in SYSCTLS {
        if let Some(value) = host.sysctl(name).filter(|&value| value < least) {
            note(format!("{name} is {value}: {harm}."), &format!("sysctl -w {name}={least}"));
        }
    }
    if let Some(value) = host.sysctl("kernel.io_uring_disabled").filter(|&value| value != 0) {
        note(
            format!("kernel.io_uring_disabled is {value}: workers may fall back to epoll."),
            "sysctl -w kernel.io_uring_disabled=0",
        );
    }
    if let Some(first) = first_ephemeral_port(host).filter(|&first| first <= LAST_DEFAULT_MEDIA_PORT) {
        note(
            format!("Ephemeral ports start at {first}: other programs can take the default media ports."),
            "sysctl -w net.ipv4.ip_local_port_range=\"32768 60999\", or move media.ports",
        );
    }
    // The server raises its soft limit on files by itself.
    if let Some(files) = host.limit("Max open files", Limit::Hard).filter(|&files| files < OPEN_FILES) {
        note(
            format!("The hard limit on open files is {files}: each connection and media port takes one."),
            &format!("LimitNOFILE={OPEN_FILES} in the unit, or ulimit -n {OPEN_FILES}"),
        );
    }
    let wanted = LOCKED_BYTES_PER_WORKER * plan.workers.len() as u64;
    if let Some(bytes) = host.limit("Max locked memory", Limit::Soft).filter(|&bytes| bytes < wanted) {
        note(
            format!("The limit on locked memory is {} KiB: setting up the rings may fail.", bytes >> 10),
            &format!("LimitMEMLOCK={wanted} in the unit, or ulimit -l {}", wanted >> 10),
        );
    }
    if let Some(quota) = host.cpu_quota().filter(|&quota| quota < plan.usable.len() as f64) {
        note(
            format!("The control group has a quota of {quota} CPUs: once it is spent, every worker stops."),
            "limit the service by CPU set (AllowedCPUs=, --cpuset-cpus) and not by quota",
        );
    }
    let scaled = scaled_down(host, &plan.workers);
    if !scaled.is_empty() {
        note(
            format!("CPUs {} slow down when idle, and an emergency may find them idle.", show_cpus(&scaled)),
            "cpupower frequency-set --governor performance",
        );
    }
    if host.sysctl("kernel.numa_balancing").is_some_and(|on| on != 0) && plan.nodes > 1 {
        note(
            "kernel.numa_balancing is on: its page faults stall pinned workers.".into(),
            "sysctl -w kernel.numa_balancing=0",
        );
    }
    found.extend(host.list("sys/class/net").iter().flat_map(|name| network_card(host, plan, name)));
    found
}

fn first_ephemeral_port(host: &Host) -> Option<u16> {
    host.text("proc/sys/net/ipv4/ip_local_port_range")?.split_whitespace().next()?.parse().ok()
}

fn scaled_down(host: &Host, workers: &Cpus) -> Cpus {
    let governor =
        |cpu: &usize| host.text(format!("sys/devices/system/cpu/cpu{cpu}/cpufreq/scaling_governor"));
    workers.iter().copied().filter(|cpu| governor(cpu).is_some_and(|name| name != "performance")).collect()
}

fn network_card(host: &Host, plan: &Plan, name: &str) -> Vec<Hindrance> {
    let card = format!("sys/class/net/{name}");
    let mut found = Vec::new();
    if host.list(&format!("{card}/device")).is_empty()
        || host.text(format!("{card}/operstate")).as_deref() == Some("down")
    {
        return found;
    }
    let queues = host.list(&format!("{card}/queues")).iter().filter(|queue| queue.starts_with("rx-")).count();
    if queues == 1 && plan.workers.len() > 2 {
        found.push(Hindrance {
            problem: format!(
                "{name} has one receive queue: a single CPU takes every packet for {} workers.",
                plan.workers.len()
            ),
            remedy: format!("ethtool -L {name} combined N, as far as the card allows"),
        });
    }
    if let Some(node) = host.number::<usize>(&format!("{card}/device/numa_node")) {
        let remote = &plan.workers - &by_node(host, &plan.workers).remove(&node).unwrap_or_default();
        if !remote.is_empty() {
            found.push(Hindrance {
                problem: format!(
                    "{name} is on NUMA node {node}: packets for CPUs {} cross nodes.",
                    show_cpus(&remote)
                ),
                remedy: "keep the workers on the card's node, or give each node a card and a server".into(),
            });
        }
    }
    found
}

/// Tries a ring, since a seccomp filter that forbids them shows nowhere in `/proc`.
pub fn io_uring() -> Option<Hindrance> {
    io_uring::IoUring::new(2).err().map(|error| Hindrance {
        problem: format!("io_uring is unavailable ({error}): workers will use epoll."),
        remedy: "allow io_uring_setup, io_uring_enter and io_uring_register in the seccomp profile".into(),
    })
}
