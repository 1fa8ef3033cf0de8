//! Borrowed parsers and writers for everything that crosses the network.
