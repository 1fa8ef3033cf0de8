//! Which CPUs should carry workers.

use std::collections::BTreeMap;

use crate::cli::host::{Cpus, Host, show_cpus};

/// On a smaller node a whole core is worth more as a worker than as a home for interrupts.
const CORES_WORTH_A_SPARE: usize = 4;

pub struct Plan {
    pub usable: Cpus,
    pub cores: usize,
    pub nodes: usize,
    pub workers: Cpus,
    /// Why the other usable CPUs were left out.
    pub reasons: Vec<String>,
}

impl Plan {
    pub fn for_host(host: &Host) -> Result<Plan, String> {
        let usable = host.usable_cpus()?;
        let mut reasons = Vec::new();
        let cores = one_thread_per_core(host, &usable);
        if cores.len() < usable.len() {
            let siblings = show_cpus(&(&usable - &cores));
            reasons.push(format!(
                "Left out: {siblings}, SMT siblings that would compete with a worker for its core."
            ));
        }

        let nodes = by_node(host, &cores);
        let isolated = &host.cpus("sys/devices/system/cpu/isolated").unwrap_or_default() & &cores;
        let mut workers = if isolated.is_empty() {
            let roomy = nodes.values().filter(|cores| cores.len() >= CORES_WORTH_A_SPARE);
            &cores - &roomy.filter_map(Cpus::first).copied().collect()
        } else {
            isolated
        };
        if workers.len() < cores.len() {
            let spare = show_cpus(&(&cores - &workers));
            reasons.push(format!(
                "Left out: {spare}, for interrupts, logging, storage and the rest of the system."
            ));
        }

        if let Some(quota) = host.cpu_quota().filter(|&quota| quota < workers.len() as f64) {
            let kept = workers.iter().copied().take((quota as usize).max(1)).collect();
            let beyond = show_cpus(&(&workers - &kept));
            if !beyond.is_empty() {
                reasons
                    .push(format!("Left out: {beyond}, beyond the control group's quota of {quota} CPUs."));
            }
            workers = kept;
        }
        Ok(Plan { cores: cores.len(), nodes: nodes.len(), usable, workers, reasons })
    }
}

fn one_thread_per_core(host: &Host, usable: &Cpus) -> Cpus {
    let is_first = |cpu: &usize| {
        let siblings = host.cpus(&format!("sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list"));
        siblings.unwrap_or_default().intersection(usable).all(|sibling| sibling >= cpu)
    };
    usable.iter().copied().filter(is_first).collect()
}

/// A kernel without NUMA lists no nodes; all its CPUs then count as node 0.
pub fn by_node(host: &Host, cpus: &Cpus) -> BTreeMap<usize, Cpus> {
    const NODES: &str = "sys/devices/system/node";
    let node = |name: &String| {
        let own = cpus & &host.cpus(&format!("{NODES}/{name}/cpulist"))?;
        Some((name.strip_prefix("node")?.parse().ok()?, own)).filter(|(_, own)| !own.is_empty())
    };
    let nodes: BTreeMap<_, _> = host.list(NODES).iter().filter_map(node).collect();
    if nodes.is_empty() { BTreeMap::from([(0, cpus.clone())]) } else { nodes }
}
