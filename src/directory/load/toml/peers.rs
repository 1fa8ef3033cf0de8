//! `[[peers]]`.

use std::sync::Arc;

use super::table::{Field, Keys, Table};
use crate::directory::Peer;
use crate::directory::load::Result;
use crate::directory::load::draft::{List, Named};
use crate::directory::load::source::Placed;
use crate::directory::load::syntax;

const KEYS: Keys = &["name", "route", "domain", "terminating", "controlling"];

pub struct Peers<'s>(List<Arc<str>, Placed<'s, Arc<Peer>>>);

impl Named<Arc<str>> for Placed<'_, Arc<Peer>> {
    fn name(&self) -> Placed<'_, &Arc<str>> {
        self.place.holds(&self.value.name)
    }
}

impl Peers<'_> {
    /// The peer that a `peer` key names.
    pub fn named(&self, field: Field<'_>) -> Result<Option<Arc<Peer>>> {
        field.parse(|name| {
            self.0.get(&name.into()).map(|peer| peer.value.clone()).ok_or_else(|| {
                let advice = syntax::suggestion(name, self.0.items.iter().map(|peer| &*peer.value.name));
                format!(
                    "unknown peer {name:?}{}",
                    advice.as_deref().unwrap_or("; add a [[peers]] entry for it")
                )
            })
        })
    }

    pub fn into_list(self) -> Vec<Arc<Peer>> {
        self.0.items.into_iter().map(|peer| peer.value).collect()
    }
}

pub fn read(field: Field<'_>) -> Result<Peers<'_>> {
    let mut peers = List::default();
    for table in field.tables(&[KEYS]) {
        peers.push(peer(table?)?)?;
    }
    Ok(Peers(peers))
}

fn peer(table: Table<'_>) -> Result<Placed<'_, Arc<Peer>>> {
    let name = table.get("name").require(syntax::label)?;
    let route = table.get("route").require(syntax::destination)?.value;
    let given = table
        .get("terminating")
        .parse(syntax::identity)?
        .or(table.get("controlling").parse(syntax::identity)?);
    let domain = table.get("domain").parse(syntax::domain)?.or_else(|| Some(syntax::host_of(&given?).into()));
    let domain = domain
        .ok_or_else(|| name.place.error("a peer needs `domain`, or `terminating` and `controlling`"))?;
    let identity = |key| table.get(key).parse_or(&format!("sip:{key}@{domain}"), syntax::identity);
    let (terminating, controlling) = (identity("terminating")?, identity("controlling")?);
    Ok(name.place.holds(Arc::new(Peer { name: name.value, route, terminating, controlling })))
}
