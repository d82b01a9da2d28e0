//! The security page names only tests that exist.

use std::fs;

#[test]
fn every_test_on_the_security_page_exists() {
    let files = fs::read_dir("tests").unwrap().filter_map(|entry| fs::read_to_string(entry.unwrap().path()).ok());
    let (suite, page): (String, _) = (files.collect(), fs::read_to_string("docs/security.md").unwrap());
    let named: Vec<&str> = page.split('`').filter(|quoted| quoted.starts_with("test_")).collect();
    assert!(!named.is_empty());
    for name in named {
        assert!(suite.contains(&format!("def {name}(")), "{name}");
    }
}
