//! Configurations to test with, as text and as files.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use mcpttd::internals::directory::{ConfigError, Directory};
use tempfile::TempDir;

/// Three lines, which leave the `[server]` table open.
pub const SERVER: &str = "[server]\ndomain = \"mcptt.example\"\nlisten = [\"udp:127.0.0.1:5060\"]\n";

pub const CONFIG: &str = "mcpttd.toml";
pub const GROUP: &str = "groups/fire.xml";
pub const PROFILE: &str = "users/alice.xml";

pub fn load(rest: &str) -> Directory {
    Directory::from_toml(&format!("{SERVER}{rest}")).unwrap_or_else(|error| panic!("{error}"))
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn sample(name: &str) -> String {
    fs::read_to_string(project("tests/directory/samples").join(name)).unwrap()
}

/// A scratch directory.
pub struct Site(TempDir);

impl Site {
    pub fn empty() -> Site {
        Site(TempDir::new().unwrap())
    }

    pub fn with_samples() -> Site {
        [CONFIG, GROUP, PROFILE].into_iter().fold(Site::empty(), |site, name| site.with(name, sample(name)))
    }

    /// The samples, with every `from` in one of them replaced.
    pub fn edited(name: &str, from: &str, to: &str) -> Site {
        assert!(sample(name).contains(from), "{name} has no {from}");
        Site::with_samples().with(name, sample(name).replace(from, to))
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Site {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    pub fn load(&self) -> Result<Directory, ConfigError> {
        Directory::load(Path::new(&self.path(CONFIG)))
    }

    /// The error, with paths relative to this directory.
    pub fn fault(&self) -> String {
        self.load().expect_err("the configuration is faulty").to_string().replace(&self.path(""), "")
    }
}

/// The exit status, standard output and standard error of the real binary.
pub fn mcpttd(arguments: &[&str]) -> (Option<i32>, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_mcpttd")).args(arguments).output().unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
