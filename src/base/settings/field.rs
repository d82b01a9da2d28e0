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
    pub const fn new(
        key: &'static str,
        label: &'static str,
        hint: &'static str,
        input: Input,
    ) -> Self {
        Self {
            key,
            label,
            hint,
            input,
        }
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
            (Input::Pairs, _) => lines().try_fold(Table::new(), add_pair)?.into(),
        }))
    }

    pub fn write(value: &Value) -> String {
        let plain = |value: &Value| {
            value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned)
        };
        let quoted_if_need_be = |value: &Value| {
            Some(plain(value))
                .filter(|text| !text.starts_with(['{', '[', '"']))
                .unwrap_or_else(|| value.to_string())
        };
        match value {
            Value::Boolean(false) => String::new(),
            Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join("\n"),
            Value::Table(pairs) => pairs
                .iter()
                .map(|(name, value)| format!("{name} = {}", quoted_if_need_be(value)))
                .collect::<Vec<_>>()
                .join("\n"),
            other => plain(other),
        }
    }
}

fn add_pair(mut pairs: Table, line: &str) -> Result<Table, String> {
    // A spaced `=` goes first, so that a DN can be the name.
    let (name, value) = line
        .split_once(" = ")
        .or(line.split_once('='))
        .ok_or_else(|| format!("write {line:?} as name = value"))?;
    let (name, value) = (name.trim().trim_matches('"'), value.trim());
    let parsed = if value.starts_with(['{', '[', '"']) {
        value.parse().ok()
    } else {
        Some(value.into())
    };
    match pairs.insert(
        name.to_owned(),
        parsed.ok_or_else(|| format!("the quotes or brackets after {name} do not match"))?,
    ) {
        Some(_) => Err(format!(
            r#"{name} is there twice; for several values write {name} = ["one", "two"]"#
        )),
        None => Ok(pairs),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairs_survive_the_form_and_none_is_lost() {
        let field = Field::new("", "", "", Input::Pairs);
        let read = field
            .read("CN=HR,DC=x = [\"A\", \"B\"]\r\nsn=surname\nc = \"[x]\"")
            .unwrap()
            .unwrap();
        assert_eq!(
            read,
            toml::toml! { "CN=HR,DC=x" = ["A", "B"] sn = "surname" c = "[x]" }.into()
        );
        assert_eq!(field.read(&Field::write(&read)), Ok(Some(read)));
        assert!(field.read("a = 1\na = 2").unwrap_err().contains("twice"));
    }
}
