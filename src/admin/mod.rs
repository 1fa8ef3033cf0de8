//! The admin endpoint: HTTP/1.1 on a thread of its own, one request to a connection.

mod access;
mod metrics;
mod reply;
mod routes;

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;

use crate::control::Control;
use routes::Router;

/// One more closes the oldest, so that idle connections cannot shut a newcomer out.
const MAX_CONNECTIONS: usize = 64;
const MAX_HEAD_BYTES: usize = 16 * 1024;
const HEAD_TIMEOUT: Duration = Duration::from_secs(5);
/// For a whole exchange, which may be the reload of a large directory.
const EXCHANGE_TIMEOUT: Duration = Duration::from_secs(120);
/// After a failure to accept, which is nearly always for want of descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Dropping it closes the endpoint.
pub struct Endpoint {
    address: SocketAddr,
    stop: Option<tokio::sync::oneshot::Sender<()>>,
    thread: Option<std::thread::JoinHandle<()>>,
}

impl Endpoint {
    pub fn start(listener: std::net::TcpListener, control: Arc<Control>) -> io::Result<Endpoint> {
        let address = listener.local_addr()?;
        listener.set_nonblocking(true)?;
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().thread_name("admin").build()?;
        let listener = {
            let _context = runtime.enter();
            TcpListener::from_std(listener)?
        };
        let (stop, stopped) = tokio::sync::oneshot::channel();
        let serve = move |runtime: Runtime| {
            runtime.spawn(accept(listener, Arc::new(Router::new(control))));
            let _ = runtime.block_on(stopped);
            runtime.shutdown_background();
        };
        let thread = std::thread::Builder::new().name("admin".into()).spawn(move || serve(runtime))?;
        Ok(Endpoint { address, stop: Some(stop), thread: Some(thread) })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.stop = None;
        let _ = self.thread.take().map(std::thread::JoinHandle::join);
    }
}

async fn accept(listener: TcpListener, router: Arc<Router>) {
    let mut open: VecDeque<JoinHandle<()>> = VecDeque::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        open.retain(|connection| !connection.is_finished());
        if open.len() == MAX_CONNECTIONS {
            open.pop_front().inspect(JoinHandle::abort);
        }
        open.push_back(tokio::spawn(exchange(stream, router.clone())));
        // Lets the evicted connection give its descriptor back before the next is taken.
        tokio::task::yield_now().await;
    }
}

async fn exchange(stream: TcpStream, router: Arc<Router>) {
    let service = service_fn(|request: hyper::Request<_>| async {
        Ok::<_, Infallible>(router.respond(request.into_parts().0).await)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_TIMEOUT)
        .max_buf_size(MAX_HEAD_BYTES)
        .keep_alive(false)
        .half_close(true)
        .title_case_headers(true)
        .serve_connection(TokioIo::new(stream), service);
    if let Ok(Err(error)) = tokio::time::timeout(EXCHANGE_TIMEOUT, connection).await {
        tracing::debug!(%error, "an admin connection failed");
    }
}
