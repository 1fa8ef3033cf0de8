//! The runtime on real loopback sockets, driving an engine that does what each test tells it.

/// Makes two tests of each function that takes an I/O path.
macro_rules! on_both_paths {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use mcpttd::internals::runtime::IoPath;

            #[test]
            fn uring() {
                if crate::rig::has_uring() {
                    super::$name(IoPath::Uring);
                }
            }

            #[test]
            fn epoll() {
                super::$name(IoPath::Epoll);
            }
        }
    )*};
}

mod datagrams;
mod handoffs;
mod lifecycle;
mod media;
mod probe;
mod rig;
mod stream_faults;
mod streams;
mod tls;
