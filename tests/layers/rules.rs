//! The rules of the layout. Each returns a sentence for every place that breaks it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use crate::source::{ItemPath, Module, Source};

/// What the entry layer must leave to the use cases. Each is a room, and a field of `Service`.
const INSIDES: [&str; 4] = ["store", "keys", "directory", "catalogue"];
const INSIDE_TYPES: [&str; 5] = ["Store", "Statement", "Keyring", "MasterKey", "Directory"];
const XML_LIBRARIES: [&str; 4] = ["uppsala", "bergshamra_c14n", "bergshamra_xml", "quick_xml"];
/// Signs of I/O, of the clock, or of randomness.
const EFFECTS: [&[&str]; 9] = [
    &["std", "::", "fs"],
    &["std", "::", "env"],
    &["TcpStream"],
    &["::", "now"],
    &["elapsed"],
    &["rand_bytes"],
    &["system", "::"],
    &["tracing"],
    &["await"],
];

/// A room's place in `src/lib.rs`: how far down its layer is, and the comment that heads that layer.
pub type Layers = BTreeMap<String, (usize, String)>;

/// Reads the layers from `src/lib.rs`.
pub fn layers() -> Layers {
    let mut layers = Layers::new();
    let blocks = include_str!("../../src/lib.rs").split("\n\n");
    for (depth, block) in blocks
        .filter_map(|block| block.strip_prefix("// "))
        .enumerate()
    {
        for room in block
            .lines()
            .filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'))
        {
            layers.insert(room.to_owned(), (depth, block.to_owned()));
        }
    }
    layers
}

/// Every breach of every rule.
pub fn breaches(source: &Source) -> Vec<String> {
    let layers = layers();
    let mut found = circles(source);
    for (path, module) in &source.0 {
        let Some((room, (depth, heading))) =
            path.first().and_then(|room| layers.get_key_value(room))
        else {
            found.push(format!("{path:?} is in no layer of src/lib.rs"));
            continue;
        };
        let rooms_named = source.rooms_named_by(path);
        let mut faults = Vec::new();
        for other in &rooms_named {
            if layers
                .get(other)
                .is_some_and(|(other_depth, _)| other_depth < depth)
            {
                faults.push(format!("imports {other} from a layer above"));
            }
        }
        if heading.starts_with("Entry") {
            faults.extend(insides_touched(module, &rooms_named));
        }
        if heading.starts_with("Core") || path.last().is_some_and(|name| name == "rules") {
            let effects = EFFECTS.iter().filter(|effect| module.has(effect));
            faults.extend(
                effects.map(|effect| format!("must be pure, and uses {}", effect.concat())),
            );
        }
        if ["signin", "access", "web"].contains(&room.as_str()) && has_mutable_static(module) {
            faults.push("keeps state in a static".into());
        }
        if room != "xml" && XML_LIBRARIES.iter().any(|library| module.has(&[library])) {
            faults.push("names an XML library".into());
        }
        found.extend(
            faults
                .iter()
                .map(|fault| format!("{} {fault}", path.join("::"))),
        );
    }
    found
}

/// Circles among the rooms, and among the files of any room.
fn circles(source: &Source) -> Vec<String> {
    let mut rooms: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    let mut files: BTreeMap<ItemPath, BTreeSet<ItemPath>> = BTreeMap::new();
    for path in source.0.keys() {
        let room = path.first().cloned().unwrap_or_default();
        rooms
            .entry(room)
            .or_default()
            .extend(source.rooms_named_by(path));
        files.insert(path.clone(), source.files_used_by(path));
    }
    circle_in(rooms)
        .into_iter()
        .chain(circle_in(files))
        .collect()
}

/// Takes away whatever imports nothing or is imported by nothing, until only circles are left.
fn circle_in<T: Ord + Clone + Debug>(mut imports: BTreeMap<T, BTreeSet<T>>) -> Option<String> {
    loop {
        let left: BTreeSet<T> = imports.keys().cloned().collect();
        let imported: BTreeSet<T> = imports.values().flatten().cloned().collect();
        imports.retain(|name, others| imported.contains(name) && !others.is_disjoint(&left));
        if imports.len() == left.len() {
            return (!left.is_empty()).then(|| format!("there is a circle among {left:?}"));
        }
    }
}

fn insides_touched(module: &Module, rooms_named: &BTreeSet<String>) -> Vec<String> {
    let mut touched: Vec<&str> = INSIDES
        .into_iter()
        .filter(|room| rooms_named.contains(*room))
        .collect();
    touched.extend(INSIDE_TYPES.into_iter().filter(|name| module.has(&[name])));
    for window in module.tokens.windows(4) {
        let [owner, dot, field, after] = window else {
            continue;
        };
        // Settings and flags may be called `directory` too, and `.keys()` is a map's.
        let is_field_of_service =
            dot == "." && after != "Parenthesis" && owner != "config" && owner != "options";
        if is_field_of_service && INSIDES.contains(&field.as_str()) {
            touched.push(field);
        }
    }
    let takes_service_apart = |window: &[String]| matches!(window, [before, name, after] if before != ">" && name == "Service" && after == "Brace");
    if module.tokens.windows(3).any(takes_service_apart) {
        touched.push("the fields of Service");
    }
    touched
        .iter()
        .map(|inside| format!("is an entry, and touches {inside}"))
        .collect()
}

fn has_mutable_static(module: &Module) -> bool {
    let can_change = |token: &String| {
        ["Mutex", "RwLock", "Atomic", "Semaphore", "Cell"]
            .iter()
            .any(|kind| token.contains(kind))
    };
    // What follows `'static` is a type, and not a declaration.
    let starts =
        module.tokens.windows(2).enumerate().filter(
            |(_, pair)| matches!(pair, [before, word] if before != "'" && word == "static"),
        );
    let mut declarations = starts.map(|(start, _)| {
        module
            .tokens
            .iter()
            .skip(start)
            .take_while(|token| *token != "=")
    });
    declarations.any(|mut declaration| declaration.any(can_change))
}
