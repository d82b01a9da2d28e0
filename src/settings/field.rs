//! A setting as a form shows it. Whatever is typed becomes a plain value under the field's own key.

use toml::{Table, Value};

#[derive(Clone, Copy)]
pub struct Field {
    pub key: &'static str,
    pub label: &'static str,
    pub hint: &'static str,
    pub input: Input,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Input {
    Text,
    Flag,
    /// Values with their labels. An empty value leaves the default.
    Choice(&'static [(&'static str, &'static str)]),
    /// One a line.
    List,
    /// `name = value`, one a line.
    Pairs,
}

impl Field {
    pub const fn new(key: &'static str, label: &'static str, hint: &'static str, input: Input) -> Self {
        Self { key, label, hint, input }
    }

    /// None leaves the key out.
    pub fn read(&self, typed: &str) -> Result<Option<Value>, String> {
        let lines = || typed.lines().map(str::trim).filter(|line| !line.is_empty());
        Ok(Some(match (self.input, typed.trim()) {
            (Input::Flag, text) => Value::Boolean(!text.is_empty()),
            (_, "") => return Ok(None),
            (Input::Choice(_), "true") => Value::Boolean(true),
            (Input::Text | Input::Choice(_), text) => text.into(),
            (Input::List, _) => lines().collect::<Vec<_>>().into(),
            (Input::Pairs, _) => lines().map(pair).collect::<Result<Table, String>>()?.into(),
        }))
    }

    pub fn write(value: &Value) -> String {
        let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        match value {
            Value::Boolean(false) => String::new(),
            Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join("\n"),
            Value::Table(pairs) => {
                pairs.iter().map(|(name, value)| format!("{name} = {}", plain(value))).collect::<Vec<_>>().join("\n")
            }
            other => plain(other),
        }
    }
}

fn pair(line: &str) -> Result<(String, Value), String> {
    let (name, value) = line.split_once('=').ok_or_else(|| format!("write {line:?} as name = value"))?;
    let (name, value) = (name.trim().trim_matches('"'), value.trim());
    let parsed = if value.starts_with(['{', '"']) { value.parse().ok() } else { Some(value.into()) };
    parsed
        .map(|value| (name.to_owned(), value))
        .ok_or_else(|| format!("the quotes or braces after {name} do not match"))
}
