//! The page, `/metrics` and `/healthz`. Only the emergency stop changes the gateway.

use std::net::{IpAddr, SocketAddr, TcpListener};
use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, HOST, ORIGIN, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use devsgw_codecs::Picture;
use serde_json::{Value as Json, json};

use super::history::History;
use super::{metrics, pictures};
use crate::plan::Port;
use crate::router::feed::{Happening, Sample};
use crate::runtime::{Gateway, Live};

macro_rules! assets {
    ($($name:literal $kind:literal,)*) => { &[$(($name, concat!($kind, "; charset=utf-8"), include_str!(concat!("page/", $name)))),*] };
}
const ASSETS: &[(&str, &str, &str)] = assets![
    "index.html" "text/html",
    "style.css" "text/css",
    "main.js" "text/javascript",
    "draw.js" "text/javascript",
    "diagram.js" "text/javascript",
    "layout.js" "text/javascript",
    "arena.js" "text/javascript",
    "pictures.js" "text/javascript",
    "plot.js" "text/javascript",
    "sequence.js" "text/javascript",
    "tables.js" "text/javascript",
    "safety.js" "text/javascript",
];

struct Site {
    live: Arc<Live>,
    title: String,
    /// The host name that the user gave, if any.
    host: String,
    history: History,
}

type Shared = State<Arc<Site>>;

/// Must be called within a Tokio runtime.
pub fn serve(
    listener: TcpListener,
    host: &str,
    live: &Arc<Live>,
    title: String,
) -> std::io::Result<SocketAddr> {
    let site = Arc::new(Site {
        live: live.clone(),
        title,
        host: host.to_owned(),
        history: History::default(),
    });
    let app = Router::new()
        .route("/", get(|| asset(Path("index.html".into()))))
        .route("/healthz", get(health))
        .route("/metrics", get(metrics))
        .route("/state", get(state))
        .route("/motion/{cursor}", get(motion))
        .route("/picture/{key}", get(picture))
        .route("/hold", post(hold))
        .route("/release", post(release))
        .route("/{name}", get(asset))
        .layer(from_fn_with_state(site.clone(), guard))
        .with_state(site);
    listener.set_nonblocking(true)?;
    let (address, listener) =
        (listener.local_addr()?, tokio::net::TcpListener::from_std(listener)?);
    tokio::spawn(axum::serve(listener, app).into_future());
    Ok(address)
}

/// A web site can point a name of its own at this machine; it cannot make that name an address.
async fn guard(State(site): Shared, request: Request, next: Next) -> Response {
    let header =
        request.headers().get(HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let host = header
        .rsplit_once(':')
        .filter(|(_, port)| port.parse::<u16>().is_ok())
        .map_or(header, |(host, _)| host);
    let is_named = ["localhost", &site.host].iter().any(|known| host.eq_ignore_ascii_case(known));
    if !is_named && host.trim_matches(['[', ']']).parse::<IpAddr>().is_err() {
        return (
            StatusCode::FORBIDDEN,
            "use an IP address, localhost, or the name given to --ui\n",
        )
            .into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (CONTENT_SECURITY_POLICY, "default-src 'self'; img-src data:; frame-ancestors 'none'"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn asset(Path(name): Path<String>) -> Result<impl IntoResponse, StatusCode> {
    let (_, kind, text) =
        ASSETS.iter().find(|(known, ..)| *known == name).ok_or(StatusCode::NOT_FOUND)?;
    Ok(([(CONTENT_TYPE, *kind)], *text))
}

type Answer = (StatusCode, String);

fn broke() -> Answer {
    (StatusCode::SERVICE_UNAVAILABLE, "the gateway broke\n".into())
}

fn lines_or_ok(troubles: &[String]) -> Answer {
    match troubles {
        [] => (StatusCode::OK, "ok\n".into()),
        _ => (StatusCode::SERVICE_UNAVAILABLE, troubles.join("\n") + "\n"),
    }
}

async fn health(State(site): Shared) -> Answer {
    site.live.with(Gateway::troubles).map_or_else(broke, |troubles| lines_or_ok(&troubles))
}

/// Another site's page can make a browser post here, but neither with a header of its choice,
/// which needs a consent that is never given, nor under this origin.
fn require_own_page(headers: &HeaderMap) -> Result<(), Answer> {
    let text = |name| headers.get(name).map(|it| it.to_str().unwrap_or_default());
    let is_own = text(ORIGIN)
        .is_none_or(|origin| origin.split_once("://").map(|(_, host)| host) == text(HOST));
    if is_own && headers.contains_key("x-devsgw") {
        return Ok(());
    }
    Err((
        StatusCode::FORBIDDEN,
        "only this page may do that, or a program that sends `X-Devsgw: 1`\n".into(),
    ))
}

async fn hold(State(site): Shared, headers: HeaderMap) -> Result<Answer, Answer> {
    require_own_page(&headers)?;
    let undelivered = tokio::task::spawn_blocking(move || site.live.hold()).await;
    Ok(lines_or_ok(&undelivered.ok().flatten().ok_or_else(broke)?))
}

async fn release(State(site): Shared, headers: HeaderMap) -> Result<Answer, Answer> {
    require_own_page(&headers)?;
    let was_held = site.live.release().ok_or_else(broke)?;
    Ok(if was_held { lines_or_ok(&[]) } else { (StatusCode::CONFLICT, "nothing is held\n".into()) })
}

async fn metrics(State(site): Shared) -> Result<impl IntoResponse, StatusCode> {
    let status = site.live.with(Gateway::full_status).unwrap_or_default();
    let text = metrics::render(&status).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok(([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}

/// What changes slowly: the structure and the counts.
async fn state(State(site): Shared) -> Result<impl IntoResponse, StatusCode> {
    let look = |gateway: &mut Gateway| {
        let on: Vec<_> =
            gateway.plan.couplings.keys().map(|index| gateway.router.is_on(index)).collect();
        (
            gateway.status(),
            gateway.plan.clone(),
            on,
            gateway.router.counters.recent_refusals.clone(),
        )
    };
    let (status, plan, on, refusals) =
        site.live.with(look).ok_or(StatusCode::SERVICE_UNAVAILABLE)?;
    let arrow = |from: &Port, to: &Port, steps: &[String], on: bool| json!({"from": [from.component, from.name], "to": [to.component, to.name], "steps": steps, "on": on});
    let own = plan.couplings.iter().zip(on).flat_map(|(coupling, on)| {
        let to = &plan.inputs[coupling.to];
        // What is forwarded to another node is drawn as that node's coupling.
        let from = coupling.from.iter().filter(|_| !plan.components[to.component].is_node);
        let plan = &plan;
        from.map(move |from| arrow(&plan.outputs[*from].port, &to.port, &coupling.labels, on))
    });
    let others = plan.network.couplings.iter().map(|it| arrow(&it.from, &it.to, &it.labels, true));
    let couplings = own.chain(others);
    let refusals = refusals
        .into_iter()
        .map(|(at, refusal)| Sample { at, what: Happening::Refusal(refusal) }.json());
    let state = json!({
        "title": site.title,
        "notes": status.components.iter().map(|component| Json::from(component.notes())).collect::<Json>(),
        "status": status,
        "couplings": couplings.collect::<Json>(),
        "refusals": refusals.filter_map(|line| serde_json::from_str::<Json>(&line).ok()).collect::<Json>(),
    });
    Ok(([(CONTENT_TYPE, "application/json")], state.to_string()))
}

/// What changes fast: the messages since the last request, the arena, and which pictures there are.
async fn motion(
    State(site): Shared,
    Path(cursor): Path<u64>,
) -> Result<impl IntoResponse, StatusCode> {
    let (samples, cursor, skipped) = site.history.since(cursor, &site.live);
    let (time, arena, pictures) = site
        .live
        .with(|it| (it.router.now().as_secs_f64(), it.snapshot(), pictures::list(it)))
        .ok_or(StatusCode::SERVICE_UNAVAILABLE)?;
    let (samples, arena, pictures) = (samples.join(","), json!(arena), json!(pictures));
    let body = format!(
        r#"{{"time":{time},"cursor":{cursor},"skipped":{skipped},"samples":[{samples}],"arena":{arena},"pictures":{pictures}}}"#
    );
    Ok(([(CONTENT_TYPE, "application/json")], body))
}

/// A port's latest pixels, or no content if its latest value is no whole picture.
async fn picture(State(site): Shared, Path(key): Path<String>) -> Result<Response, StatusCode> {
    let value =
        site.live.with(|it| pictures::latest(it, &key)).ok_or(StatusCode::SERVICE_UNAVAILABLE)?;
    let Some(picture) = value.as_ref().and_then(Picture::of) else {
        return Ok(StatusCode::NO_CONTENT.into_response());
    };
    let size = [("x-width", picture.width), ("x-height", picture.height)];
    Ok((size, picture.data.to_vec()).into_response())
}
