//! A worker's loop, and how it waits between batches.
//!
//! Datagrams come through the driver and streams through tokio, and a thread can sleep in only one
//! of them. Without connections it sleeps in the driver, so that one system call both waits and
//! finds the input. With connections it sleeps in tokio, which watches the driver too. When the
//! connections are quiet and datagrams keep coming it stays in the driver, and looks at the streams
//! every millisecond.

use std::future::poll_fn;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::Duration;
use std::{io, thread};

use tokio::io::unix::AsyncFd;

use super::Worker;
use super::batch::Remaining;
use crate::base::{Engine, Instant};
use crate::runtime::clock::Alarm;
use crate::runtime::driver::Driver;
use crate::runtime::shared::RETRY;
use crate::runtime::sys::Watched;

/// The longest that datagrams keep the streams waiting.
const STREAM_INTERVAL: Duration = Duration::from_millis(1);
/// After this long without a message the streams count as quiet.
const STREAMS_QUIET: Duration = Duration::from_millis(20);
/// A batch of this size has paid for its wake-up, and the next need not be left to gather.
const WORTHWHILE_BATCH: usize = 32;
/// Stopping workers end together, once none has had work for a while or their time is up.
const STOP_QUIET: Duration = Duration::from_millis(25);
const STOP_LIMIT: Duration = Duration::from_secs(2);

pub struct Rest {
    alarm: Alarm,
    /// The driver's proxy and the doorbell. A ring passes one eventfd's signal on to another only
    /// after milliseconds, so the proxy cannot stand for both. Tokio knows of them only while there
    /// are connections, since being watched costs a little for every datagram.
    watched: Option<[AsyncFd<Watched>; 2]>,
    streams_ran: Instant,
    streams_stirred: Instant,
}

impl Rest {
    pub fn new(alarm: Alarm) -> Rest {
        Rest { alarm, watched: None, streams_ran: Instant::ORIGIN, streams_stirred: Instant::ORIGIN }
    }
}

impl<E: Engine, D: Driver> Worker<E, D> {
    pub(super) async fn serve(mut self) -> io::Result<()> {
        let common = self.shared.common.clone();
        let state = common.worker(self.core);
        loop {
            let clock = common.clock.read();
            state.set_busy_since(Some(clock.now));
            let mut remaining = self.run_batch(clock)?;
            let now = common.clock.now();
            self.counters.batches.increment();
            self.counters.busy_nanoseconds.add(now.as_nanos() - clock.now.as_nanos());

            let stop = common.stop.get().copied();
            if let Some(asked) = stop {
                if self.may_stop(asked, &remaining, now) {
                    return Ok(());
                }
                remaining.deadline = Some(earliest(remaining.deadline, now + RETRY));
            }
            let streams_moved = self.tend_streams(now).await?;
            remaining.work |= self.takes_sip() && self.streams.has_events();
            state.set_busy_since(None);

            if !remaining.work && !streams_moved {
                self.let_input_gather();
            }
            let block = !remaining.work && self.may_sleep(stop.is_some());
            let block = block && self.sleep_in_driver(remaining.deadline, now).await?;
            self.driver.wait(block, &self.sockets, &mut self.ready)?;
            state.doorbell.awake();
        }
    }

    fn may_stop(&self, asked: Instant, remaining: &Remaining, now: Instant) -> bool {
        let last_work = &self.shared.common.last_work;
        if remaining.work || remaining.blocked || self.meter.inputs() > 0 || self.streams.has_unsent() {
            last_work.fetch_max(now.as_nanos(), Relaxed);
        }
        let quiet_since = asked.max(Instant::from_nanos(last_work.load(Relaxed)));
        let is_quiet = now - quiet_since >= STOP_QUIET && self.shared.queues.is_empty(self.core);
        is_quiet || now - asked >= STOP_LIMIT
    }

    /// Runs the stream tasks if they have been given work or their turn has come. True in the first case.
    async fn tend_streams(&mut self, now: Instant) -> io::Result<bool> {
        if self.streams.has_panicked() {
            return Err(io::Error::other("a connection's task panicked"));
        }
        let (stirred, has_tasks) = (self.streams.take_stirred(), self.streams.has_tasks());
        if stirred {
            self.rest.streams_stirred = now;
        }
        if has_tasks && self.rest.watched.is_none() {
            let doorbell = Rc::new(self.shared.common.worker(self.core).doorbell.event.clone());
            self.rest.watched = Some([Watched::register(self.driver.proxy())?, Watched::register(doorbell)?]);
        }
        // After the last task has ended, one more turn lets tokio close its socket.
        let last_turn = !has_tasks && self.rest.watched.take().is_some();
        if last_turn || has_tasks && (stirred || now - self.rest.streams_ran >= STREAM_INTERVAL) {
            D::run_streams().await?;
            self.rest.streams_ran = now;
        }
        Ok(stirred)
    }

    /// Under dense input a wake-up for every datagram or two is most of the cost, for us and for the
    /// CPU that wakes us. A short sleep that no input ends makes for one wake-up and a larger batch.
    fn let_input_gather(&self) {
        let wait = self.shared.common.settings.tuning.batch_wait;
        let small_batch = (1..WORTHWHILE_BATCH).contains(&self.meter.inputs());
        if self.meter.is_dense() && small_batch && !wait.is_zero() && self.shared.queues.is_empty(self.core) {
            thread::sleep(wait);
        }
    }

    /// Asks to be woken, and then makes sure that nothing came before the asking.
    fn may_sleep(&self, stopping: bool) -> bool {
        let common = &self.shared.common;
        common.worker(self.core).doorbell.going_to_sleep();
        self.shared.queues.is_empty(self.core) && stopping == common.stop.get().is_some()
    }

    /// Sets the alarm. Then either sleeps in tokio, or returns true to have the driver sleep.
    async fn sleep_in_driver(&mut self, mut deadline: Option<Instant>, now: Instant) -> io::Result<bool> {
        let streams_quiet = now - self.rest.streams_stirred >= STREAMS_QUIET;
        let lingers = self.rest.watched.is_some() && streams_quiet && self.meter.inputs() > 0;
        if lingers {
            deadline = Some(earliest(deadline, self.rest.streams_ran + STREAM_INTERVAL));
        }
        if let Some(deadline) = deadline {
            self.rest.alarm.ring_by(deadline, now)?;
        }
        let takes_sip = self.takes_sip();
        let Some(watched) = self.rest.watched.as_ref().filter(|_| !lingers) else { return Ok(true) };
        if self.driver.arm_proxy()? {
            let mut parked = false;
            poll_fn(|task| -> Poll<io::Result<()>> {
                let mut woken = takes_sip && self.streams.poll_events(task).is_ready();
                for fd in watched {
                    woken |=
                        fd.poll_read_ready(task)?.map(|mut readiness| readiness.clear_ready()).is_ready();
                }
                parked |= !woken;
                if woken { Poll::Ready(Ok(())) } else { Poll::Pending }
            })
            .await?;
            if parked {
                self.rest.streams_ran = self.shared.common.clock.now();
            }
        }
        Ok(false)
    }
}

fn earliest(deadline: Option<Instant>, other: Instant) -> Instant {
    deadline.map_or(other, |deadline| deadline.min(other))
}
