//! The man page and shell completions, made from the command line's own definition.

use std::io::{Write, stdout};

use clap::{Command, ValueEnum};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::base::problem::{Code, Result};

#[derive(Clone, Copy, ValueEnum)]
pub enum Artifact {
    Man,
    Bash,
    Zsh,
    Fish,
}

pub fn run(artifact: Artifact, mut command: Command) -> Result<()> {
    let mut text = Vec::new();
    let mut completions =
        |shell| clap_complete::generate(shell, &mut command, "hallpass", &mut text);
    match artifact {
        Artifact::Bash => completions(Shell::Bash),
        Artifact::Zsh => completions(Shell::Zsh),
        Artifact::Fish => completions(Shell::Fish),
        Artifact::Man => man_page(command, &mut text)
            .map_err(|error| Code::Internal.because(error.to_string()))?,
    }
    stdout()
        .write_all(&text)
        .map_err(|error| Code::Setup.because(format!("cannot write: {error}")))
}

/// One page for everything, so that it can be searched.
fn man_page(command: Command, page: &mut Vec<u8>) -> std::io::Result<()> {
    let man = Man::new(command.clone());
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_options_section(page)?;
    writeln!(page, ".SH COMMANDS")?;
    command
        .get_subcommands()
        .try_for_each(|own| section("hallpass", own, page))?;
    writeln!(
        page,
        ".SH FILES\n/etc/hallpass/hallpass.toml, /var/lib/hallpass, and the manual in /usr/share/doc/hallpass"
    )
}

fn section(parent: &str, command: &Command, page: &mut Vec<u8>) -> std::io::Result<()> {
    let name = format!("{parent} {}", command.get_name());
    writeln!(
        page,
        ".SS \"{name}\"\n{}.",
        command
            .get_about()
            .map(ToString::to_string)
            .unwrap_or_default()
    )?;
    let mut options = Vec::new();
    Man::new(command.clone().disable_help_flag(true)).render_options_section(&mut options)?;
    for line in String::from_utf8_lossy(&options)
        .lines()
        .skip_while(|line| !line.starts_with(".SH"))
        .skip(1)
    {
        writeln!(page, "{line}")?;
    }
    command
        .get_subcommands()
        .try_for_each(|own| section(&name, own, page))
}
