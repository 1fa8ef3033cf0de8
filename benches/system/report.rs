//! Tables, with one column drawn as bars.

use std::fmt;
use std::time::Duration;

const BAR_WIDTH: f64 = 30.0;

pub struct Table {
    title: String,
    /// The first row is the heading.
    rows: Vec<(Vec<String>, Option<f64>)>,
}

impl Table {
    /// `plotted` names what the bars show.
    pub fn new(title: impl Into<String>, columns: &[&str], plotted: &str) -> Table {
        let heading = columns.iter().chain([&plotted]).map(|column| column.to_string()).collect();
        Table { title: title.into(), rows: vec![(heading, None)] }
    }

    /// Shows the row at once as well, as progress.
    pub fn row(&mut self, cells: &[&dyn fmt::Display], bar: f64) {
        let cells: Vec<_> = cells.iter().map(|cell| format!("{cell}")).collect();
        eprintln!("  {}", cells.join("  "));
        self.rows.push((cells, Some(bar)));
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let longest = self.rows.iter().filter_map(|(_, bar)| *bar).fold(f64::MIN_POSITIVE, f64::max);
        let width = |column: usize| {
            self.rows.iter().filter_map(|(cells, _)| Some(cells.get(column)?.chars().count())).max()
        };
        writeln!(f, "\n{}", self.title)?;
        for (cells, bar) in &self.rows {
            for (column, cell) in cells.iter().enumerate() {
                let width = width(column).unwrap_or(0);
                if column == 0 { write!(f, "{cell:<width$}  ")? } else { write!(f, "{cell:>width$}  ")? }
            }
            writeln!(
                f,
                "{}",
                "█".repeat(bar.map_or(0.0, |bar| (bar / longest * BAR_WIDTH).ceil()) as usize)
            )?;
        }
        Ok(())
    }
}

pub fn fixed(value: f64, decimals: usize) -> String {
    format!("{value:.decimals$}")
}

pub fn micros(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e6
}

/// The value below which `percent` of the samples lie.
pub fn percentile(samples: &[f64], percent: usize) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get(sorted.len() * percent / 100).or(sorted.last()).copied().unwrap_or(f64::NAN)
}

pub fn median(samples: &[f64]) -> f64 {
    percentile(samples, 50)
}
