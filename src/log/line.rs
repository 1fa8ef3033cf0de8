//! One line of the log, as text or as JSON. Whatever a value holds, it stays a value.

use std::fmt::{self, Write};
use std::time::SystemTime;

use serde_json::Value;
use tracing::field::{Field, Visit};
use tracing::{Event, Level};

use super::AUDIT;
use crate::directory::LogFormat;

/// Longer text is cut, which bounds the memory of a full queue.
const MAX_TEXT_BYTES: usize = 1024;

pub struct Line {
    time: SystemTime,
    level: Level,
    pub target: &'static str,
    message: String,
    fields: Vec<(&'static str, Value)>,
}

impl Line {
    pub fn new(level: Level, target: &'static str, message: &str) -> Line {
        Line { time: SystemTime::now(), level, target, message: message.into(), fields: Vec::new() }
    }

    pub fn of(event: &Event<'_>) -> Line {
        let mut line = Line::new(*event.metadata().level(), event.metadata().target(), "");
        event.record(&mut line);
        line
    }

    pub fn add(&mut self, name: &'static str, value: impl Into<Value>) {
        self.fields.push((name, value.into()));
    }

    pub fn render(&self, format: LogFormat) -> String {
        // The formatter refuses a clock that stands before 1970.
        let time = humantime::format_rfc3339_micros(self.time.max(SystemTime::UNIX_EPOCH));
        let Line { level, target, message, .. } = self;
        let fields = self.fields.iter().map(|(name, value)| (name, json_text(&value.to_string())));
        match format {
            LogFormat::Text => {
                let kind = if *target == AUDIT { "audit: " } else { "" };
                let fields: String = fields.map(|(name, value)| format!(" {name}={value}")).collect();
                format!("{time} {level:>5} {kind}{}{fields}\n", plain_text(message))
            }
            LogFormat::Json => {
                let message = json_text(&Value::from(message.as_str()).to_string());
                let fields: String = fields.map(|(name, value)| format!(r#","{name}":{value}"#)).collect();
                format!(
                    r#"{{"time":"{time}","level":"{level}","target":"{target}","message":{message}{fields}}}"#
                ) + "\n"
            }
        }
    }
}

impl Visit for Line {
    fn record_str(&mut self, field: &Field, value: &str) {
        let kept = &value[..value.floor_char_boundary(MAX_TEXT_BYTES)];
        let text = if kept.len() < value.len() { format!("{kept}…") } else { kept.into() };
        if field.name() == "message" { self.message = text } else { self.add(field.name(), text) }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.add(field.name(), value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.add(field.name(), value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.add(field.name(), value);
    }
}

/// Text that is safe on one line of a terminal.
pub fn plain_text(text: &str) -> String {
    escape(text, is_hazard)
}

/// The same JSON, safe on a terminal. Its strings have their line feeds escaped already, so those
/// that remain are layout.
pub fn json_text(json: &str) -> String {
    escape(json, |c| c != '\n' && is_hazard(c))
}

/// Controls, line and paragraph separators, and the marks that reorder what a reader sees.
fn is_hazard(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape(text: &str, needs_it: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if needs_it(c) { _ = write!(escaped, "\\u{:04x}", u32::from(c)) } else { escaped.push(c) }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    const FORGERY: &str =
        "x\" reached=9\r\n2030-01-01T00:00:00Z  INFO audit: \u{1b}[2J\u{9b}2J\u{202e}\u{2028}";

    fn forged(format: LogFormat) -> String {
        let mut line = Line::new(Level::WARN, "mcpttd", FORGERY);
        line.add("user", FORGERY);
        let text = line.render(format);
        let text = text.strip_suffix('\n').unwrap();
        assert!(text.bytes().all(|byte| (b' '..=b'~').contains(&byte)), "{text:?}");
        text.into()
    }

    #[test]
    fn a_value_stays_within_its_quotes() {
        let text = forged(LogFormat::Text);
        let (_, value) = text.rsplit_once(" user=").unwrap();
        assert_eq!(serde_json::from_str::<String>(value).unwrap(), FORGERY);
    }

    #[test]
    fn json_gives_back_what_was_logged() {
        let line: Value = serde_json::from_str(&forged(LogFormat::Json)).unwrap();
        assert_eq!([&line["message"], &line["user"], &line["level"]], [FORGERY, FORGERY, "WARN"]);
    }
}
