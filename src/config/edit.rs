//! Adds and removes apps in the configuration's text, so that its comments and layout stay as they are.

use std::ops::Range;
use std::path::Path;

use toml_edit::{Document, Item, Key};

use super::{Config, apps, rejected};
use crate::base::problem::{Code, Result};
use crate::base::text;
use crate::system;

pub struct ConfigText<'a> {
    path: &'a Path,
    text: String,
    _lock: std::fs::File,
}

impl<'a> ConfigText<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let lock = system::lock_folder_of(path)?;
        let text = system::read_file(path, 8 << 20)
            .and_then(|bytes| Ok(text::decode(&bytes)?.into_owned()));
        Ok(Self {
            path,
            text: text.map_err(|why| Code::Setup.because(why))?,
            _lock: lock,
        })
    }

    pub fn has_app(&self, id: &str) -> bool {
        Document::parse(self.text.as_str())
            .is_ok_and(|document| document.get("apps").and_then(|apps| apps.get(id)).is_some())
    }

    /// Returns the configuration as it would then be. Only faults of the new app count.
    pub fn add_app(&mut self, id: &str, settings: &toml::Table) -> Result<Config> {
        let lines: String = settings
            .iter()
            .map(|(key, value)| format!("{} = {value}\n", Key::new(key)))
            .collect();
        let gap = if self.text.ends_with('\n') {
            "\n"
        } else {
            "\n\n"
        };
        self.append(&format!("{gap}[apps.{}]\n{lines}", Key::new(id)));
        let (config, mut faults) = Config::parse(self.path, self.text.as_bytes())?;
        faults.retain(|fault| apps::is_fault_of(id, fault));
        faults
            .is_empty()
            .then_some(config)
            .ok_or_else(|| rejected(self.path, &faults))
    }

    pub fn extend_last_table(&mut self, key: &str, text: &str) {
        self.append(&format!("{key} = {}\n", toml::Value::from(text)));
    }

    fn append(&mut self, lines: &str) {
        self.text += &lines.replace(
            '\n',
            if self.text.contains("\r\n") {
                "\r\n"
            } else {
                "\n"
            },
        );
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
        document
            .get("apps")
            .and_then(|apps| apps.get(id))
            .into_iter()
            .for_each(|app| collect_spans(app, &mut spans));

        let mut start = 0;
        let is_kept = |line: &&str| {
            let line = start..start + line.len();
            start = line.end;
            !spans
                .iter()
                .any(|span| span.start < line.end && line.start < span.end)
        };
        let kept: String = self.text.split_inclusive('\n').filter(is_kept).collect();
        let without_empty_apps = |mut table: toml::Table| {
            table.retain(|key, value| {
                key != "apps" || value.as_table().is_none_or(|apps| !apps.is_empty())
            });
            table
        };
        expected
            .get_mut("apps")
            .and_then(toml::Value::as_table_mut)
            .map(|apps| apps.remove(id));
        if kept.parse().ok().map(without_empty_apps) != Some(without_empty_apps(expected)) {
            return Err(by_hand());
        }
        self.text = kept;
        Ok(())
    }

    pub fn save(self) -> Result<()> {
        system::replace_file(self.path, self.text.as_bytes())
    }
}

fn collect_spans(item: &Item, spans: &mut Vec<Range<usize>>) {
    match item.as_table() {
        Some(table) => {
            let has_header = !table.is_implicit() && !table.is_dotted();
            spans.extend(
                table
                    .span()
                    .filter(|_| has_header)
                    .map(|span| span.start..span.start + 1),
            );
            table
                .iter()
                .for_each(|(_, child)| collect_spans(child, spans));
        }
        None => spans.extend(item.span()),
    }
}
