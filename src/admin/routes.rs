//! From a request to what it asks for.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use hyper::header::{ALLOW, LINK};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde_json::json;
use tokio::sync::Semaphore;

use super::reply::{Problem, Response, json, reply};
use super::{access, metrics};
use crate::base::{CoreId, GroupId, UserId};
use crate::control::{CallId, Control, Page};
use crate::shard::{CallSummary, GroupSummary};

/// The largest page, and the default.
const PAGE_ITEMS: usize = 10_000;

enum Route {
    Health,
    Metrics,
    Status,
    Workers,
    Users,
    Groups,
    Group(String),
    Calls,
    Reload,
    EndCall(String),
    ClearEmergency(String),
}

pub struct Router {
    control: Arc<Control>,
    /// The threads that may wait for workers. Scrapes have their own, so that no listing delays one.
    threads: Arc<Semaphore>,
    scrape_threads: Arc<Semaphore>,
}

impl Router {
    pub fn new(control: Arc<Control>) -> Router {
        Router { control, threads: Semaphore::new(4).into(), scrape_threads: Semaphore::new(2).into() }
    }

    pub async fn respond(&self, request: Parts) -> Response {
        self.dispatch(request).await.unwrap_or_else(Problem::response)
    }

    async fn dispatch(&self, request: Parts) -> Result<Response, Problem> {
        let route = Route::of(&request);
        // Probes seldom carry a token, and this answer tells nothing else.
        if !matches!(route, Ok(Route::Health)) {
            access::check(&request, self.control.directory().settings.admin.token.as_ref())?;
        }
        let route = route?;
        let threads = match route {
            Route::Health | Route::Status | Route::Workers => return route.serve(&self.control, ""),
            Route::Metrics => &self.scrape_threads,
            _ => &self.threads,
        };
        let (permit, control) = (threads.clone().acquire_owned().await, self.control.clone());
        let served = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            route.serve(&control, request.uri.query().unwrap_or(""))
        });
        served.await.map_err(|error| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, error))?
    }
}

impl Route {
    fn of(request: &Parts) -> Result<Route, Problem> {
        let decode = |segment| percent_decode_str(segment).decode_utf8_lossy().into_owned();
        let (method, route) = match Vec::from_iter(request.uri.path().split('/').skip(1))[..] {
            ["healthz"] => ("GET", Route::Health),
            ["metrics"] => ("GET", Route::Metrics),
            ["v1", "status"] => ("GET", Route::Status),
            ["v1", "workers"] => ("GET", Route::Workers),
            ["v1", "users"] => ("GET", Route::Users),
            ["v1", "groups"] => ("GET", Route::Groups),
            ["v1", "groups", id] => ("GET", Route::Group(decode(id))),
            ["v1", "groups", id, "emergency"] => ("DELETE", Route::ClearEmergency(decode(id))),
            ["v1", "calls"] => ("GET", Route::Calls),
            ["v1", "calls", id] => ("DELETE", Route::EndCall(decode(id))),
            ["v1", "reload"] => ("POST", Route::Reload),
            _ => return Err(not_found("no such route")),
        };
        if request.method == method || (method == "GET" && request.method == Method::HEAD) {
            return Ok(route);
        }
        Err(Problem::new(StatusCode::METHOD_NOT_ALLOWED, format!("this route takes {method}"))
            .with(ALLOW, method))
    }

    fn serve(self, control: &Control, query: &str) -> Result<Response, Problem> {
        let handle = &control.workers.handle;
        let group =
            |id: &str| control.group(id)?.ok_or_else(|| not_found("no such group is controlled here"));
        Ok(match self {
            Route::Health => {
                handle.cores().try_for_each(|core| control.workers.require_serving(core))?;
                reply(StatusCode::OK, "text/plain", "ok\n")
            }
            Route::Metrics => reply(StatusCode::OK, metrics::CONTENT_TYPE, metrics::render(control)),
            Route::Status => json(&control.status()),
            Route::Workers => json(&Vec::from_iter(handle.cores().map(|core| control.worker_status(core)))),
            Route::Users => paged("/v1/users", query, |from, limit| Ok(control.users(from, limit)?))?,
            Route::Groups => json(&Vec::from_iter(control.groups()?.into_iter().map(ListedGroup::from))),
            Route::Group(id) => json(&group(&id)?),
            Route::Calls => paged("/v1/calls", query, |from, limit| {
                let Page { items, next } = control.calls(from, limit)?;
                Ok(Page { items: Vec::from_iter(items.into_iter().map(ListedCall::from)), next })
            })?,
            Route::Reload => json(&control.reload()?),
            Route::EndCall(id) => match id.parse() {
                Ok(call) if control.end_call(call)? => json(&json!({ "ended": id })),
                _ => return Err(not_found("no such call")),
            },
            Route::ClearEmergency(id) => {
                json(&json!({ "cleared": control.clear_emergency(group(&id)?.id)? }))
            }
        })
    }
}

fn not_found(cause: &str) -> Problem {
    Problem::new(StatusCode::NOT_FOUND, cause)
}

/// Reads `from` and `limit`, and names the next page in a Link header (RFC 8288).
fn paged<T: Serialize, P: Default + Display + FromStr>(
    path: &str,
    query: &str,
    list: impl FnOnce(P, usize) -> Result<Page<T, P>, Problem>,
) -> Result<Response, Problem> {
    let bad = |cause: &str| Problem::new(StatusCode::BAD_REQUEST, cause);
    let (mut from, mut limit) = (P::default(), PAGE_ITEMS);
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        match parameter.split_once('=') {
            Some(("from", value)) => {
                from = value.parse().map_err(|_| bad("take from out of a Link header"))?
            }
            Some(("limit", value)) => match value.parse() {
                Ok(value @ 1..=PAGE_ITEMS) => limit = value,
                _ => return Err(bad(&format!("limit must be from 1 to {PAGE_ITEMS}"))),
            },
            _ => return Err(bad("the parameters are from and limit")),
        }
    }
    let page = list(from, limit)?;
    let mut response = json(&page.items);
    let link = page.next.map(|next| format!("<{path}?from={next}&limit={limit}>; rel=\"next\""));
    response.headers_mut().extend(link.and_then(|link| Some((LINK, link.try_into().ok()?))));
    Ok(response)
}

/// Without the talker, who changes by the second. The group's own route has that.
#[derive(Serialize)]
struct ListedGroup {
    id: GroupId,
    emergency: bool,
    imminent_peril: bool,
    participants: Vec<UserId>,
    affiliated: Vec<UserId>,
    alerts: Vec<UserId>,
}

impl From<GroupSummary> for ListedGroup {
    fn from(
        GroupSummary { id, emergency, imminent_peril, participants, affiliated, alerts, .. }: GroupSummary,
    ) -> Self {
        ListedGroup { id, emergency, imminent_peril, participants, affiliated, alerts }
    }
}

#[derive(Serialize)]
struct ListedCall {
    id: String,
    #[serde(flatten)]
    call: CallSummary,
}

impl From<CallSummary> for ListedCall {
    fn from(call: CallSummary) -> Self {
        ListedCall { id: CallId { core: CoreId(call.worker), key: call.key }.to_string(), call }
    }
}
