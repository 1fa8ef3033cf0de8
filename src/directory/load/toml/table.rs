//! Typed access to parsed TOML, where every value knows its place.
//!
//! Deserialising with serde would lose the key of a faulty value, and quote it even if it is a secret.

use std::fmt::Display;
use std::hash::Hash;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use toml::de::{DeTable, DeValue};

use crate::base::Map;
use crate::directory::load::Result;
use crate::directory::load::source::{Place, Placed, Source};
use crate::directory::load::syntax::{self, Parsed};
use crate::directory::{ConfigError, Secret};

pub type Keys = &'static [&'static str];

/// A table that holds only known keys. One that the file leaves out reads as empty.
#[derive(Clone, Copy)]
pub struct Table<'s> {
    entries: Option<&'s DeTable<'s>>,
    place: Place<'s>,
}

impl<'s> Table<'s> {
    pub fn root(source: &'s Source, entries: &'s DeTable<'s>, keys: &[Keys]) -> Result<Table<'s>> {
        Table { entries: Some(entries), place: source.at(0) }.holding_only(keys)
    }

    fn holding_only(self, keys: &[Keys]) -> Result<Table<'s>> {
        let known = keys.iter().copied().flatten().copied();
        let unknown = self.fields().filter(|field| !known.clone().any(|key| key == field.place.key));
        match unknown.min_by_key(|field| field.place.offset) {
            Some(Field { place, .. }) => {
                Err(place.error(format!("unknown key{}", syntax::advice(place.key, known))))
            }
            None => Ok(self),
        }
    }

    fn fields(self) -> impl Iterator<Item = Field<'s>> {
        self.entries.into_iter().flatten().map(move |(key, value)| Field {
            value: Some(value.get_ref()),
            place: Place { offset: key.span().start, key: key.get_ref(), ..self.place },
        })
    }

    pub fn get(self, key: &'static str) -> Field<'s> {
        let absent = Field { value: None, place: Place { key, ..self.place } };
        self.fields().find(|field| field.place.key == key).unwrap_or(absent)
    }

    /// The places of those of `keys` that are present, in the file's order.
    pub fn given(self, keys: &[&str]) -> Vec<Place<'s>> {
        let mut places: Vec<_> =
            self.fields().map(|field| field.place).filter(|at| keys.contains(&at.key)).collect();
        places.sort_by_key(|place| place.offset);
        places
    }

    /// Refuses any of `others` beside `key`.
    pub fn exclude(self, key: &'static str, others: &[&str], reason: &str) -> Result<()> {
        match self.get(key).value.and_then(|_| self.given(others).first().copied()) {
            Some(other) => Err(other.error(format!("conflicts with `{key}`: {reason}"))),
            None => Ok(()),
        }
    }
}

/// A key's value, or its absence. Each reader gives `None` for an absent one.
#[derive(Clone, Copy)]
pub struct Field<'s> {
    value: Option<&'s DeValue<'s>>,
    pub place: Place<'s>,
}

impl<'s> Field<'s> {
    pub fn is_given(self) -> bool {
        self.value.is_some()
    }

    pub fn error(self, cause: impl Display) -> ConfigError {
        self.place.error(cause)
    }

    /// The value as `pick` finds it. A value of another type is named by its type alone.
    fn typed<T>(self, wanted: &str, pick: impl FnOnce(&'s DeValue<'s>) -> Option<T>) -> Result<Option<T>> {
        let fault =
            |value: &DeValue<'_>| self.error(format!("expected {wanted}, found a TOML {}", value.type_str()));
        self.value.map(|value| pick(value).ok_or_else(|| fault(value))).transpose()
    }

    pub fn flag(self) -> Result<Option<bool>> {
        self.typed("true or false, without quotes", DeValue::as_bool)
    }

    pub fn number<T: TryFrom<i128> + PartialOrd + Display>(
        self,
        range: RangeInclusive<T>,
    ) -> Result<Option<T>> {
        let Some(integer) = self.typed("a whole number, without quotes", DeValue::as_integer)? else {
            return Ok(None);
        };
        let number = i128::from_str_radix(integer.as_str(), integer.radix()).ok();
        syntax::in_range(number, range, &integer.to_string()).map(Some).map_err(|cause| self.error(cause))
    }

    pub fn parse<T>(self, parse: impl FnOnce(&'s str) -> Parsed<T>) -> Result<Option<T>> {
        let text = match self.value {
            // No notation of ours is a bare number, but its parser can say best what is missing.
            Some(DeValue::Integer(number)) if number.radix() == 10 => Some(number.as_str()),
            _ => self.typed("text in quotes", DeValue::as_str)?,
        };
        text.map(|text| parse(syntax::trim(text)).map_err(|cause| self.error(cause))).transpose()
    }

    /// `default` is written as the file would write it.
    pub fn parse_or<T>(self, default: &str, parse: impl Fn(&str) -> Parsed<T>) -> Result<T> {
        self.parse(&parse)?.map_or_else(|| parse(default).map_err(|cause| self.error(cause)), Ok)
    }

    pub fn placed<T>(self, parse: impl FnOnce(&'s str) -> Parsed<T>) -> Result<Option<Placed<'s, T>>> {
        Ok(self.parse(parse)?.map(|value| self.place.holds(value)))
    }

    pub fn require<T>(self, parse: impl FnOnce(&'s str) -> Parsed<T>) -> Result<Placed<'s, T>> {
        self.placed(parse)?.ok_or_else(|| self.error("this key is required"))
    }

    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<Option<T>> {
        self.parse(|text| syntax::choice(text, choices))
    }

    pub fn path(self) -> Result<Option<PathBuf>> {
        self.parse(|text| match text {
            "" => Err("expected a path; leave the key out for none".into()),
            path => Ok(self.place.source.resolve(path)),
        })
    }

    /// Taken exactly as written, spaces included.
    pub fn secret(self) -> Result<Option<Secret>> {
        match self.typed("text in quotes", DeValue::as_str)? {
            Some("") => Err(self.error("is empty; leave the key out for none")),
            text => Ok(text.map(Secret::new)),
        }
    }

    /// The elements of an array. A lone value stands for an array of one.
    pub fn items(self) -> Vec<Field<'s>> {
        let Some(DeValue::Array(array)) = self.value else {
            return self.value.map(|_| self).into_iter().collect();
        };
        let place = |offset| Place { offset, ..self.place };
        array
            .iter()
            .map(|item| Field { value: Some(item.get_ref()), place: place(item.span().start) })
            .collect()
    }

    /// An array in which nothing repeats. An absent one is empty.
    pub fn list<T>(self, parse: impl Fn(&'s str) -> Parsed<T>) -> Result<Vec<Placed<'s, T>>>
    where
        T: Display + Eq + Hash,
    {
        distinct(self.items().into_iter().map(|item| item.require(&parse)).collect::<Result<_>>()?)
    }

    pub fn table(self, keys: &[Keys]) -> Result<Table<'s>> {
        let entries = self.typed("a table, headed by its name in single brackets", DeValue::as_table)?;
        Table { entries, place: Place { table: self.place.key, key: "", ..self.place } }.holding_only(keys)
    }

    pub fn tables(self, keys: &[Keys]) -> impl Iterator<Item = Result<Table<'s>>> {
        self.items().into_iter().map(move |item| {
            item.typed("tables, each headed by the name in double brackets", DeValue::as_table)?;
            item.table(keys)
        })
    }

    /// A table whose keys are data, of which none repeats.
    pub fn pairs<K>(self, parse: impl Fn(&str) -> Parsed<K>) -> Result<Vec<(Placed<'s, K>, Field<'s>)>>
    where
        K: Display + Eq + Hash,
    {
        let entries = self.typed("a table such as { \"sip:name@example.org\" = … }", DeValue::as_table)?;
        let (mut keys, mut values) = (Vec::new(), Vec::new());
        for field in (Table { entries, place: self.place }).fields() {
            let place = Place { key: self.place.key, ..field.place };
            keys.push(place.holds(parse(syntax::trim(field.place.key)).map_err(|cause| place.error(cause))?));
            values.push(Field { place, ..field });
        }
        Ok(distinct(keys)?.into_iter().zip(values).collect())
    }
}

pub fn distinct<T: Display + Eq + Hash>(items: Vec<Placed<'_, T>>) -> Result<Vec<Placed<'_, T>>> {
    let mut seen = Map::default();
    for item in &items {
        if let Some(first) = seen.insert(&item.value, item.place) {
            return Err(item.repeats(first));
        }
    }
    drop(seen);
    Ok(items)
}
