//! Whether each AI tool's config would start Chaperone, in words that quote none of it.

use std::path::Path;

use super::{
    ENTRY, command_of,
    config::Config,
    is_set_up, profile_of,
    providers::{self, Provider},
    stock_entry,
};
use crate::view::doctor::{Finding, Health};

pub(crate) fn examine(project: &Path) -> Vec<Finding> {
    let mut findings = Vec::new();
    for provider in &providers::ALL {
        let (user, own) = (provider.config(None).ok(), provider.config(Some(project)).ok());
        let own = own.filter(|path| Some(path) != user.as_ref());
        for (path, scope, flag) in [(user, "for the user", " --user"), (own, "in this folder", "")]
        {
            let again = format!("Run `chaperone connect {}{flag}`.", provider.id);
            if let Some((state, text)) = path.and_then(|path| judge(provider, &path, &again)) {
                findings.push(state.of(&format!("{}, {scope}", provider.name), text));
            }
        }
    }
    if findings.is_empty() {
        findings.push(
            Health::Note.of("AI tools", "None is connected, for the user or in this folder."),
        );
    }
    findings
}

/// Nothing for a config that has nothing to do with us.
fn judge(provider: &Provider, path: &Path, again: &str) -> Option<(Health, String)> {
    let Ok(config) = Config::read(path) else {
        return Some((
            Health::Problem,
            format!("Its config cannot be read. {again} That says where."),
        ));
    };
    let stock = stock_entry(provider, &config);
    let Some(entry) = config.entry(provider.table, ENTRY) else {
        return stock.map(|_| {
            (
                Health::Note,
                "It has only an entry under PairAI's name, which asks you nothing.".into(),
            )
        });
    };
    let command = Path::new(command_of(entry).next().unwrap_or_default());
    let fault = if command.is_absolute() && !command.is_file() {
        format!("The program that it starts is gone. {again}")
    } else if profile_of(entry).is_some_and(|it| !is_set_up(&it)) {
        format!("The profile that it names is not set up. {again}")
    } else if stock.is_some() {
        "It also has PairAI's entry, whose tools ask you nothing. Remove that one.".to_owned()
    } else {
        return Some((Health::Ok, "It is connected.".to_owned()));
    };
    Some((Health::Problem, fault))
}
