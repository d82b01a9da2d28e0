//! Reads a metadata file once for all the apps that name it. A federation's may take seconds to parse.

use toml::{Table, Value};

use crate::base::settings::Section;
use crate::saml::sp_metadata::{MAX_AGGREGATE, Reading, Selection};

/// What is shared while one set of apps is read.
#[derive(Default)]
pub struct MetadataFiles {
    /// Each `metadata` and `entity_id` that stand together in some app's settings.
    named: Vec<(String, String)>,
    /// What each file has said so far.
    read: Vec<(String, Selection, Result<Reading, String>)>,
}

impl MetadataFiles {
    /// For the apps of this `[apps]` table.
    pub fn of(apps: &Table) -> Self {
        let pair = |app: &Value| {
            let text = |key| Some(app.get(key)?.as_str()?.trim().to_owned());
            text("metadata").zip(text("entity_id"))
        };
        Self {
            named: apps.values().filter_map(pair).collect(),
            read: Vec::new(),
        }
    }

    /// Whether one of the configuration file's apps names this file and entity ID.
    pub(super) fn is_named(&self, path: &str, entity_id: &str) -> bool {
        self.named
            .iter()
            .any(|(file, id)| file == path && id == entity_id)
    }

    /// What the file at `path` says of the selected app. The other apps that name the file are looked for too, for later.
    pub(super) fn reading(
        &mut self,
        section: &Section<'_>,
        path: &str,
        selection: &Selection,
    ) -> Result<Reading, String> {
        if let Some(known) = self.known(path, selection) {
            return known;
        }
        let others = self
            .named
            .iter()
            .filter(|(file, id)| file == path && Some(id) != selection.entity_id.as_ref());
        let others = others.map(|(_, id)| Selection {
            entity_id: Some(id.clone()),
            ..selection.clone()
        });
        let selections: Vec<Selection> = others.chain([selection.clone()]).collect();
        let readings = Reading::for_each(&section.read_file(path, MAX_AGGREGATE)?, &selections);
        for (selection, reading) in selections.into_iter().zip(readings) {
            let reading = reading.map_err(|why| format!("{path}: {why}"));
            self.read.push((path.to_owned(), selection, reading));
        }
        self.known(path, selection)
            .unwrap_or_else(|| Err(format!("{path} was not read")))
    }

    fn known(&self, path: &str, selection: &Selection) -> Option<Result<Reading, String>> {
        let found = self
            .read
            .iter()
            .find(|(file, own, _)| file == path && own == selection);
        found.map(|(_, _, reading)| reading.clone())
    }
}
