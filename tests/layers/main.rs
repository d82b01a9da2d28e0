//! Holds the source to the layout that `docs/architecture.md` describes.

mod rules;
mod source;

use source::Source;

#[test]
fn the_source_keeps_the_rules() {
    let source = Source::read().unwrap();
    assert_eq!(rules::breaches(&source), [""; 0]);
    for room in rules::layers().keys() {
        assert!(
            source.0.contains_key(&vec![room.clone()]),
            "{room} was not read"
        );
    }
}

#[test]
fn each_kind_of_breach_is_caught() {
    let cases = [
        (
            "saml/request.rs",
            "use crate::app::App;",
            "imports app from a layer above",
        ),
        (
            "store/apps.rs",
            "fn f() { g!(crate::access::open) }",
            "imports access from a layer above",
        ),
        ("audit/event.rs", "use crate::signin::Client;", "circle"),
        ("web/pages/login.rs", "use crate::web::flow;", "circle"),
        (
            "web/pages/login.rs",
            "fn f() { super::super::flow::respond() }",
            "circle",
        ),
        ("web/http/cookies.rs", "use super::Visit;", "circle"),
        ("store/sqlite.rs", "use super::{Store as Other};", "circle"),
        ("cli/keys.rs", "use crate::keys::rollover;", "touches keys"),
        (
            "web/pages/portal.rs",
            "fn f() { visit.service.store.revision() }",
            "touches store",
        ),
        (
            "web/health.rs",
            "fn f() { format!(\"{}\", service.directory.is_hanging()) }",
            "touches directory",
        ),
        (
            "daemon/tls.rs",
            "fn f() { let Service { keys, .. } = service; }",
            "touches the fields",
        ),
        (
            "claims/rule.rs",
            "fn f() { std::fs::read(path) }",
            "must be pure",
        ),
        (
            "signin/session/rules.rs",
            "fn f() { system::now() }",
            "must be pure",
        ),
        (
            "signin/queue.rs",
            "static COUNT: AtomicU64 = AtomicU64::new(0);",
            "state in a static",
        ),
        ("saml/binding.rs", "use quick_xml::Reader;", "XML library"),
    ];
    let source = Source::read().unwrap();
    for (file, code, expected) in cases {
        let breaches = rules::breaches(&source.with(file, code).unwrap());
        assert!(
            breaches.iter().any(|breach| breach.contains(expected)),
            "{code} in {file}: {breaches:?}"
        );
    }
}
