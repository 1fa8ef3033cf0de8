//! `mcpttd check`: load a configuration as the server would, and say what it means.

use std::fmt::{self, Write};
use std::path::Path;

use super::host::Host;
use super::{Outcome, print};
use crate::base::Host::Ip;
use crate::directory::{Directory, GroupKind, Location, Service, User};
use crate::runtime::TlsFiles;

pub fn check(config: &Path) -> Outcome {
    let directory = Directory::load(config)?;
    let cpus = directory.worker_cpus(&Vec::from_iter(Host::this().usable_cpus()?))?;
    TlsFiles::from(&directory.settings.tls).check()?;
    let mut report = format!("{}: valid\n", config.display());
    summarise(&directory, &cpus, &mut report)?;
    for warning in warnings(&directory) {
        writeln!(report, "warning: {warning}")?;
    }
    print(report)
}

fn summarise(directory: &Directory, cpus: &[usize], out: &mut String) -> fmt::Result {
    let mut row = |name: &str, value: &str| writeln!(out, "  {name:<16}{value}");
    let settings = &directory.settings;
    let (server, media) = (&settings.server, &settings.media);
    row("domain", &server.domain)?;
    let roles = server.roles;
    let roles =
        [("participating", roles.participating), ("controlling", roles.controlling), ("iwf", roles.iwf)];
    row("roles", &join(roles.iter().filter(|(_, on)| *on).map(|(name, _)| name)))?;
    for listener in &server.listen {
        let advertised = Some(listener.advertised).filter(|advertised| *advertised != listener.address);
        let advertised = advertised.map_or(String::new(), |address| format!(", advertised as {address}"));
        row("listen", &format!("{}:{}{advertised}", listener.transport.name(), listener.address))?;
    }
    row("trusted", &join(&server.trusted))?;
    row("outbound proxy", &join(&server.outbound_proxy))?;
    for service in [Service::Originating, Service::Terminating, Service::Preestablished, Service::Controlling]
    {
        let identity = settings.identities.of(service);
        if directory.service(identity).is_some() {
            row(&format!("{service:?}").to_lowercase(), identity)?;
        }
    }
    row("worker CPUs", &join(cpus))?;
    let anchoring = if media.anchor { "anchored" } else { "not anchored" };
    row(
        "media",
        &format!("{}, ports {}-{}, {anchoring}", media.advertise, media.ports.start(), media.ports.end()),
    )?;
    row("admin", &join(settings.admin.listen))?;
    row("state", &join(server.state_dir.iter().map(|path| path.display())))?;
    row("peers", &join(directory.peers().iter().map(|peer| format!("{} at {}", peer.name, peer.route))))?;
    let place = |user: &User| match user.location {
        Location::Registers => "registering",
        Location::Fixed(_) => "on a fixed route",
        Location::Peer(_) => "on a peer",
        Location::Gateway { .. } => "behind a gateway",
    };
    row("users", &tally(directory.users().iter().map(|user| place(user))))?;
    let kinds = directory.groups().iter().map(|group| match group.kind {
        _ if group.peer.is_some() => "on a peer",
        _ if group.disabled => "disabled",
        GroupKind::Chat => "chat",
        GroupKind::Prearranged => "prearranged",
    });
    row("groups", &tally(kinds))?;
    row("memberships", &directory.groups().iter().map(|group| group.members.len()).sum::<usize>().to_string())
}

fn join(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { "none".into() } else { items.join(", ") }
}

/// As in `3 (2 chat, 1 disabled)`.
fn tally(kinds: impl Iterator<Item = &'static str>) -> String {
    let mut kinds: Vec<_> = kinds.collect();
    kinds.sort_unstable();
    match kinds.len() {
        0 => "0".into(),
        total => format!(
            "{total} ({})",
            join(kinds.chunk_by(PartialEq::eq).map(|run| format!("{} {}", run.len(), run[0])))
        ),
    }
}

/// What is legal but unlikely to be meant. Each kind is named once, by its first case.
fn warnings(directory: &Directory) -> impl Iterator<Item = String> {
    let server = &directory.settings.server;
    let (users, groups) = (directory.users(), directory.groups());
    let open = server.trusted.iter().find(|network| network.prefix_len() == 0);
    let untrusted =
        directory.peers().iter().find(|peer| matches!(peer.route.host, Ip(ip) if !directory.is_trusted(ip)));
    let radio =
        users.iter().find(|user| !server.roles.iwf && matches!(user.location, Location::Gateway { .. }));
    let uncontrolled = groups.iter().find(|group| !server.roles.controlling && group.peer.is_none());
    let prearranged = groups.iter().find(|group| group.kind == GroupKind::Prearranged);
    [
        open.map(|network| format!("server.trusted holds {network}, so anybody can pose as any user")),
        untrusted.map(|peer| {
            format!("peer {} is not in server.trusted, so its requests will be refused", peer.name)
        }),
        radio.map(|user| format!("{} has a gateway, but server.roles lacks \"iwf\"", user.id)),
        uncontrolled.map(|group| format!("{} has no peer, but server.roles lacks \"controlling\"", group.id)),
        prearranged
            .map(|group| format!("{} is a prearranged group; only chat groups can be called", group.id)),
    ]
    .into_iter()
    .flatten()
}
