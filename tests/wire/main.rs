//! The wire formats, through their parsers and writers.

mod xml;
