//! `hallpass init`: a few questions, each also a flag, and then a running Hallpass. Run again, it changes an answer.

mod acme;
mod address;
mod alerts;
mod bases;
mod certificate;
mod contact;
mod directory;
mod finish;
mod servers;
mod summary;

use std::path::{Path, PathBuf};

use clap::Args;
use summary::{Choice, Topic};

use super::terminal::{Output, Question, forgive, is_interactive};
use crate::admin::setup::{ConfigDraft, Survey, Written};
use crate::base::problem::{Code, Result};
use crate::base::settings::plain_text;
use crate::config::{Config, packaged};
use crate::saml::sp_metadata::{MAX_AGGREGATE, Selection, ServiceProvider};
use crate::system;

#[derive(Args, Default)]
pub struct Options {
    /// The school's name
    #[arg(long, value_name = "NAME")]
    school: Option<String>,
    /// The time zone of pages and reports, such as Australia/Sydney [default: the server's]
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
    /// The address that people will use, such as https://sso.school.example
    #[arg(long, value_name = "URL")]
    base_url: Option<String>,
    #[command(flatten)]
    certificate: certificate::Options,
    #[command(flatten)]
    listeners: address::Listeners,
    /// Where keys and data go [default: /var/lib/hallpass, or "data" beside a configuration elsewhere]
    #[arg(long, value_name = "FOLDER")]
    data_dir: Option<PathBuf>,
    #[command(flatten)]
    directory: contact::Options,
    /// The OU of the people who may sign in; repeat for more [default: an OU named Staff or People (in a script, also Users), else the whole domain]
    #[arg(long, value_name = "DN")]
    user_base: Vec<String>,
    /// The OU of the groups; repeat for more [default: an OU named Groups, else the whole domain]
    #[arg(long, value_name = "DN")]
    group_base: Vec<String>,
    /// The group whose members may use the console, or "none"
    #[arg(long, value_name = "GROUP")]
    admin_group: Option<String>,
    #[command(flatten)]
    alerts: alerts::Options,
    /// The metadata from CompliSpace, a file or URL, if you have it yet
    #[arg(long, value_name = "FILE|URL")]
    fundamentals_metadata: Option<String>,
    /// Start the service, or restart it if a change needs that [default: asked at a terminal]
    #[arg(long)]
    start: bool,
}

/// The questions and what is known so far. A flag answers its question once, and is then used up.
struct Interview<'a> {
    draft: ConfigDraft<'a>,
    options: Options,
    /// What the directory has said about itself, once it has been asked.
    survey: Option<Survey>,
}

/// Asks the questions, writes the configuration at `path`, starts the service, and checks the result.
pub async fn run(path: &Path, options: Options, output: Output) -> Result<()> {
    let mut interview = Interview {
        draft: ConfigDraft::open(path)?,
        options,
        survey: None,
    };
    interview.take_plain_flags()?;
    let is_new = !interview.draft.has("server.base_url");
    for topic in Topic::IN_ORDER {
        if interview.has_flags_for(topic) || (is_new && topic.is_needed_at_first()) {
            interview.ask_about(topic, is_new).await?;
        }
    }
    let (config, written, may_start) = interview.review_and_write().await?;
    let change = finish::Change {
        earlier: interview.draft.earlier.as_ref(),
        settings: interview.draft.changed_settings(),
        written,
        may_start,
    };
    Box::pin(finish::run(config, change, output)).await
}

impl Interview<'_> {
    /// Takes the flags that have no question. They come first, so that a slip in one costs no answers.
    fn take_plain_flags(&mut self) -> Result<()> {
        let draft = &mut self.draft;
        let data_dir = self
            .options
            .data_dir
            .as_deref()
            .map(address::absolute)
            .transpose()?;
        if draft.earlier.is_none() {
            let usual = if packaged::holds(draft.path) {
                packaged::DATA_DIR
            } else {
                "data"
            };
            draft.set(
                "server.data_dir",
                data_dir.as_deref().unwrap_or(usual),
                "keys and database",
            );
        } else if draft
            .earlier
            .as_ref()
            .zip(data_dir)
            .is_some_and(|(earlier, new)| earlier.server.data_dir != Path::new(&new))
        {
            return Err(Code::Setup.because(
                "another data_dir would start with new keys, which no vendor knows. Move the \
                 folder, and edit the configuration",
            ));
        }
        if let Some(source) = &self.options.fundamentals_metadata
            && !source.is_empty()
        {
            add_fundamentals(draft, source)?;
        }
        Ok(())
    }

    fn has_flags_for(&self, topic: Topic) -> bool {
        let options = &self.options;
        match topic {
            Topic::School => options.school.is_some(),
            Topic::Address => options.base_url.is_some(),
            Topic::Certificate => options.certificate != certificate::Options::default(),
            Topic::Controllers => options.directory != contact::Options::default(),
            Topic::Staff => !options.user_base.is_empty(),
            Topic::Groups => !options.group_base.is_empty(),
            Topic::Administrators => options.admin_group.is_some(),
            Topic::Alerts => options.alerts != alerts::Options::default(),
            Topic::TimeZone => options.time_zone.is_some(),
        }
    }

    /// Settles one topic. On the `first_round`, what has a safe default is not asked.
    async fn ask_about(&mut self, topic: Topic, first_round: bool) -> Result<()> {
        let Self {
            draft,
            options,
            survey,
        } = self;
        let needs_survey = matches!(topic, Topic::Staff | Topic::Groups | Topic::Administrators);
        if needs_survey && survey.is_none() {
            *survey = directory::survey_again(draft).await?;
        }
        match topic {
            Topic::School => {
                let question = Question {
                    given: options.school.take(),
                    flag: "--school",
                    text: "The school's name",
                    default: draft.text("school.name"),
                };
                let name = question
                    .parsed(|name| {
                        plain_text(name.to_owned()).map_err(|why| format!("the name {why}"))
                    })
                    .await?;
                draft.set("school.name", name, "");
            }
            Topic::TimeZone => {
                let default = Some(summary::time_zone(draft));
                let question = Question {
                    given: options.time_zone.take(),
                    flag: "--time-zone",
                    text: "The time zone, such as Australia/Sydney",
                    default,
                };
                draft.set(
                    "school.time_zone",
                    question.parsed(system::time_zone).await?.name(),
                    "",
                );
            }
            Topic::Address => address::ask(draft, options.base_url.take()).await?,
            Topic::Certificate => {
                certificate::ask(draft, std::mem::take(&mut options.certificate), first_round)
                    .await?
            }
            Topic::Controllers => {
                *survey = directory::ask(draft, std::mem::take(&mut options.directory)).await?;
                // Another directory than before needs bases of its own.
                if !first_round
                    && survey
                        .as_ref()
                        .is_some_and(|survey| bases::forget_those_outside(draft, survey))
                {
                    Box::pin(self.ask_about(Topic::Staff, true)).await?;
                    Box::pin(self.ask_about(Topic::Groups, true)).await?;
                }
            }
            Topic::Staff => {
                bases::ask_for_staff(
                    draft,
                    survey.as_ref(),
                    std::mem::take(&mut options.user_base),
                )
                .await?
            }
            Topic::Groups => {
                bases::ask_for_groups(
                    draft,
                    survey.as_ref(),
                    std::mem::take(&mut options.group_base),
                    first_round,
                )
                .await?
            }
            Topic::Administrators => {
                bases::ask_for_administrators(draft, survey.as_ref(), options.admin_group.take())
                    .await?
            }
            Topic::Alerts => alerts::ask(draft, std::mem::take(&mut options.alerts)).await?,
        }
        Ok(())
    }

    /// Shows the answers, lets any be changed, and writes them. Also returns whether to start the service.
    async fn review_and_write(&mut self) -> Result<(Config, Written, bool)> {
        loop {
            self.options.listeners.arrange(&mut self.draft);
            let choice = if is_interactive() {
                summary::review(&self.draft).await?
            } else {
                Choice::Save {
                    start: self.options.start,
                }
            };
            let outcome = match choice {
                Choice::Quit => return Err(Code::Setup.because("nothing was changed")),
                Choice::Change(topic) => self.ask_about(topic, false).await,
                Choice::Save { start } => match self.draft.write() {
                    Ok((config, written)) => return Ok((config, written, start)),
                    Err(problem) => Err(problem),
                },
            };
            outcome.or_else(forgive)?;
        }
    }
}

/// Adds Fundamentals with its metadata from `source`, a file or URL.
fn add_fundamentals(draft: &mut ConfigDraft<'_>, source: &str) -> Result<()> {
    draft.set("apps.fundamentals.kind", "fundamentals", "");
    if source.contains("://") {
        draft.set("apps.fundamentals.metadata", source, "");
    } else {
        let bytes = system::read_input(Path::new(source), MAX_AGGREGATE)?;
        ServiceProvider::read(&bytes, &Selection::default())
            .map_err(|why| Code::Setup.because(format!("{source}: {why}")))?;
        draft.set_file(
            "apps.fundamentals.metadata",
            "fundamentals.xml",
            &bytes,
            false,
        );
    }
    Ok(())
}
