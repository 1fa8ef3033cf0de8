//! JSON as aligned text. `keys` are separated by spaces.

use serde_json::Value;

use crate::log::plain_text;

/// An array of objects, one to a line. A list within one is shown by its length.
pub fn columns(objects: &Value, keys: &str) -> String {
    let brief = |value: &Value| value.as_array().map_or_else(|| cell(value), |list| list.len().to_string());
    let heading = keys.split(' ').map(str::to_uppercase).collect();
    let objects = objects.as_array().into_iter().flatten();
    let lines = objects.map(|object| keys.split(' ').map(|key| brief(&object[key])).collect());
    align(std::iter::once(heading).chain(lines).collect())
}

/// One object, a key to a line.
pub fn rows(object: &Value, keys: &str) -> String {
    align(keys.split(' ').map(|key| vec![key.into(), cell(&object[key])]).collect())
}

/// It may be a peer's text.
pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::Bool(true) => "yes".into(),
        Value::Bool(false) => "no".into(),
        Value::String(text) => plain_text(text),
        Value::Array(items) => Vec::from_iter(items.iter().map(cell)).join(", "),
        other => plain_text(&other.to_string()),
    }
}

/// A cell wider than this pushes its own line out, and no other.
const MAX_WIDTH: usize = 60;

fn align(lines: Vec<Vec<String>>) -> String {
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count().min(MAX_WIDTH)).max();
    let widths = Vec::from_iter((0..lines.first().map_or(0, Vec::len)).filter_map(width));
    let pad = |line: &Vec<String>| {
        let cells: String =
            line.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        format!("{}\n", cells.trim_end())
    };
    lines.iter().map(pad).collect()
}
