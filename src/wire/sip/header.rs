//! Header fields, the room that holds them, and look-up by name.

use std::mem::ManuallyDrop;

use arrayvec::ArrayVec;

use super::{HeaderName, MAX_HEADERS, ParseError, split_list, split_params};
use crate::wire::scan;

/// One header field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header<'a> {
    pub(super) name: HeaderName,
    pub(super) raw_name: &'a str,
    pub(super) value: &'a str,
}

impl<'a> Header<'a> {
    /// A filler for arrays of headers.
    pub const EMPTY: Self = Self::new(HeaderName::Other, "");

    pub const fn new(name: HeaderName, value: &'a str) -> Self {
        Self { name, raw_name: name.as_str(), value: value.trim_ascii() }
    }

    pub const fn name(&self) -> HeaderName {
        self.name
    }

    /// The name as the sender spelt it.
    pub const fn raw_name(&self) -> &'a str {
        self.raw_name
    }

    /// The value without the white space around it. It may still hold folds.
    pub const fn value(&self) -> &'a str {
        self.value
    }
}

/// Room for the header fields of one message. It lives on the stack and is not initialised, so making
/// one per message costs nothing.
#[derive(Debug, Default)]
pub struct HeaderSlots<'a> {
    // There is nothing to free, and without a destructor the slots may outlive the bytes that they
    // last pointed into.
    headers: ManuallyDrop<ArrayVec<Header<'a>, MAX_HEADERS>>,
}

impl<'a> HeaderSlots<'a> {
    #[inline]
    pub fn new() -> Self {
        Self { headers: ManuallyDrop::new(ArrayVec::new()) }
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.headers.clear();
    }

    #[inline]
    pub(super) fn push(&mut self, header: Header<'a>) -> Result<(), ParseError> {
        self.headers.try_push(header).map_err(|_| ParseError::TooManyHeaders)
    }

    #[inline]
    pub(super) fn filled(&self) -> &[Header<'a>] {
        &self.headers
    }
}

/// The header fields of a message, in their order.
#[derive(Clone, Copy, Debug, Default)]
pub struct Headers<'a> {
    fields: &'a [Header<'a>],
    /// The bit of each name that occurs, so that asking for an absent one seldom needs a search.
    present: u64,
}

impl<'a> Headers<'a> {
    #[inline]
    pub fn new(fields: &'a [Header<'a>]) -> Self {
        Self { fields, present: fields.iter().fold(0, |present, field| present | field.name.bit()) }
    }

    #[inline]
    pub fn contains(&self, name: HeaderName) -> bool {
        self.get(name).is_some()
    }

    /// The value of the first field with this name.
    #[inline]
    pub fn get(&self, name: HeaderName) -> Option<&'a str> {
        self.all(name).next()
    }

    /// The value of each field with this name.
    #[inline]
    pub fn all(&self, name: HeaderName) -> impl DoubleEndedIterator<Item = &'a str> + Clone + use<'a> {
        let fields = if self.present & name.bit() != 0 { self.fields } else { &[] };
        fields.iter().filter(move |field| field.name == name).map(|field| field.value)
    }

    /// Each comma-separated element of each field with this name (RFC 3261 §7.3.1).
    #[inline]
    pub fn list(&self, name: HeaderName) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.all(name).flat_map(split_list)
    }

    /// The first of [`list`](Self::list).
    #[inline]
    pub(crate) fn first_of_list(&self, name: HeaderName) -> Option<&'a str> {
        let is_single = |value: &&str| !value.is_empty() && scan::first::<b','>(value.as_bytes()).is_none();
        self.get(name).filter(is_single).or_else(|| self.list(name).next())
    }

    /// Whether an element of the list is `token`, ignoring case and the element's parameters.
    pub fn has_token(&self, name: HeaderName, token: &str) -> bool {
        let is_token = |element: &str| split_params(element).0.eq_ignore_ascii_case(token);
        let may_list = |value: &&str| value.len() >= token.len();
        self.all(name).filter(may_list).any(|value| value == token || split_list(value).any(is_token))
    }

    pub fn iter(&self) -> std::slice::Iter<'a, Header<'a>> {
        self.fields.iter()
    }
}
