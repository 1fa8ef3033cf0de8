//! Floor control packets (TS 24.380 clause 8).
