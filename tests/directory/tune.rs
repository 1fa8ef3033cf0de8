//! `mcpttd tune` on hosts made of files, and on this one.

use crate::site::{CONFIG, SERVER, Site, assert_has, load, mcpttd};

/// Two nodes of four cores; CPU n + 8 is the sibling of CPU n.
fn two_sockets() -> Site {
    let host = Site::empty()
        .with("proc/self/status", "Name:\tmcpttd\nCpus_allowed_list:\t0-63\n")
        .with("sys/devices/system/cpu/online", "0-15\n")
        .with("sys/devices/system/node/node0/cpulist", "0-3,8-11\n")
        .with("sys/devices/system/node/node1/cpulist", "4-7,12-15\n");
    (0..16).fold(host, |host, cpu| {
        let path = format!("sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list");
        host.with(&path, format!("{},{}\n", cpu % 8, cpu % 8 + 8))
    })
}

/// The CPUs, as the configuration loader reads the output, and the output.
fn tune(host: &Site) -> (Vec<usize>, String) {
    let (status, output, errors) = mcpttd(&["tune", "--root", &host.path("")]);
    assert_eq!(status, Some(0), "{errors}");
    (load(&output).settings.workers.cpus.unwrap(), output)
}

#[test]
fn one_worker_per_core_and_a_spare_core_per_node() {
    let (cpus, output) = tune(&two_sockets());
    assert_eq!(cpus, [1, 2, 3, 5, 6, 7]);
    assert_has(&output, "Usable CPUs: 0-15. Physical cores: 8. NUMA nodes: 2.");
    assert_has(&output, "Nothing found");
}

#[test]
fn the_affinity_mask_and_isolated_cpus_are_respected() {
    assert_eq!(tune(&two_sockets().with("proc/self/status", "Cpus_allowed_list:\t2,10-11\n")).0, [2, 11]);
    assert_eq!(tune(&two_sockets().with("sys/devices/system/cpu/isolated", "2-3,10-11\n")).0, [2, 3]);
}

#[test]
fn a_quota_anywhere_above_the_process_caps_the_workers() {
    let version_2 = two_sockets()
        .with("proc/self/cgroup", "0::/a/b\n")
        .with("sys/fs/cgroup/a/b/cpu.max", "max 100000\n")
        .with("sys/fs/cgroup/a/cpu.max", "250000 100000\n");
    let (cpus, output) = tune(&version_2);
    assert_eq!(cpus, [1, 2]);
    assert_has(&output, "quota of 2.5 CPUs");
    let version_1 = two_sockets()
        .with("proc/self/cgroup", "4:cpu,cpuacct:/\n")
        .with("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000\n")
        .with("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    assert_eq!(tune(&version_1).0, [1]);
}

#[test]
fn each_hindrance_is_named_and_only_then() {
    for (file, bad, good, named) in [
        ("proc/sys/net/core/rmem_max", "212992", "4194304", "net.core.rmem_max is 212992"),
        ("proc/sys/kernel/io_uring_disabled", "2", "0", "fall back to epoll"),
        ("proc/sys/kernel/numa_balancing", "1", "0", "numa_balancing is on"),
        (
            "proc/sys/net/ipv4/ip_local_port_range",
            "1024\t65535",
            "32768\t60999",
            "Ephemeral ports start at 1024",
        ),
        (
            "proc/self/limits",
            "Max open files  1024  4096  files",
            "Max open files  1024  524288  files",
            "files is 4096",
        ),
        (
            "proc/self/limits",
            "Max locked memory  65536  65536",
            "Max locked memory  unlimited  unlimited",
            "64 KiB",
        ),
        (
            "sys/devices/system/cpu/cpu5/cpufreq/scaling_governor",
            "powersave",
            "performance",
            "CPUs 5 slow down",
        ),
        ("sys/class/net/eth0/device/numa_node", "0", "-1", "packets for CPUs 5-7 cross nodes"),
    ] {
        assert_has(&tune(&two_sockets().with(file, bad)).1, named);
        assert_has(&tune(&two_sockets().with(file, good)).1, "Nothing found");
    }
    let card = two_sockets()
        .with("sys/class/net/eth0/device/vendor", "")
        .with("sys/class/net/eth0/queues/rx-0/rps_cpus", "");
    assert_has(&tune(&card).1, "eth0 has one receive queue");
}

#[test]
fn a_root_without_cpus_is_an_error() {
    let (status, _, errors) = mcpttd(&["tune", "--root", &Site::empty().path("")]);
    assert_eq!(status, Some(1));
    assert_has(&errors, "cannot tell the usable CPUs");
}

#[test]
fn what_tune_prints_here_passes_check_here() {
    let section = mcpttd(&["tune"]).1;
    assert_has(&section, "[workers]");
    let site = Site::empty().with(CONFIG, format!("{SERVER}{section}"));
    assert_eq!(mcpttd(&["check", "--config", &site.path(CONFIG)]).0, Some(0));
}
