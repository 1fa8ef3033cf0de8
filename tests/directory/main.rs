//! Configuration, provisioning documents and the commands that need no running server.

mod commands;
mod documents;
mod faults;
mod settings;
mod site;
mod spellings;
mod tune;
mod users_and_groups;
