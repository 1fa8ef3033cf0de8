//! `check`, `man` and `completions`, on the real binary.

use crate::site::{CONFIG, SERVER, Site, assert_has, mcpttd};

fn check(site: &Site) -> (Option<i32>, String, String) {
    mcpttd(&["check", "--config", &site.path(CONFIG)])
}

#[test]
fn check_summarises_a_good_file_without_its_secrets() {
    let (status, summary, errors) = check(&Site::with_samples());
    assert_eq!((status, errors.as_str()), (Some(0), ""));
    assert_has(&summary, "3 (1 on a fixed route, 1 on a peer, 1 registering)");
    assert!(!summary.contains("horse") && !summary.contains("warning"), "{summary}");
}

#[test]
fn check_warns_of_a_peer_that_would_be_refused() {
    let (status, summary, _) = check(&Site::edited(CONFIG, "[server]", "[server]\ntrusted = []"));
    assert_eq!(status, Some(0));
    assert_has(&summary, "warning: peer east is not in server.trusted");
}

#[test]
fn check_fails_on_an_unusable_cpu_and_on_a_missing_file() {
    for (site, wanted) in [
        (
            Site::empty().with(CONFIG, format!("{SERVER}[workers]\ncpus = [8191]")),
            "mcpttd.toml:5: workers.cpus: this process may not use CPU 8191",
        ),
        (Site::empty(), "mcpttd.toml: cannot be read: No such file"),
    ] {
        let (status, summary, errors) = check(&site);
        assert_eq!((status, summary.as_str()), (Some(1), ""));
        assert_has(&errors, wanted);
    }
}

#[test]
fn the_man_page_and_completions_cover_the_commands() {
    let (page, script) = (mcpttd(&["man"]).1, mcpttd(&["completions", "bash"]).1);
    for command in ["run", "check", "demo", "ctl", "tune"] {
        assert_has(&page, &format!(".SS \"mcpttd {command}\""));
        assert_has(&script, &format!("mcpttd,{command})"));
    }
    assert_eq!(mcpttd(&["--version"]).1, format!("mcpttd {}\n", env!("CARGO_PKG_VERSION")));
}
