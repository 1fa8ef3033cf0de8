//! A running `mcpttd run`.

use std::ops::Deref;
use std::process::ExitStatus;

use super::{Node, Process, mcpttd, program, wait_until};

/// Signals and the log are those of its [`Process`]; the admin endpoint is in `admin`.
pub struct Server {
    pub node: Node,
    /// The bearer token for admin requests, taken from the configuration.
    pub token: Option<String>,
    process: Process,
}

impl Server {
    pub(super) fn start(node: Node) -> Server {
        let config: toml::Table = std::fs::read_to_string(&node.config).unwrap().parse().unwrap();
        let token = config["admin"].get("token").and_then(|token| token.as_str()).map(String::from);
        let log = node.config.with_extension("log");
        let mut command = mcpttd();
        if let [wrapper, options @ ..] = &node.wrapper[..] {
            let server = std::mem::replace(&mut command, program(wrapper));
            command.args(options).arg(server.get_program());
        }
        let process = Process::spawn(command.arg("run").arg("--config").arg(&node.config), &log);
        let server = Server { node, token, process };
        wait_until("the server to be healthy", || {
            assert_eq!(server.exit_status(), None, "the server did not start");
            server.try_request("GET", "/healthz", "").is_ok_and(|reply| reply.status == 200)
        });
        server
    }

    /// Rewrites the configuration and sends SIGHUP. Wait for its effect.
    pub fn reload(&self, toml: &str) {
        self.node.configure(toml);
        self.signal("HUP");
    }

    /// SIGTERM, and the wait for the end.
    #[track_caller]
    pub fn stop(&self) -> ExitStatus {
        self.signal("TERM");
        self.wait()
    }

    /// Kills the process if it still runs, and starts another from the same file, with a new log.
    pub fn restart(self) -> Server {
        let Server { node, process, .. } = self;
        drop(process);
        Server::start(node)
    }
}

impl Deref for Server {
    type Target = Process;

    fn deref(&self) -> &Process {
        &self.process
    }
}
