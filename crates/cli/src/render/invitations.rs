//! Invitations, ours and others'.

use chaperone_core::Error;
use chaperone_core::view::{Contact, Invitation, InvitationState, Join, JoinState, Reach};

use super::{contacts, list_or, minute};

/// `qr` has no rows unless the code was asked for.
pub(crate) fn invitation(invitation: &Invitation, qr: &[String]) -> String {
    let picture = if qr.is_empty() { String::new() } else { contacts::qr(qr) };
    let reach = match invitation.reach {
        Reach::ThisComputer => {
            "\nIt works only on this computer, because nobody else can reach its hub."
        }
        Reach::LocalNetwork => {
            "\nIt works only for those who can reach this computer directly, which usually means on your network.\n\
             For other networks, see `chaperone relay`, and then make a new one."
        }
        _ => "",
    };
    let hosted = match invitation.hosted {
        true => {
            "\nAnything passes between you only while both computers run the app or `chaperone daemon`."
        }
        false => "",
    };
    let problem = invitation.problem.as_ref().map(|it| format!("\n{it}")).unwrap_or_default();
    format!(
        "{picture}{}\n\nSend this to one person, by a way that you trust: whoever uses it first is \
         verified.\nThey open it, or run `chaperone join LINK`. It works once, until {}.{reach}{hosted}{problem}",
        invitation.link.as_deref().unwrap_or_default(),
        minute(&invitation.expires_at),
    )
}

pub(crate) fn invitations(
    invitations: &[Invitation],
    known: &[Contact],
    pending: &[Join],
) -> String {
    let rows = invitations.iter().map(|invitation| {
        let joiner = known.iter().find(|it| Some(&it.agent_id) == invitation.contact.as_ref());
        let state = match invitation.state {
            InvitationState::Open => format!("open until {}", minute(&invitation.expires_at)),
            InvitationState::Used => {
                format!("used by {}", joiner.map_or("someone since removed".into(), contacts::named))
            }
            InvitationState::Expired => "expired".to_owned(),
            _ => "cancelled".to_owned(),
        };
        let mut row = format!("{}  {state}", invitation.id);
        row.extend(invitation.for_name.as_ref().map(|name| format!(", for {name}")));
        row.extend(joiner.and_then(contacts::own_name).map(|name| format!(", joined as {name}")));
        row.extend(invitation.problem.as_ref().map(|problem| format!("\n  {problem}")));
        row.extend(invitation.link.as_ref().map(|link| format!("\n  {link}")));
        if invitation.tried_again {
            row += "\n  TRIED AGAIN after it was used. Check with `chaperone check` that the right person has joined.";
        }
        row
    });
    let own = list_or(
        rows.collect(),
        "\n",
        "You have made no invitations. `chaperone invite` makes one.",
    );
    if pending.is_empty() { own } else { format!("{own}\n\n{}", joins(pending)) }
}

pub(crate) fn joins(joins: &[Join]) -> String {
    let rows = joins.iter().map(|Join { id, name, state, problem, .. }| {
        let state = match state {
            JoinState::Failed => format!("joining {name} failed"),
            _ => format!("waiting for {name} to come online"),
        };
        let problem = problem.as_ref().map(|problem| format!("\n  {problem}"));
        format!("{id}  {state}{}", problem.unwrap_or_default())
    });
    list_or(rows.collect(), "\n", "You are not waiting to join anyone.")
}

pub(crate) fn joined(contact: &Contact, problem: Option<Error>) -> String {
    let name = contact.label();
    if !contact.joining {
        return format!("You have joined {name}, and you are both verified.");
    }
    let meanwhile = match problem {
        Some(problem) => format!("\n{problem}"),
        None if contact.barrier.is_none() => " You can write to them already.".to_owned(),
        None => String::new(),
    };
    format!(
        "Waiting for {name} to come online.{meanwhile}\nIt then finishes by itself, in the app, the daemon or \
         your next command. `chaperone invitations` shows how far it is."
    )
}
