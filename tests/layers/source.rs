//! Reads the crate's source, without its tests, into what the layer rules need.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fs;
use std::path::Path;
use std::rc::Rc;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::Visit;
use syn::{Item, ItemUse, UseTree, Visibility};

/// The tokens of `#[cfg(test)]`.
const TEST_ONLY: [&str; 5] = ["#", "Bracket", "cfg", "Parenthesis", "test"];

/// A module or an item, from the crate's root: `["web", "flow"]`.
pub type ItemPath = Vec<String>;

/// One file.
#[derive(Clone, Default)]
pub struct Module {
    /// Its words and punctuation, in order, without comments or literals.
    pub tokens: Vec<String>,
    /// The same, for looking up.
    words: BTreeSet<String>,
    /// What it uses, as written: by `use`, or by a path in its code.
    used: Vec<ItemPath>,
    /// What each name that it imports or re-exports stands for, as written.
    names: BTreeMap<String, ItemPath>,
}

/// Every file in a room, by its module's path.
#[derive(Clone)]
pub struct Source(pub BTreeMap<ItemPath, Rc<Module>>);

impl Source {
    /// Reads `src`.
    pub fn read() -> Result<Self, Box<dyn Error>> {
        let mut source = Self(BTreeMap::new());
        for entry in fs::read_dir("src")? {
            let path = entry?.path();
            if path.is_dir() {
                source.add_folder(&path)?;
            }
        }
        Ok(source)
    }

    /// The source as it would be with this code added to a file in `src`.
    pub fn with(&self, file: &str, code: &str) -> syn::Result<Self> {
        let mut source = self.clone();
        let module = source
            .0
            .entry(module_path(&Path::new("src").join(file)))
            .or_default();
        Rc::make_mut(module).add_code(code)?;
        Ok(source)
    }

    /// The files whose items a file uses. A re-export is followed to the item's own file.
    pub fn files_used_by(&self, file: &ItemPath) -> BTreeSet<ItemPath> {
        let used = self.0.get(file).into_iter().flat_map(|module| &module.used);
        let homes = used.filter_map(|path| self.home_of(file, path));
        homes.filter(|home| home != file).collect()
    }

    /// The rooms that a file names, in its re-exports too.
    pub fn rooms_named_by(&self, file: &ItemPath) -> BTreeSet<String> {
        let Some(module) = self.0.get(file) else {
            return BTreeSet::new();
        };
        let paths = module.used.iter().chain(module.names.values());
        let rooms = paths.filter_map(|path| self.absolute(file, path)?.into_iter().next());
        rooms.filter(|room| Some(room) != file.first()).collect()
    }

    fn add_folder(&mut self, folder: &Path) -> Result<(), Box<dyn Error>> {
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            if path.is_dir() {
                self.add_folder(&path)?;
            } else if path.extension().is_some_and(|ending| ending == "rs")
                && !path.ends_with("tests.rs")
            {
                let mut module = Module::default();
                module.add_code(&fs::read_to_string(&path)?)?;
                self.0.insert(module_path(&path), Rc::new(module));
            }
        }
        Ok(())
    }

    /// A path as written in `file`, from the crate's root. None if it leads out of the crate.
    fn absolute(&self, file: &[String], path: &[String]) -> Option<ItemPath> {
        let (first, rest) = path.split_first()?;
        match first.as_str() {
            "crate" => Some(rest.to_vec()),
            "self" => Some([file, rest].concat()),
            "super" => {
                let (_, parent) = file.split_last()?;
                self.absolute(parent, rest)
                    .or_else(|| Some([parent, rest].concat()))
            }
            _ if self
                .0
                .contains_key(&[file, std::slice::from_ref(first)].concat()) =>
            {
                Some([file, path].concat())
            }
            _ => {
                let imported = self
                    .0
                    .get(file)?
                    .names
                    .get(first)
                    .filter(|path| path.first() != Some(first))?;
                self.absolute(file, &[imported, rest].concat())
            }
        }
    }

    /// The file that defines what a path in `file` leads to.
    fn home_of(&self, file: &[String], path: &[String]) -> Option<ItemPath> {
        let path = self.absolute(file, path)?;
        let mut splits = (1..=path.len()).rev().map(|length| path.split_at(length));
        let (module, inside) = splits.find(|(module, _)| self.0.contains_key(*module))?;
        let is_passed_on = inside.first().is_some_and(|name| {
            self.0
                .get(module)
                .is_some_and(|own| own.names.contains_key(name))
        });
        if is_passed_on {
            self.home_of(module, inside)
        } else {
            Some(module.to_vec())
        }
    }
}

impl Module {
    fn add_code(&mut self, code: &str) -> syn::Result<()> {
        for item in syn::parse_file(code)?.items {
            let mut tokens = Vec::new();
            flatten(item.to_token_stream(), &mut tokens);
            if tokens
                .first_chunk()
                .is_some_and(|start| *start == TEST_ONLY)
            {
                continue;
            }
            self.visit_item(&item);
            if !matches!(item, Item::Use(_)) {
                self.used.extend(paths_in(&tokens));
            }
            self.words.extend(tokens.iter().cloned());
            self.tokens.extend(tokens);
        }
        Ok(())
    }

    /// Whether these tokens stand together anywhere in the file.
    pub fn has(&self, tokens: &[&str]) -> bool {
        tokens.iter().all(|token| self.words.contains(*token))
            && self
                .tokens
                .windows(tokens.len())
                .any(|window| window == tokens)
    }

    fn add_use(&mut self, mut path: ItemPath, tree: &UseTree, is_re_export: bool) {
        let (item, name) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(path, &step.tree, is_re_export);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.add_use(path.clone(), tree, is_re_export));
            }
            UseTree::Glob(_) => return self.used.push(path),
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        if item != "self" {
            path.push(item.to_string());
        }
        if !is_re_export {
            self.used.push(path.clone());
        }
        if let Some(name) = name.or_else(|| path.last().cloned()) {
            self.names.insert(name, path);
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &ItemUse) {
        self.add_use(
            Vec::new(),
            &item.tree,
            !matches!(item.vis, Visibility::Inherited),
        );
    }
}

fn module_path(file: &Path) -> ItemPath {
    let parts = file.with_extension("");
    let parts = parts
        .iter()
        .skip(1)
        .map(|part| part.to_string_lossy().into_owned());
    parts.filter(|part| part != "mod").collect()
}

/// Works on tokens and not on syntax, so that what stands inside a macro call is seen too.
fn flatten(stream: TokenStream, tokens: &mut Vec<String>) {
    for tree in stream {
        match tree {
            TokenTree::Group(group) => {
                tokens.push(format!("{:?}", group.delimiter()));
                flatten(group.stream(), tokens);
                tokens.push("End".into());
            }
            TokenTree::Punct(mark)
                if mark.as_char() == ':' && tokens.last().is_some_and(|last| last == ":") =>
            {
                tokens.pop();
                tokens.push("::".into());
            }
            TokenTree::Literal(_) => {}
            other => tokens.push(other.to_string()),
        }
    }
}

/// Every run of words joined by `::`.
fn paths_in(tokens: &[String]) -> Vec<ItemPath> {
    let runs = tokens.chunk_by(|one, next| one == "::" || next == "::");
    let paths = runs.filter(|run| run.len() > 1);
    paths
        .map(|run| run.iter().filter(|token| *token != "::").cloned().collect())
        .collect()
}
