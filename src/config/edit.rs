//! Adds and removes apps in the configuration's text, so that its comments and layout stay as they are.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use toml_edit::{Document, Item, Key};

use super::load::MAX_CONFIG_FILE;
use super::{Config, apps};
use crate::app::App;
use crate::base::problem::{Code, Result};
use crate::base::settings::Fault;
use crate::base::text;
use crate::system;

/// The configuration file's text while it is edited. Nothing is written until [`ConfigText::save`].
pub struct ConfigText<'a> {
    path: &'a Path,
    text: String,
    /// The lock that keeps other editors out until this one is dropped.
    _lock: std::fs::File,
}

impl<'a> ConfigText<'a> {
    /// Waits for any other editor to finish, then reads the file.
    pub fn open(path: &'a Path) -> Result<Self> {
        let lock = system::lock_folder_of(path)?;
        let text = system::read_file(path, MAX_CONFIG_FILE)
            .and_then(|bytes| Ok(text::decode(&bytes)?.into_owned()));
        Ok(Self {
            path,
            text: text.map_err(|why| Code::Setup.because(why))?,
            _lock: lock,
        })
    }

    /// Whether the text has an app with this short name. False if it is not valid TOML.
    pub fn has_app(&self, id: &str) -> bool {
        Document::parse(self.text.as_str())
            .is_ok_and(|document| document.get("apps").and_then(|apps| apps.get(id)).is_some())
    }

    /// The app that these settings would make. Only its own faults count, and the text stays as it is.
    pub fn try_app(&self, id: &str, settings: &toml::Table) -> Result<Arc<App>> {
        let text = format!("{}\n\n{}", self.text, app_text(id, settings));
        let (config, mut faults) = Config::parse(self.path, text.as_bytes())?;
        faults.retain(|fault| apps::is_fault_of(id, fault));
        // An app that is in use may lose its entry in a list. A new one must have it.
        let added = config.apps.iter().find(|app| app.id == id);
        faults.extend(added.and_then(|app| app.unlisted()).map(|unlisted| Fault {
            place: format!("apps.{id}.metadata"),
            message: unlisted.why.clone(),
        }));
        let app = config.apps.last().filter(|_| faults.is_empty());
        let lines: String = faults.iter().map(|fault| format!("\n  {fault}")).collect();
        app.cloned().ok_or_else(|| {
            Code::Setup.because(format!(
                "{id} was not added, and nothing was changed:{lines}"
            ))
        })
    }

    /// Appends an app that [`Self::try_app`] has accepted.
    pub fn add_app(&mut self, id: &str, settings: &toml::Table) {
        let gap = if self.text.ends_with('\n') {
            "\n"
        } else {
            "\n\n"
        };
        self.append(&format!("{gap}{}", app_text(id, settings)));
    }

    /// Appends lines, with the line ends that the file already uses.
    fn append(&mut self, lines: &str) {
        let line_end = if self.text.contains("\r\n") {
            "\r\n"
        } else {
            "\n"
        };
        self.text += &lines.replace('\n', line_end);
    }

    /// Takes out the lines that set the app. Lines that hold only a comment stay.
    pub fn remove_app(&mut self, id: &str) -> Result<()> {
        let by_hand = || {
            Code::Setup.because(format!(
                "{id} shares its lines with other settings; remove it by hand"
            ))
        };
        let mut expected: toml::Table = self.text.parse().map_err(|_| by_hand())?;
        let mut spans = Vec::new();
        let document = Document::parse(self.text.as_str()).map_err(|_| by_hand())?;
        if let Some(app) = document.get("apps").and_then(|apps| apps.get(id)) {
            collect_spans(app, &mut spans);
        }
        let kept = without_lines(&self.text, &spans);

        // What is left must say exactly what the file said, less this app.
        if let Some(apps) = expected.get_mut("apps").and_then(toml::Value::as_table_mut) {
            apps.remove(id);
        }
        if kept.parse().ok().map(without_empty_apps) != Some(without_empty_apps(expected)) {
            return Err(by_hand());
        }
        self.text = kept;
        Ok(())
    }

    /// Replaces the file with the edited text.
    pub fn save(self) -> Result<()> {
        system::replace_file(self.path, self.text.as_bytes())
    }
}

/// An app's settings as the file has them. Its attributes follow as a table of their own, one a line.
pub fn app_text(id: &str, settings: &toml::Table) -> String {
    let lines = |table: &toml::Table| -> String {
        table
            .iter()
            .map(|(key, value)| format!("{} = {value}\n", Key::new(key)))
            .collect()
    };
    let (mut own, id) = (settings.clone(), Key::new(id));
    let Some(attributes) = settings.get("attributes").and_then(toml::Value::as_table) else {
        return format!("[apps.{id}]\n{}", lines(&own));
    };
    own.retain(|key, _| key != "attributes");
    format!(
        "[apps.{id}]\n{}\n[apps.{id}.attributes]\n{}",
        lines(&own),
        lines(attributes)
    )
}

/// Adds to `spans` the places in the text that set `item`: its values, and its tables' headers.
fn collect_spans(item: &Item, spans: &mut Vec<Range<usize>>) {
    let Some(table) = item.as_table() else {
        spans.extend(item.span());
        return;
    };
    let has_header = !table.is_implicit() && !table.is_dotted();
    if has_header && let Some(span) = table.span() {
        // One byte is enough to mark the header's line.
        spans.push(span.start..span.start + 1);
    }
    for (_, child) in table.iter() {
        collect_spans(child, spans);
    }
}

/// The text without the lines that any of `spans` touches.
fn without_lines(text: &str, spans: &[Range<usize>]) -> String {
    let mut kept = String::new();
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        let end = start + line.len();
        let is_touched = spans
            .iter()
            .any(|span| span.start < end && start < span.end);
        if !is_touched {
            kept.push_str(line);
        }
        start = end;
    }
    kept
}

/// Drops an empty `apps` table, so that it compares equal to an absent one.
fn without_empty_apps(mut root: toml::Table) -> toml::Table {
    let apps = root.get("apps").and_then(toml::Value::as_table);
    if apps.is_some_and(|apps| apps.is_empty()) {
        root.remove("apps");
    }
    root
}
