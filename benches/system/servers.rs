//! The processes under test: starting them on their CPU, and reading what they have used.

use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use tempfile::TempDir;

use crate::net::{ADMIN, CLIENT, Port, SERVER, local};
use crate::{Result, messages};

#[derive(Clone, Copy)]
pub enum Cpu {
    Server,
    Load,
}

impl Cpu {
    pub fn number(self) -> Result<usize> {
        // Read once, before anything has been pinned.
        static ALLOWED: LazyLock<Vec<usize>> = LazyLock::new(|| {
            let allowed = sched_getaffinity(Pid::from_raw(0)).unwrap_or_default();
            (0..CpuSet::count()).filter(|cpu| allowed.is_set(*cpu) == Ok(true)).collect()
        });
        Ok(*ALLOWED.get(self as usize).ok_or("these measures need two CPUs")?)
    }
}

/// Pins the calling thread.
pub fn pin(cpu: Cpu) -> Result<()> {
    let mut set = CpuSet::new();
    set.set(cpu.number()?)?;
    Ok(sched_setaffinity(Pid::from_raw(0), &set)?)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Kamailio,
    Uring,
    Epoll,
}

impl Kind {
    pub const ALL: [Kind; 3] = [Kind::Kamailio, Kind::Uring, Kind::Epoll];
    pub const OURS: [Kind; 2] = [Kind::Uring, Kind::Epoll];

    pub fn name(self) -> &'static str {
        match self {
            Kind::Kamailio => "Kamailio",
            Kind::Uring => "mcpttd, io_uring",
            Kind::Epoll => "mcpttd, epoll",
        }
    }
}

pub struct Server {
    child: Child,
    _directory: TempDir,
}

impl Server {
    /// One worker that relays calls to one user.
    pub fn relay(kind: Kind) -> Result<Server> {
        match kind {
            Kind::Kamailio => {
                let arguments =
                    ["kamailio", "-DD", "-E", "-m", "4096", "-x", "tlsf", "-X", "tlsf", "-Y", ".", "-f"];
                Server::start(&[Cpu::Server.number()?], &arguments, include_str!("kamailio.cfg"))
            }
            _ => Server::mcpttd(kind, &[Cpu::Server], ""),
        }
    }

    /// `more` is appended to the configuration, which ends within `[workers]`.
    pub fn mcpttd(kind: Kind, cpus: &[Cpu], more: &str) -> Result<Server> {
        let cpus = cpus.iter().map(|cpu| cpu.number()).collect::<Result<Vec<_>>>()?;
        let io = if kind == Kind::Epoll { "epoll" } else { "uring" };
        let configuration = format!(
            "[server]\ndomain = 'mcptt.example'\nlisten = ['udp:127.0.0.1:{SERVER}']\nudp_max_request = 4096\nio = '{io}'\n\
             [media]\nanchor = false\n[admin]\nlisten = '127.0.0.1:{ADMIN}'\n\
             [[users]]\nid = 'sip:bob@mcptt.example'\npublic_identity = 'sip:bob@ims.example'\nroute = 'udp:127.0.0.1:{CLIENT}'\n\
             [workers]\ncpus = {cpus:?}\n{more}"
        );
        Server::start(&cpus, &[env!("CARGO_BIN_EXE_mcpttd"), "run", "--config"], &configuration)
    }

    fn start(cpus: &[usize], arguments: &[&str], configuration: &str) -> Result<Server> {
        let directory = TempDir::new()?;
        let file = directory.path().join("configuration");
        fs::write(&file, configuration)?;
        drop(Port::bind(SERVER).map_err(|error| format!("port {SERVER}: {error}"))?);
        // The server ends with us, however we end.
        let mut command = Command::new("setpriv");
        command.args(["--pdeathsig", "TERM", "taskset"]);
        command
            .arg("-c")
            .arg(cpus.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
            .args(arguments)
            .arg(file);
        command.current_dir(directory.path()).process_group(0).stdout(Stdio::null()).stderr(Stdio::null());
        let mut server = Server { child: command.spawn()?, _directory: directory };
        let (mut probe, deadline) = (Port::bind(0)?, Instant::now() + Duration::from_secs(30));
        while server.child.try_wait()?.is_none() && Instant::now() < deadline {
            probe.send_to(messages::options(probe.number(), 0).as_bytes(), SERVER)?;
            if probe.wait(Duration::from_millis(50))? && probe.drain(|_| {})? > 0 {
                return Ok(server);
            }
        }
        Err(format!("{} did not start; is it installed?", arguments[0]).into())
    }

    /// The `/proc` directories of the process and its children.
    fn processes(&self) -> Vec<String> {
        let id = self.child.id();
        let children = fs::read_to_string(format!("/proc/{id}/task/{id}/children")).unwrap_or_default();
        children.split_whitespace().chain([id.to_string().as_str()]).map(|id| format!("/proc/{id}")).collect()
    }

    /// Of every thread, in user space and in the kernel.
    pub fn cpu_time(&self) -> Duration {
        let tasks = self
            .processes()
            .into_iter()
            .filter_map(|process| fs::read_dir(format!("{process}/task")).ok())
            .flatten();
        let nanos = tasks.filter_map(|task| {
            fs::read_to_string(task.ok()?.path().join("schedstat"))
                .ok()?
                .split(' ')
                .next()?
                .parse::<u64>()
                .ok()
        });
        Duration::from_nanos(nanos.sum())
    }

    pub fn resident_bytes(&self) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("no VmRSS")?;
        Ok(line.trim().trim_end_matches(" kB").parse::<f64>()? * 1024.0)
    }

    /// One value for each series of a metric.
    pub fn metric(&self, name: &str) -> Result<Vec<f64>> {
        let address: SocketAddr = local(ADMIN).into();
        let (mut stream, mut text) = (TcpStream::connect(address)?, String::new());
        write!(stream, "GET /metrics HTTP/1.0\r\nHost: {address}\r\n\r\n")?;
        stream.read_to_string(&mut text)?;
        let series = text
            .lines()
            .filter(|line| line.strip_prefix(name).is_some_and(|rest| rest.starts_with(['{', ' '])));
        Ok(series.filter_map(|line| line.rsplit(' ').next()?.parse().ok()).collect())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = killpg(Pid::from_raw(self.child.id() as i32), Signal::SIGKILL);
        _ = self.child.wait();
        // The kernel frees a ring's sockets, and other processes' ports, a moment after the exit.
        std::thread::sleep(Duration::from_millis(300));
    }
}
