//! `mcpttd tune`: a `[workers]` section for this host, and what would hold it back. The whole output
//! is TOML, so it can be appended to a configuration.

mod hindrances;
mod plan;

use std::fmt::Write;
use std::path::Path;

use self::plan::Plan;
use super::host::{Host, show_cpus};
use super::{Outcome, print};

pub fn tune(root: Option<&Path>) -> Outcome {
    let host = root.map_or_else(Host::this, Host::under);
    let plan = Plan::for_host(&host)?;
    let mut found = hindrances::find(&host, &plan);
    if root.is_none() {
        found.extend(hindrances::io_uring());
    }

    let mut out = String::new();
    let (usable, cores, nodes) = (show_cpus(&plan.usable), plan.cores, plan.nodes);
    writeln!(out, "# Usable CPUs: {usable}. Physical cores: {cores}. NUMA nodes: {nodes}.")?;
    for reason in &plan.reasons {
        writeln!(out, "# {reason}")?;
    }
    writeln!(out, "[workers]\ncpus = {:?}\n", Vec::from_iter(&plan.workers))?;
    writeln!(
        out,
        "# {}",
        if found.is_empty() { "Nothing found would hold it back." } else { "What would hold it back:" }
    )?;
    for hindrance in found {
        writeln!(out, "# - {}\n#   Remedy: {}", hindrance.problem, hindrance.remedy)?;
    }
    print(out)
}
