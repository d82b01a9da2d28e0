//! Printing and asking.

use std::io::{IsTerminal, Read, Write, stderr, stdin, stdout};
use std::path::Path;

use secrecy::SecretString;

use crate::base::problem::{Code, Result};
use crate::base::text::{self, one_line};
use crate::system;

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

impl Output {
    pub fn report(self, data: &impl serde::Serialize, text: impl FnOnce() -> String) -> Result<()> {
        say(&if self.json {
            serde_json::to_string_pretty(data)?
        } else {
            text()
        });
        Ok(())
    }
}

/// Unlike `println!`, this does not panic when the reader has gone.
pub fn say(text: &str) {
    let _ = writeln!(stdout(), "{text}");
}

pub fn warn(text: &str) {
    let _ = writeln!(stderr(), "{text}");
}

pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let rows = rows.into_iter().map(|row| row.map(|cell| one_line(&cell)));
    let rows: Vec<[String; N]> = [headings.map(str::to_owned)]
        .into_iter()
        .chain(rows)
        .collect();
    let mut widths = [0; N];
    for (column, cell) in rows.iter().flat_map(|row| row.iter().enumerate()) {
        widths
            .get_mut(column)
            .into_iter()
            .for_each(|width| *width = cell.chars().count().max(*width));
    }
    let line = |row: &[String; N]| {
        row.iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Typed unseen at a terminal, or else read from standard input. Never an argument, which other users could see.
pub fn read_secret(prompt: &str, confirm: bool) -> Result<SecretString> {
    let failed = |error| Code::Setup.because(format!("cannot read the password: {error}"));
    if !stdin().is_terminal() {
        let mut bytes = Vec::new();
        stdin()
            .take(64 << 10)
            .read_to_end(&mut bytes)
            .map_err(failed)?;
        let text = text::decode(&bytes)
            .map_err(|why| Code::Setup.because(format!("the password: {why}")))?;
        return Ok(text.lines().next().unwrap_or_default().into());
    }
    let secret = rpassword::prompt_password(format!("{prompt}: ")).map_err(failed)?;
    match confirm && rpassword::prompt_password("Once more: ").map_err(failed)? != secret {
        true => Err(Code::Setup.because("the two passwords differ")),
        false => Ok(secret.into()),
    }
}

pub fn pair(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .ok_or_else(|| "write NAME=VALUE".into())
}

pub fn facts(rows: impl IntoIterator<Item = (&'static str, impl AsRef<str>)>) -> String {
    rows.into_iter()
        .map(|(name, value)| format!("{:22}{}", format!("{name}:"), one_line(value.as_ref())))
        .collect::<Vec<_>>()
        .join("\n")
}

/// `unattended` is the answer when there is no terminal to ask at.
pub fn confirm(question: &str, unattended: bool) -> Result<bool> {
    Ok(if stdin().is_terminal() {
        ask(&format!("{question} [y/N]"))?
            .to_lowercase()
            .starts_with('y')
    } else {
        unattended
    })
}

fn ask(question: &str) -> Result<String> {
    let _ = write!(stderr(), "{question} ");
    let mut answer = String::new();
    match stdin().read_line(&mut answer) {
        Ok(1..) => Ok(answer.trim().to_owned()),
        _ => Err(Code::Setup.because("no answer was given")),
    }
}

/// The flag's value if given; else asked for at a terminal; else the default.
pub fn answer(
    given: Option<String>,
    flag: &str,
    question: &str,
    default: Option<&str>,
) -> Result<String> {
    if let Some(given) = given {
        return Ok(given);
    }
    if !stdin().is_terminal() {
        return default.map(str::to_owned).ok_or_else(|| {
            Code::Setup.because(format!("there is no terminal to ask at; give {flag}"))
        });
    }
    let offer = default
        .filter(|text| !text.is_empty())
        .map(|text| format!(" [{}]", one_line(text)))
        .unwrap_or_default();
    loop {
        match (ask(&format!("{question}{offer}:"))?, default) {
            (typed, _) if !typed.is_empty() => return Ok(typed),
            (_, Some(default)) => return Ok(default.to_owned()),
            _ => {}
        }
    }
}

/// At a terminal a wrong answer is asked for again, unless it came from a flag. The inner error says what is wrong.
pub fn until_valid<T>(
    is_from_flag: bool,
    mut attempt: impl FnMut() -> Result<Result<T, String>>,
) -> Result<T> {
    loop {
        match attempt()? {
            Ok(value) => return Ok(value),
            Err(why) if is_from_flag || !stdin().is_terminal() => {
                return Err(Code::Setup.because(why));
            }
            Err(why) => warn(&why),
        }
    }
}

/// A password from the file that a flag names.
pub fn secret_file(path: &Path) -> Result<SecretString> {
    Ok(text::secret_in(&system::read_input(path, 64 << 10)?)
        .map_err(|why| Code::Setup.because(why))?
        .into())
}
