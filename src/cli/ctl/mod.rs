//! `mcpttd ctl`: a client of the admin endpoint.

mod client;
mod table;

use std::error::Error;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;

use clap::{Args, Subcommand};
use hyper::Method;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::{Outcome, print};
use crate::directory::{Directory, Secret};
use crate::log::json_text;
use client::Client;
use table::{cell, columns, rows};

/// Not an option, which any user of the host could read in the list of processes.
const TOKEN_VARIABLE: &str = "MCPTTD_TOKEN";

#[derive(Args)]
#[command(after_help = "The token comes from the variable MCPTTD_TOKEN, or else from the configuration.")]
pub struct Arguments {
    /// The admin endpoint [default: that of --config, or 127.0.0.1:9060]
    #[arg(long, global = true, value_name = "ADDR")]
    admin: Option<SocketAddr>,
    /// The server's configuration, for its admin endpoint and token
    #[arg(short, long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    request: Request,
}

#[derive(Subcommand)]
enum Request {
    /// Show the server's state and totals
    Status,
    /// List the workers
    Workers,
    /// List the users, and whether each can be reached
    Users,
    /// List the groups that this server controls
    Groups,
    /// List the calls in progress
    Calls,
    /// Read the configuration again
    Reload,
    /// Release a call with BYE
    EndCall {
        /// As `ctl calls` shows it
        id: String,
    },
    /// End a group's emergency or imminent peril and its alerts, and tell its members
    ClearEmergency {
        /// The group's ID
        group: String,
    },
}

pub fn ctl(arguments: Arguments) -> Outcome {
    let (method, path) = arguments.request.route();
    let answer = arguments.client()?.fetch(method, path)?;
    print(if arguments.json { json_text(&format!("{answer:#}\n")) } else { arguments.request.show(&answer) })
}

impl Arguments {
    fn client(&self) -> Result<Client, Box<dyn Error>> {
        let configured =
            self.config.as_deref().map(Directory::load).transpose()?.map(|all| all.settings.admin);
        let mut address = match (self.admin, &configured) {
            (Some(address), _) => address,
            (None, Some(admin)) => admin
                .listen
                .filter(|address| address.port() != 0)
                .ok_or("the configuration names no port in admin.listen; give --admin")?,
            (None, None) => (Ipv4Addr::LOCALHOST, 9060).into(),
        };
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                Ipv6Addr::LOCALHOST.into()
            });
        }
        let token = std::env::var(TOKEN_VARIABLE).ok().filter(|token| !token.is_empty());
        Ok(Client {
            address,
            token: token.as_deref().map(Secret::new).or(configured.and_then(|admin| admin.token)),
        })
    }
}

impl Request {
    fn route(&self) -> (Method, String) {
        let encode = |id| utf8_percent_encode(id, NON_ALPHANUMERIC);
        match self {
            Request::Status => (Method::GET, "/v1/status".into()),
            Request::Workers => (Method::GET, "/v1/workers".into()),
            Request::Users => (Method::GET, "/v1/users".into()),
            Request::Groups => (Method::GET, "/v1/groups".into()),
            Request::Calls => (Method::GET, "/v1/calls".into()),
            Request::Reload => (Method::POST, "/v1/reload".into()),
            Request::EndCall { id } => (Method::DELETE, format!("/v1/calls/{}", encode(id))),
            Request::ClearEmergency { group } => {
                (Method::DELETE, format!("/v1/groups/{}/emergency", encode(group)))
            }
        }
    }

    fn show(&self, answer: &Value) -> String {
        match self {
            Request::Status => rows(
                answer,
                "state version pid uptime_seconds domain listen workers calls users groups store",
            ),
            Request::Workers => columns(
                answer,
                "worker cpu io state calls calls_started connections queue_depth busy_seconds",
            ),
            Request::Users => columns(answer, "id bound public_identity bindings affiliations"),
            Request::Groups => columns(answer, "id emergency imminent_peril participants affiliated alerts"),
            Request::Calls => columns(answer, "id role kind user with answered emergency seconds"),
            Request::Reload => {
                let mut text = format!(
                    "reloaded: {} users, {} groups\n",
                    cell(&answer["users"]),
                    cell(&answer["groups"])
                );
                for key in answer["needs_restart"].as_array().into_iter().flatten() {
                    text += &format!("warning: {} keeps its value until a restart\n", cell(key));
                }
                text
            }
            Request::EndCall { id } => format!("ended {id}\n"),
            Request::ClearEmergency { group } if answer["cleared"] == true => format!("cleared {group}\n"),
            Request::ClearEmergency { group } => {
                format!("{group} had no emergency, imminent peril or alert\n")
            }
        }
    }
}
