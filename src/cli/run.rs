//! `mcpttd run`.

use std::path::Path;

use super::Outcome;
use crate::directory::Directory;
use crate::server::Server;

pub fn run(config: Option<&Path>) -> Outcome {
    let directory = config.map_or_else(|| Ok(Directory::example()), Directory::load)?;
    tracing_subscriber::fmt()
        .with_max_level(directory.settings.log.level)
        .with_writer(std::io::stderr)
        .init();
    Ok(Server::launch(directory)?.wait()?)
}
