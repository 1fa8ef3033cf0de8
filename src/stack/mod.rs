//! The stack layer.
