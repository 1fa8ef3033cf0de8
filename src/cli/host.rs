//! What Linux says of the host and of this process, read from `/proc` and `/sys`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::str::FromStr;

pub type Cpus = BTreeSet<usize>;

/// The columns of `/proc/self/limits`.
pub enum Limit {
    Soft,
    Hard,
}

/// Each reader gives nothing where the kernel or a container does not tell.
pub struct Host {
    root: PathBuf,
}

impl Host {
    pub fn this() -> Host {
        Host::under(Path::new("/"))
    }

    pub fn under(root: &Path) -> Host {
        Host { root: root.into() }
    }

    pub fn text(&self, path: impl AsRef<Path>) -> Option<String> {
        fs::read_to_string(self.root.join(path)).ok().map(|text| text.trim().to_owned())
    }

    pub fn number<T: FromStr>(&self, path: &str) -> Option<T> {
        self.text(path)?.parse().ok()
    }

    pub fn sysctl(&self, name: &str) -> Option<u64> {
        self.number(&format!("proc/sys/{}", name.replace('.', "/")))
    }

    pub fn cpus(&self, path: &str) -> Option<Cpus> {
        parse_cpus(&self.text(path)?)
    }

    /// The names in a directory, sorted.
    pub fn list(&self, directory: &str) -> Vec<String> {
        let entries = fs::read_dir(self.root.join(directory)).into_iter().flatten().flatten();
        let mut names: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        names.sort();
        names
    }

    /// The rest of the line that starts with `label`.
    fn labelled(&self, path: &str, label: &str) -> Option<String> {
        Some(self.text(path)?.lines().find_map(|line| line.strip_prefix(label))?.trim().to_owned())
    }

    /// The online CPUs in this process's affinity mask.
    pub fn usable_cpus(&self) -> Result<Cpus, String> {
        let allowed =
            self.labelled("proc/self/status", "Cpus_allowed_list:").and_then(|list| parse_cpus(&list));
        let usable = match (allowed, self.cpus("sys/devices/system/cpu/online")) {
            (Some(allowed), Some(online)) => &allowed & &online,
            (allowed, online) => allowed.or(online).unwrap_or_default(),
        };
        if usable.is_empty() {
            return Err(format!(
                "cannot tell the usable CPUs from {}",
                self.root.join("proc/self/status").display()
            ));
        }
        Ok(usable)
    }

    /// A resource limit, by its name in `/proc/self/limits`. Nothing if it is unlimited.
    pub fn limit(&self, name: &str, which: Limit) -> Option<u64> {
        self.labelled("proc/self/limits", name)?.split_whitespace().nth(which as usize)?.parse().ok()
    }

    /// The tightest CPU quota on this process's control group or an ancestor, in CPUs.
    pub fn cpu_quota(&self) -> Option<f64> {
        let membership = self.text("proc/self/cgroup")?;
        let mut quotas = Vec::new();
        for line in membership.lines() {
            let Some((controllers, path)) = line.split_once(':').and_then(|(_, rest)| rest.split_once(":/"))
            else {
                continue;
            };
            for group in Path::new(path).ancestors() {
                let file =
                    |name| self.text(Path::new("sys/fs/cgroup").join(controllers).join(group).join(name));
                let version_1 =
                    || Some(format!("{} {}", file("cpu.cfs_quota_us")?, file("cpu.cfs_period_us")?));
                quotas.extend(file("cpu.max").or_else(version_1).as_deref().and_then(share));
            }
        }
        quotas.into_iter().reduce(f64::min)
    }
}

/// `QUOTA PERIOD`, where no quota is `max` or -1.
fn share(limit: &str) -> Option<f64> {
    let (quota, period) = limit.split_once(' ')?;
    Some(quota.parse::<u64>().ok()? as f64 / period.parse::<u64>().ok()? as f64)
}

/// The kernel's list format, as in `0-3,8`.
fn parse_cpus(list: &str) -> Option<Cpus> {
    let mut cpus = Cpus::new();
    for range in list.split(',').filter(|range| !range.is_empty()) {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        cpus.extend((first.parse::<u16>().ok()?..=last.parse().ok()?).map(usize::from));
    }
    Some(cpus)
}

/// The inverse of [`parse_cpus`].
pub fn show_cpus(cpus: &Cpus) -> String {
    let cpus: Vec<_> = cpus.iter().copied().collect();
    let show = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    cpus.chunk_by(|a, b| a + 1 == *b).map(show).collect::<Vec<_>>().join(",")
}
