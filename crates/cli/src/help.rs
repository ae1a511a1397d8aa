//! Reading the arguments, with a `--help` that has the commands in groups.

use clap::{CommandFactory, FromArgMatches};

use crate::{args::Args, terminal};

/// What a newcomer needs comes first.
const GROUPS: [(&str, &str); 8] = [
    ("Start here", "init invite join say inbox task file backup"),
    ("Messages", "send edit revisions forward delete search inspect sync"),
    ("Contacts", "contacts invitations pair directory alias mute block unblock disconnect remove"),
    ("Checking keys", "check verify accept revoke history allowlist reset-secrecy"),
    ("Your AI", "connect ask approvals approve refuse ai devices audit bridge run serve"),
    ("Your profile", "status settings storage daemon lock unlock vault restore profiles doctor"),
    ("Hubs and other systems", "hubs relay share import setup uninstall ace hypha milo address"),
    (
        "Seldom needed",
        "rotate-key revoke-own-key rotate-api-key export-key delete-account delete-profile \
         completions demo",
    ),
];

/// Gives nothing if all that was asked for has been printed. On a mistake, the process exits.
pub(crate) fn parse() -> Option<Args> {
    let command = Args::command();
    let template = format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{}Options:\n{{options}}{{after-help}}",
        grouped(&command)
    );
    let matches = command.help_template(template).try_get_matches();
    match matches.and_then(|matches| Args::from_arg_matches(&matches)) {
        Ok(args) => Some(args),
        Err(mistake) if mistake.use_stderr() => mistake.exit(),
        Err(help) => {
            terminal::say(help.to_string().trim_end());
            None
        }
    }
}

fn grouped(command: &clap::Command) -> String {
    let line = |name: &str| {
        let about = command.find_subcommand(name).and_then(clap::Command::get_about);
        format!("  {name:16}{}\n", about.map(ToString::to_string).unwrap_or_default())
    };
    let group = |(title, names): (&str, &str)| {
        format!("{title}:\n{}\n", names.split(' ').map(line).collect::<String>())
    };
    GROUPS.map(group).concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_in_one_group() {
        let command = Args::command();
        let shown = command.get_subcommands().filter(|it| !it.is_hide_set());
        let mut shown: Vec<_> = shown.map(clap::Command::get_name).collect();
        let mut grouped: Vec<_> = GROUPS.iter().flat_map(|(_, names)| names.split(' ')).collect();
        shown.sort_unstable();
        grouped.sort_unstable();
        assert_eq!(shown, grouped);
    }
}
