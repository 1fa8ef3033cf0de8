//! Host name lookups, on threads of their own because the system's resolver blocks.

use std::net::{IpAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use crossbeam::channel::{self, Sender};

use super::shared::{Message, Shared};
use crate::base::{CoreId, Lane};

const THREADS: usize = 4;
const QUEUE: usize = 1024;
const MAX_ADDRESSES: usize = 16;

/// The threads end when the last clone is dropped.
#[derive(Clone)]
pub struct Resolver(Sender<(CoreId, Arc<str>)>);

impl Resolver {
    pub fn start<H: Send + 'static>(shared: &Arc<Shared<H>>) -> io::Result<Resolver> {
        let (sender, requests) = channel::bounded::<(CoreId, Arc<str>)>(QUEUE);
        for _ in 0..THREADS {
            let (shared, requests) = (shared.clone(), requests.clone());
            thread::Builder::new().name("resolver".into()).spawn(move || {
                for (core, host) in requests {
                    let addresses = resolve(&host);
                    // This fails only if the worker that asked has ended.
                    let _ =
                        shared.post(core, Lane::Ordinary, Message::Resolved(host, addresses), Duration::MAX);
                }
            })?;
        }
        Ok(Resolver(sender))
    }

    /// False if too many lookups are waiting.
    pub fn look_up(&self, core: CoreId, host: Arc<str>) -> bool {
        self.0.try_send((core, host)).is_ok()
    }
}

fn resolve(host: &str) -> Box<[IpAddr]> {
    let found =
        (host, 0).to_socket_addrs().inspect_err(|error| tracing::debug!(?host, %error, "lookup failed"));
    found.into_iter().flatten().map(|address| address.ip()).take(MAX_ADDRESSES).collect()
}
