//! The directory layer.
