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

/// Prints the man page, or one shell's completions, for `command`.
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

/// Writes the man page: one page for all the commands, so that it can be searched.
fn man_page(command: Command, page: &mut Vec<u8>) -> std::io::Result<()> {
    let man = Man::new(command.clone());
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_options_section(page)?;
    writeln!(page, ".SH COMMANDS")?;
    for subcommand in command.get_subcommands() {
        write_section("hallpass", subcommand, page)?;
    }
    writeln!(
        page,
        ".SH FILES\n/etc/hallpass/hallpass.toml, /var/lib/hallpass, and the manual in /usr/share/doc/hallpass"
    )
}

/// Writes the man page's section for one command, then those for its subcommands.
fn write_section(parent: &str, command: &Command, page: &mut Vec<u8>) -> std::io::Result<()> {
    let name = format!("{parent} {}", command.get_name());
    let about = command
        .get_about()
        .map(ToString::to_string)
        .unwrap_or_default();
    writeln!(page, ".SS \"{name}\"\n{about}.")?;
    let mut options = Vec::new();
    Man::new(command.clone().disable_help_flag(true)).render_options_section(&mut options)?;
    let options = String::from_utf8_lossy(&options);
    // The options come with a heading of their own, which is left out.
    let from_heading = options.lines().skip_while(|line| !line.starts_with(".SH"));
    for line in from_heading.skip(1) {
        writeln!(page, "{line}")?;
    }
    for subcommand in command.get_subcommands() {
        write_section(&name, subcommand, page)?;
    }
    Ok(())
}
