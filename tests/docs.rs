//! The security page names only tests that exist.

use std::path::Path;
use std::{fs, io};

/// The text of every Python file beneath a folder.
fn python_source(folder: &Path) -> io::Result<String> {
    let mut source = String::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            source += &python_source(&path)?;
        } else if path.extension().is_some_and(|ending| ending == "py") {
            source += &fs::read_to_string(path)?;
        }
    }
    Ok(source)
}

#[test]
fn every_test_on_the_security_page_exists() {
    let suite = python_source(Path::new("tests")).unwrap();
    let page = fs::read_to_string("docs/security.md").unwrap();
    let named: Vec<&str> = page
        .split('`')
        .filter(|quoted| quoted.starts_with("test_"))
        .collect();
    assert!(!named.is_empty());
    for name in named {
        assert!(suite.contains(&format!("def {name}(")), "{name}");
    }
}
