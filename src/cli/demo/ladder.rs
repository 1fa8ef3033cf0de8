//! Draws steps as arrows between the server's line and each party's.

use super::client::{Direction, Plane, Step};

pub const LEGEND: &str = "Each arrow is traffic on a real socket: ──── SIP, ···· floor control and speech.";

const WIDTH: usize = 96;
const SERVER_COLUMN: usize = 48;
const PARTY_COLUMNS: [usize; 4] = [5, 21, 75, 91];
/// Labels stand next to the server, where no line crosses them.
const LABEL_ROOM: usize = PARTY_COLUMNS[2] - SERVER_COLUMN;

pub struct Ladder {
    parties: [String; 4],
}

impl Ladder {
    pub fn new(parties: [String; 4]) -> Ladder {
        Ladder { parties }
    }

    pub fn draw(&self, steps: &[Step]) -> String {
        let mut names = Row::blank();
        self.columns().for_each(|(name, column)| names.centre(column, name));
        let rows = [names].into_iter().chain(steps.iter().map(|step| self.arrow(step)));
        rows.map(|row| String::from_iter(row.0).trim_end().to_owned() + "\n").collect()
    }

    fn columns(&self) -> impl Iterator<Item = (&str, usize)> {
        self.parties.iter().map(String::as_str).zip(PARTY_COLUMNS).chain([("mcpttd", SERVER_COLUMN)])
    }

    fn arrow(&self, step: &Step) -> Row {
        let mut row = Row::blank();
        self.columns().for_each(|(_, column)| row.0[column] = '│');
        let Some((_, party)) = self.columns().find(|(name, _)| *name == step.client) else { return row };
        let (left, right) = (party.min(SERVER_COLUMN) + 1, party.max(SERVER_COLUMN) - 1);
        row.0[left..=right].fill(if step.plane == Plane::Media { '·' } else { '─' });
        let on_the_left = party < SERVER_COLUMN;
        if on_the_left == (step.direction == Direction::Sent) {
            row.0[right] = '>';
        } else {
            row.0[left] = '<';
        }
        let middle =
            if on_the_left { SERVER_COLUMN - LABEL_ROOM / 2 } else { SERVER_COLUMN + LABEL_ROOM / 2 };
        let label: String = step.label.chars().take(LABEL_ROOM - 6).collect();
        row.centre(middle, &format!(" {label} "));
        row
    }
}

struct Row([char; WIDTH]);

impl Row {
    fn blank() -> Row {
        Row([' '; WIDTH])
    }

    fn centre(&mut self, column: usize, text: &str) {
        let cells = self.0.iter_mut().skip(column.saturating_sub(text.chars().count() / 2));
        cells.zip(text.chars()).for_each(|(cell, character)| *cell = character);
    }
}
