//! Child processes that end with their test.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::{env, thread};

use super::{eventually, wait_for};

/// The binary under test.
pub fn mcpttd() -> Command {
    let binary = env::var_os("MCPTTD_BINARY").unwrap_or(env!("CARGO_BIN_EXE_mcpttd").into());
    Command::new(fs::canonicalize(&binary).unwrap_or_else(|error| panic!("{}: {error}", binary.display())))
}

/// An outside program. The test fails if it is not installed.
#[track_caller]
pub fn program(name: &str) -> Command {
    let path = env::var_os("PATH").unwrap_or_default();
    let directories = env::split_paths(&path).chain(["/usr/sbin".into()]);
    let found = directories.map(|directory| directory.join(name)).find(|file| file.is_file());
    Command::new(found.unwrap_or_else(|| panic!("{name} is not installed; tests/run installs it")))
}

pub struct Process {
    child: Mutex<Child>,
    log: PathBuf,
}

impl Process {
    /// Standard output and standard error both go to the file `log`.
    pub fn spawn(command: &mut Command, log: &Path) -> Process {
        let file = File::create(log).unwrap();
        let child = command.stdin(Stdio::null()).stdout(file.try_clone().unwrap()).stderr(file).spawn();
        let child = child.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        Process { child: Mutex::new(child), log: log.into() }
    }

    pub fn id(&self) -> u32 {
        self.child.lock().unwrap().id()
    }

    /// By name, as in `"HUP"`.
    pub fn signal(&self, name: &str) {
        // Until it is reaped, the id is nobody else's.
        assert_eq!(self.exit_status(), None, "the process has ended");
        let kill = Command::new("sh").arg("-c").arg(format!("kill -s {name} {}", self.id())).status();
        assert!(kill.unwrap().success());
    }

    /// Nothing while it runs.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        self.child.lock().unwrap().try_wait().unwrap()
    }

    #[track_caller]
    pub fn wait(&self) -> ExitStatus {
        wait_for("the process to end", || self.exit_status())
    }

    /// SIGKILL.
    pub fn kill(&self) {
        let mut child = self.child.lock().unwrap();
        let _ = child.kill().and_then(|()| child.wait());
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into()
    }

    /// Waits for a line that contains `text`, and returns it.
    #[track_caller]
    pub fn wait_for_log(&self, text: &str) -> String {
        eventually(|| {
            let line = self.log().lines().find(|line| line.contains(text)).map(String::from);
            line.ok_or_else(|| format!("{text:?} in the log"))
        })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        // A test may also fail by returning an error. Cargo shows the output of failed tests only.
        let log = self.log();
        let lines: Vec<_> = log.lines().collect();
        let shown = if thread::panicking() { 60 } else { 20 };
        println!(
            "--- end of {}\n{}",
            self.log.display(),
            lines[lines.len().saturating_sub(shown)..].join("\n")
        );
    }
}
