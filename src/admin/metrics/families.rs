//! Values that have been read, in the form that `prometheus-client` writes out.

use std::fmt;
use std::time::Duration;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, MetricEncoder, NoLabelSet, prometheus_text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use crate::base::Histogram;

/// No value is a peer's text, so none needs escaping.
pub type Labels = Vec<(&'static str, String)>;

#[derive(Debug)]
pub enum Value {
    Counter(u64),
    /// A counter of time.
    Seconds(f64),
    Gauge(u64),
    Histogram {
        sum: f64,
        buckets: Vec<(f64, u64)>,
    },
}

impl Value {
    pub fn sum_of<'a>(histograms: impl Iterator<Item = &'a Histogram>) -> Value {
        let bound = |(bound, _): (Option<Duration>, _)| bound.map_or(f64::INFINITY, |at| at.as_secs_f64());
        let mut buckets = Vec::from_iter(Histogram::default().buckets().map(|bucket| (bound(bucket), 0)));
        let mut sum = 0.0;
        for histogram in histograms {
            sum += histogram.sum().as_secs_f64();
            buckets.iter_mut().zip(histogram.buckets()).for_each(|((_, total), (_, count))| *total += count);
        }
        Value::Histogram { sum, buckets }
    }
}

#[derive(Debug)]
struct Family {
    name: String,
    help: &'static str,
    samples: Vec<(Labels, Value)>,
}

#[derive(Debug, Default)]
pub struct Families(Vec<Family>);

impl Families {
    /// `name` is without the prefix, and for a counter without `_total`.
    pub fn add(
        &mut self,
        name: &str,
        help: &'static str,
        samples: impl IntoIterator<Item = (Labels, Value)>,
    ) {
        self.0.push(Family { name: format!("mcpttd_{name}"), help, samples: Vec::from_iter(samples) });
    }

    pub fn single(&mut self, name: &str, help: &'static str, value: Value) {
        self.add(name, help, [(Labels::new(), value)]);
    }

    pub fn into_text(self) -> String {
        let (mut registry, mut text) = (Registry::default(), String::new());
        registry.register_collector(Box::new(self));
        prometheus_text::encode(&mut text, &registry).expect("a String takes whatever is written");
        text
    }
}

impl Collector for Families {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        for Family { name, help, samples } in &self.0 {
            let kind = match samples.first() {
                None => continue,
                Some((_, Value::Counter(_) | Value::Seconds(_))) => MetricType::Counter,
                Some((_, Value::Gauge(_))) => MetricType::Gauge,
                Some((_, Value::Histogram { .. })) => MetricType::Histogram,
            };
            let mut family = encoder.encode_descriptor(name, help, None, kind)?;
            for (labels, value) in samples {
                if labels.is_empty() {
                    encode(&mut family, value)?;
                } else {
                    encode(&mut family.encode_family(labels)?, value)?;
                }
            }
        }
        Ok(())
    }
}

fn encode(sample: &mut MetricEncoder<'_>, value: &Value) -> fmt::Result {
    match value {
        Value::Counter(count) => sample.encode_counter::<NoLabelSet, _, u64>(count, None),
        Value::Seconds(seconds) => sample.encode_counter::<NoLabelSet, _, u64>(seconds, None),
        Value::Gauge(level) => sample.encode_gauge(level),
        Value::Histogram { sum, buckets } => {
            let count = buckets.iter().map(|(_, count)| count).sum();
            sample.encode_histogram::<NoLabelSet>(*sum, count, buckets, None)
        }
    }
}
