//! The Debian package, built around the binary under test.

use std::fs;
use std::process::Command;

use super::*;

#[track_caller]
fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?}: {text}");
    text
}

#[test]
fn the_package_holds_all_that_an_operator_needs() -> Result {
    if !fs::exists("/usr/bin/dpkg-deb")? {
        println!("skipped: dpkg-deb is not installed");
        return Ok(());
    }
    let site = Site::new();
    let mut build = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/packaging/build-deb"));
    let package =
        run(build.env("DPKG_DEB_COMPRESSOR_TYPE", "none").arg(mcpttd().get_program()).arg(site.directory()));
    let (package, root) = (package.lines().last().unwrap(), site.directory().join("root"));
    assert_eq!(
        run(program("dpkg-deb").args(["--field", package, "Version"])).trim(),
        env!("CARGO_PKG_VERSION")
    );
    assert!(run(program("dpkg-deb").args(["--field", package, "Depends"])).contains("libc6"));
    let contents = run(program("dpkg-deb").args(["--contents", package]));
    assert!(contents.lines().all(|line| line.contains(" root/root ")), "{contents}");

    run(program("dpkg-deb").args(["--raw-extract", package]).arg(&root));
    let read = |path: &str| fs::read_to_string(root.join(path)).unwrap();
    assert_eq!(read("DEBIAN/conffiles"), "/etc/mcpttd/mcpttd.toml\n");
    for completions in [
        "bash-completion/completions/mcpttd",
        "zsh/vendor-completions/_mcpttd",
        "fish/vendor_completions.d/mcpttd.fish",
    ] {
        assert!(read(&format!("usr/share/{completions}")).contains("clear-emergency"));
    }
    assert!(
        run(program("zcat").arg(root.join("usr/share/man/man1/mcpttd.1.gz"))).contains("mcpttd ctl reload")
    );
    let binary = root.join("usr/bin/mcpttd");
    run(Command::new(&binary).args(["check", "--config"]).arg(root.join("etc/mcpttd/mcpttd.toml")));

    if fs::exists("/usr/bin/systemd-analyze")? {
        let unit = read("usr/lib/systemd/system/mcpttd.service")
            .replace("/usr/bin/mcpttd", binary.to_str().unwrap());
        let unit = site.write("mcpttd.service", unit);
        let complaints = run(program("systemd-analyze").args(["verify", "--man=no"]).arg(&unit));
        assert!(!complaints.contains("mcpttd.service"), "{complaints}");
    }
    Ok(())
}
