//! Prometheus metrics. Labels come from the configuration and from fixed lists, never from a visitor.

use std::sync::LazyLock;
use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::crypto::certificate;
use crate::service::Service;

type Labels = Vec<(&'static str, String)>;

static EVENTS: LazyLock<Family<Labels, Counter>> = LazyLock::new(Family::default);
static RESPONSES: LazyLock<Family<[(&str, u16); 1], Counter>> = LazyLock::new(Family::default);
static DURATIONS: LazyLock<Histogram> =
    LazyLock::new(|| Histogram::new(exponential_buckets(0.002, 2.0, 13)));

pub fn count_event(event: &str, app: &str, code: &str) {
    EVENTS
        .get_or_create(&vec![
            ("event", event.into()),
            ("app", app.into()),
            ("code", code.into()),
        ])
        .inc();
}

pub fn count_response(status: u16, took: Duration) {
    RESPONSES.get_or_create(&[("status", status)]).inc();
    DURATIONS.observe(took.as_secs_f64());
}

pub fn render(service: &Service) -> String {
    let (up, expiry) = (
        Family::<Labels, Gauge>::default(),
        Family::<Labels, Gauge>::default(),
    );
    for (url, outage) in service.directory.health() {
        up.get_or_create(&vec![("url", url)])
            .set(outage.is_none().into());
    }
    let signing = service.keys.all().map(|key| {
        (
            format!("{} key {}", key.state, key.id),
            key.certificate().clone(),
        )
    });
    let tls = service
        .config
        .operations
        .tls
        .as_ref()
        .and_then(|tls| Some(("tls".to_owned(), tls.read().ok()?.certificate)));
    for (name, certificate) in signing.chain(tls) {
        expiry
            .get_or_create(&vec![("certificate", name)])
            .set(certificate::expiry(&certificate).seconds());
    }
    let mut registry = Registry::with_prefix("hallpass");
    registry.register(
        "events",
        "Sign-ins, sign-outs, grants, refusals and administrative acts",
        EVENTS.clone(),
    );
    registry.register("http_responses", "Responses by status", RESPONSES.clone());
    registry.register("http_duration_seconds", "Time to answer", DURATIONS.clone());
    registry.register(
        "directory_up",
        "0 while a controller is being passed over",
        up,
    );
    registry.register(
        "certificate_expiry_seconds",
        "When a certificate expires, in Unix time",
        expiry,
    );
    let mut text = String::new();
    let _ = prometheus_client::encoding::text::encode(&mut text, &registry);
    text
}
