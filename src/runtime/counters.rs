//! What each worker counts about its I/O.

use crate::base::{Counter, Gauge};

/// Declares the struct and its listing together, so that no field can be left out of the metrics.
macro_rules! worker_counters {
    (
        counters { $(#[doc = $counter_help:literal] $counter:ident,)* }
        gauges { $(#[doc = $gauge_help:literal] $gauge:ident,)* }
    ) => {
        /// Written by one worker and read by anyone. Aligned so that workers share no cache line.
        #[derive(Debug, Default)]
        #[repr(align(128))]
        pub struct WorkerCounters {
            $(#[doc = $counter_help] pub $counter: Counter,)*
            $(#[doc = $gauge_help] pub $gauge: Gauge,)*
        }

        impl WorkerCounters {
            /// Each counter's name, description and value.
            pub fn counters(&self) -> impl Iterator<Item = (&'static str, &'static str, u64)> {
                [$((stringify!($counter), $counter_help.trim(), self.$counter.get())),*].into_iter()
            }

            /// Each gauge's name, description and value.
            pub fn gauges(&self) -> impl Iterator<Item = (&'static str, &'static str, u64)> {
                [$((stringify!($gauge), $gauge_help.trim(), self.$gauge.get())),*].into_iter()
            }
        }
    };
}

worker_counters! {
    counters {
        /// SIP datagrams received.
        datagrams_in,
        /// SIP datagrams sent.
        datagrams_out,
        /// SIP datagrams that the kernel dropped because a socket's receive buffer was full.
        kernel_drops,
        /// SIP datagrams discarded because the backlog of handoffs was full.
        datagrams_shed,
        /// Times that a receive ran out of buffers and was started again, losing nothing.
        buffers_exhausted,
        /// ICMP errors about SIP datagrams.
        icmp_errors,
        /// SIP messages that could not be sent.
        send_errors,
        /// Times that SIP datagrams had to wait for room in a socket's send buffer.
        sends_deferred,
        /// Media packets received.
        media_in,
        /// Media packets sent.
        media_out,
        /// Media packets dropped for being larger than 2 KiB.
        media_oversized,
        /// Media packets that could not be sent.
        media_send_errors,
        /// Handoffs taken from the queues.
        handoffs_in,
        /// Handoffs posted to other cores.
        handoffs_out,
        /// Handoffs that had to wait for room in a queue.
        handoffs_delayed,
        /// SIP datagrams dropped because their owner's queue was full.
        handoffs_dropped,
        /// SIP messages received over TCP and TLS.
        stream_messages_in,
        /// SIP messages sent over TCP and TLS.
        stream_messages_out,
        /// Connections accepted or attempted.
        connections_opened,
        /// Connections refused because of a limit.
        connections_refused,
        /// Connections that ended in an error, a timeout or a message that could not be framed.
        connections_failed,
        /// Times that accepting paused for want of file descriptors or memory.
        accept_errors,
        /// Batches of work.
        batches,
        /// Time spent on batches, in nanoseconds.
        busy_nanoseconds,
    }
    gauges {
        /// Open TCP and TLS connections.
        connections,
        /// Bound media ports.
        media_ports,
        /// Handoffs held back because a queue is full.
        handoff_backlog,
    }
}
