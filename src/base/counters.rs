//! Metrics that one core writes and any thread reads. With a single writer, a plain load and store
//! stand in for a locked instruction. Readers sum over the cores.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

#[derive(Debug, Default)]
pub struct Counter(AtomicU64);

impl Counter {
    pub fn increment(&self) {
        self.add(1);
    }

    pub fn add(&self, amount: u64) {
        self.0.store(self.get().wrapping_add(amount), Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

#[derive(Debug, Default)]
pub struct Gauge(AtomicU64);

impl Gauge {
    pub fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// Durations in buckets that double, from 64 µs to about 33 s.
#[derive(Debug, Default)]
pub struct Histogram {
    /// The last one takes whatever exceeds every bound.
    buckets: [Counter; Histogram::BOUNDS + 1],
    sum_micros: Counter,
}

impl Histogram {
    const BOUNDS: usize = 20;
    const FIRST_BOUND_MICROS: u64 = 64;

    pub fn record(&self, value: Duration) {
        let micros = value.as_micros() as u64;
        let doublings = u64::BITS - (micros.saturating_sub(1) / Self::FIRST_BOUND_MICROS).leading_zeros();
        self.buckets[(doublings as usize).min(Self::BOUNDS)].increment();
        self.sum_micros.add(micros);
    }

    /// Each bucket's inclusive upper bound (none for the last) and its own count.
    pub fn buckets(&self) -> impl Iterator<Item = (Option<Duration>, u64)> {
        let bound = |n| (n < Self::BOUNDS).then(|| Duration::from_micros(Self::FIRST_BOUND_MICROS << n));
        self.buckets.iter().enumerate().map(move |(n, count)| (bound(n), count.get()))
    }

    pub fn sum(&self) -> Duration {
        Duration::from_micros(self.sum_micros.get())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_on_a_bound_belongs_to_that_bucket() {
        let histogram = Histogram::default();
        for micros in [0, 64, 65, 128, 129, 3_600_000_000] {
            histogram.record(Duration::from_micros(micros));
        }
        let counts: Vec<_> = histogram.buckets().map(|(_, count)| count).collect();
        assert_eq!(counts[..4], [2, 2, 1, 0]);
        assert_eq!(histogram.buckets().last(), Some((None, 1)));
    }
}
