//! Imports point down the layers that `src/lib.rs` lists, never up or in a circle, and the core does no I/O.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::{fs, io};

const CORE: usize = 3;

/// A module's source without its tests.
fn source(path: &Path) -> io::Result<String> {
    if path.is_dir() {
        return fs::read_dir(path)?
            .map(|entry| source(&entry?.path()))
            .collect();
    }
    let text = if path.ends_with("tests.rs") {
        String::new()
    } else {
        fs::read_to_string(path.with_extension("rs"))?
    };
    Ok(text
        .split("#[cfg(test)]\nmod tests {")
        .next()
        .unwrap_or_default()
        .to_owned())
}

fn modules() -> io::Result<BTreeMap<String, (usize, String)>> {
    let mut modules = BTreeMap::new();
    let list = fs::read_to_string("src/lib.rs")?;
    for (layer, block) in list
        .split("\n\n")
        .filter(|block| block.starts_with("// "))
        .enumerate()
    {
        for name in block
            .lines()
            .filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'))
        {
            let folder = Path::new("src").join(name);
            let files = if folder.is_dir() {
                rust_files(&folder)?
            } else {
                source(&folder)?
            };
            modules.insert(name.to_owned(), (layer, files));
        }
    }
    Ok(modules)
}

fn rust_files(folder: &Path) -> io::Result<String> {
    let paths = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths
        .iter()
        .filter(|path| path.extension().is_none_or(|ending| ending == "rs"))
        .map(|path| source(path))
        .collect()
}

fn imports(text: &str) -> BTreeSet<&str> {
    let lists = text
        .split("crate::")
        .skip(1)
        .flat_map(|rest| match rest.strip_prefix('{') {
            Some(list) => list
                .split('}')
                .next()
                .unwrap_or_default()
                .split(',')
                .collect(),
            None => vec![rest],
        });
    lists
        .filter_map(|path| {
            path.trim()
                .split(|c: char| !c.is_alphanumeric() && c != '_')
                .next()
        })
        .collect()
}

#[test]
fn imports_point_down_and_never_in_a_circle() {
    let mut modules = modules().unwrap();
    assert_eq!(modules["saml"].0, CORE);
    for (name, (layer, text)) in &modules {
        for imported in imports(text)
            .into_iter()
            .filter(|imported| modules.contains_key(*imported))
        {
            assert!(
                modules[imported].0 >= *layer,
                "{name} imports {imported} from a layer above"
            );
        }
    }
    while !modules.is_empty() {
        let left: BTreeSet<String> = modules.keys().cloned().collect();
        modules.retain(|name, (_, text)| {
            imports(text)
                .iter()
                .any(|other| other != name && left.contains(*other))
        });
        assert!(modules.len() < left.len(), "a circle among {left:?}");
    }
}

#[test]
fn the_core_does_no_io_and_xml_libraries_stay_in_xml() {
    for (name, (layer, text)) in modules().unwrap() {
        for word in [
            "std::fs",
            "std::env",
            "TcpStream",
            "::now()",
            "rand_bytes",
            "tracing::",
            ".await",
        ] {
            assert!(layer != CORE || !text.contains(word), "{name} uses {word}");
        }
        for library in ["uppsala", "bergshamra", "quick_xml"] {
            assert!(
                name == "xml" || !text.contains(library),
                "{name} uses {library}"
            );
        }
    }
}
