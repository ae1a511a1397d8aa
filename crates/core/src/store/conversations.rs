//! The protocol's state at rest. Each function here loads a part of it, lets the caller change it,
//! and saves what has changed in the same transaction.

use chaperone_crypto::{
    card::{Card, PARTS},
    ratchet::Public,
};
use chaperone_protocol::{
    Check, Contact, Conversation, Local, RatchetUse, ReaderNaming, Secrecy, Sequence, Status, Task,
};
use chaperone_wire::Id;

use super::{
    account::{self, Switch},
    columns::{json_at, to_json},
    contacts, gaps, hubs, known_keys, receipts, routes, secrets,
    tx::Tx,
};
use crate::{
    base::{Error, HubId, Result},
    policy::{Key, Pin},
};

/// The column `ratchet` is an index into this.
const RATCHET_USES: [RatchetUse; 4] =
    [RatchetUse::None, RatchetUse::Offered, RatchetUse::Used, RatchetUse::Required];

/// The column `names_reader` is an index into this.
const READER_NAMINGS: [ReaderNaming; 3] =
    [ReaderNaming::None, ReaderNaming::Offered, ReaderNaming::Required];

/// Nothing is saved if `work` fails. `own` is who we are. It is given its device keys here, and our
/// agent id on the contact's hub.
pub(crate) fn with_conversation<T, E: From<Error>>(
    tx: &Tx,
    mut own: Local,
    contact: &Id,
    task: &Id,
    work: impl FnOnce(&mut Conversation) -> Result<T, E>,
) -> Result<T, E> {
    if let Some(hub) = routes::hub_of_contact(tx, contact)? {
        own.agent_id = hubs::own_id(tx, hub)?.unwrap_or(own.agent_id);
    }
    let mut conversation = Conversation {
        local: load_local(tx, own)?,
        contact: load_contact(tx, contact)?,
        sessions: secrets::sessions(tx, contact)?,
        task: load_task(tx, task)?,
    };
    let (contact_before, task_before) =
        (ContactColumns::of(&conversation.contact), conversation.task.clone());
    let value = work(&mut conversation)?;
    save_local(tx, &conversation.local)?;
    save_contact(tx, contact, &contact_before, &conversation.contact)?;
    secrets::save_sessions(tx, contact, &conversation.sessions)?;
    save_task(tx, &task_before, &conversation.task)?;
    Ok(value)
}

pub(crate) fn with_local<T>(
    tx: &Tx,
    own: Local,
    work: impl FnOnce(&mut Local) -> Result<T>,
) -> Result<T> {
    let mut local = load_local(tx, own)?;
    let value = work(&mut local)?;
    save_local(tx, &local)?;
    Ok(value)
}

pub(crate) fn with_contact<T>(tx: &Tx, id: &Id, work: impl FnOnce(&mut Contact) -> T) -> Result<T> {
    let mut contact = load_contact(tx, id)?;
    let before = ContactColumns::of(&contact);
    let value = work(&mut contact);
    save_contact(tx, id, &before, &contact)?;
    Ok(value)
}

pub(crate) fn with_task<T>(tx: &Tx, id: &Id, work: impl FnOnce(&mut Task) -> T) -> Result<T> {
    let mut task = load_task(tx, id)?;
    let before = task.clone();
    let value = work(&mut task);
    save_task(tx, &before, &task)?;
    Ok(value)
}

pub(crate) fn uses_ratchet(tx: &Tx) -> Result<bool> {
    Ok(!account::is_on(tx, Switch::DropIn)?)
}

pub(crate) fn load_local(tx: &Tx, own: Local) -> Result<Local> {
    Ok(Local {
        card_issued_at: tx.value("SELECT card_issued_at FROM account", [])?,
        device: secrets::device(tx)?,
        uses_ratchet: uses_ratchet(tx)?,
        ..own
    })
}

fn save_local(tx: &Tx, local: &Local) -> Result<()> {
    account::raise_card_date(tx, local.card_issued_at)?;
    local.device.as_ref().map_or(Ok(()), |device| secrets::save_device(tx, device))
}

pub(crate) fn load_contact(tx: &Tx, id: &Id) -> Result<Contact> {
    let Some(record) = contacts::find(tx, id)? else { return Ok(Contact::new(id.clone())) };
    let keys = match record.pin.pinned().and_then(Key::rsa) {
        Some(key) => known_keys::signers(tx, id, key.clone())?,
        None => Vec::new(),
    };
    let sql = "SELECT card_sent_at, names_reader FROM contacts WHERE agent_id = ?";
    let (card_sent_at, naming): (i64, u8) = tx.row(sql, [id], |row| row.try_into())?;
    Ok(Contact {
        agent_id: record.hub_agent().unwrap_or(id).clone(),
        keys,
        is_key_trusted: matches!(record.pin, Pin::Pinned(_) | Pin::Verified(_)),
        is_connected: record.connected,
        card: card(tx, id)?,
        card_sent_at,
        reader_naming: READER_NAMINGS.get(usize::from(naming)).copied().unwrap_or_default(),
        ratchet: ratchet_use(tx, id)?,
    })
}

/// The part of a [`Contact`] that the protocol changes.
struct ContactColumns {
    card: Option<Card>,
    card_sent_at: i64,
    ratchet: RatchetUse,
    reader_naming: ReaderNaming,
    receipts: bool,
}

impl ContactColumns {
    fn of(contact: &Contact) -> Self {
        Self {
            card: contact.card.clone(),
            card_sent_at: contact.card_sent_at,
            ratchet: contact.ratchet,
            reader_naming: contact.reader_naming,
            receipts: contact.exchanges_receipts(),
        }
    }
}

fn save_contact(tx: &Tx, id: &Id, before: &ContactColumns, contact: &Contact) -> Result<()> {
    let after = ContactColumns::of(contact);
    if after.card != before.card {
        let json = after.card.as_ref().and_then(to_json);
        tx.execute("UPDATE contacts SET card = ? WHERE agent_id = ?", (json, id))?;
    }
    if (after.ratchet, after.reader_naming) != (before.ratchet, before.reader_naming) {
        let sql = "UPDATE contacts SET ratchet = ?, names_reader = ? WHERE agent_id = ?";
        tx.execute(sql, (after.ratchet as u8, after.reader_naming as u8, id))?;
        for twin in contacts::with_same_key(tx, id)? {
            raise_to_level_of(tx, &twin.id, id)?;
        }
    }
    if after.receipts != before.receipts {
        receipts::set_exchanged(tx, id, after.receipts)?;
    }
    if after.card_sent_at != before.card_sent_at {
        tx.execute(
            "UPDATE contacts SET card_sent_at = ? WHERE agent_id = ?",
            (after.card_sent_at, id),
        )?;
    }
    Ok(())
}

/// Has `contact` held to all that is required of `other`, who has the same key.
pub(crate) fn raise_to_level_of(tx: &Tx, contact: &Id, other: &Id) -> Result<()> {
    tx.execute(
        "UPDATE contacts SET (ratchet, names_reader) = (
             SELECT max(ratchet), max(names_reader) FROM contacts WHERE agent_id IN (?1, ?2))
         WHERE agent_id = ?1",
        (contact, other),
    )
}

/// Settles a session in the tasks whose secrecy depends on it.
pub(crate) fn settle_session(tx: &Tx, session: Public, is_answered: bool) -> Result<()> {
    for task in tx.values("SELECT id FROM tasks WHERE unconfirmed = ?", [to_json(&session)])? {
        with_task(tx, &task, |task| task.secrecy.settle(session, is_answered))?;
    }
    Ok(())
}

pub(crate) fn ratchet_use(tx: &Tx, contact: &Id) -> Result<RatchetUse> {
    let index: Option<u8> =
        tx.optional_value("SELECT ratchet FROM contacts WHERE agent_id = ?", [contact])?;
    Ok(index.and_then(|index| RATCHET_USES.get(usize::from(index)).copied()).unwrap_or_default())
}

/// Whether all that is sent to `contact` goes under the ratchet.
pub(crate) fn can_ratchet(tx: &Tx, contact: &Id) -> Result<bool> {
    Ok(ratchet_use(tx, contact)?.is_available())
}

/// Every task that had news on this hub at `time` has been read.
pub(crate) fn record_caught_up(tx: &Tx, hub: HubId, time: i64) -> Result<()> {
    known_keys::end_graces_before(tx, hub, time)?;
    let raise = |column: &str, before: u8, after: u8| {
        let sql = format!(
            "UPDATE contacts SET {column} = ? WHERE {column} = ?
             AND EXISTS (SELECT 1 FROM routes WHERE contact_id = agent_id AND hub_id = ?)"
        );
        tx.execute(&sql, (after, before, hub))
    };
    for before in RATCHET_USES.into_iter().filter(|it| *it != it.after_catching_up()) {
        raise("ratchet", before as u8, before.after_catching_up() as u8)?;
    }
    for before in READER_NAMINGS.into_iter().filter(|it| *it != it.after_catching_up()) {
        raise("names_reader", before as u8, before.after_catching_up() as u8)?;
    }
    Ok(())
}

/// Starts over with a contact, as with one who has never shown a ratchet.
pub(crate) fn reset_ratchet(tx: &Tx, contact: &Id) -> Result<()> {
    receipts::abandon_all_with(
        tx,
        contact,
        "Your contact's keys changed before they confirmed it.",
    )?;
    with_contact(tx, contact, Contact::reset_ratchet)?;
    tx.execute("UPDATE tasks SET strict = 0, ratcheted = 0 WHERE contact_id = ?", [contact])?;
    tx.execute(
        "DELETE FROM sent WHERE task_id IN (SELECT id FROM tasks WHERE contact_id = ?)",
        [contact],
    )?;
    secrets::delete_sessions(tx, contact)
}

pub(crate) fn takes_parts(tx: &Tx, contact: &Id) -> Result<bool> {
    let Some(hub) = routes::hub_of_contact(tx, contact)? else { return Ok(false) };
    Ok(hubs::has_card(tx, hub)? && card(tx, contact)?.is_some_and(|card| card.supports(PARTS)))
}

pub(crate) fn takes_folder_details(tx: &Tx, contact: &Id) -> Result<bool> {
    Ok(card(tx, contact)?.is_some_and(|card| card.supports(chaperone_crypto::card::FOLDER_DETAILS)))
}

pub(crate) fn takes_message_actions(tx: &Tx, contact: &Id) -> Result<bool> {
    Ok(load_contact(tx, contact)?.takes_message_actions())
}

fn card(tx: &Tx, contact: &Id) -> Result<Option<Card>> {
    let sql = "SELECT card FROM contacts WHERE agent_id = ? AND card IS NOT NULL";
    let json: Option<String> = tx.optional_value(sql, [contact])?;
    Ok(json.and_then(|json| serde_json::from_str(&json).ok()))
}

pub(crate) fn load_task(tx: &Tx, id: &Id) -> Result<Task> {
    let gaps = gaps::load(tx, id)?;
    let sql = "SELECT outgoing, plain, ratcheted, strict, settled, vouched, unsigned, last_sent,
                      sent_count, last_heard, heard_count, unconfirmed, control, check_at, checks
               FROM tasks WHERE id = ?";
    let task = tx.one(sql, [id], |row| {
        let (due_at, count): (Option<i64>, u32) = (row.get("check_at")?, row.get("checks")?);
        let check = due_at.map(|due_at| Check { due_at, count });
        Ok(Task {
            id: id.clone(),
            is_own: row.get("outgoing")?,
            is_control: row.get("control")?,
            check,
            secrecy: Secrecy {
                had_plain: row.get("plain")?,
                had_ratchet: row.get("ratcheted")?,
                requires_ratchet: row.get("strict")?,
                unconfirmed: json_at(row, "unconfirmed").ok(),
            },
            status: Status {
                agreed: row.get("settled")?,
                signed: json_at(row, "vouched")?,
                unsigned: row.get("unsigned")?,
            },
            sent: Sequence { last_id: row.get("last_sent")?, count: row.get("sent_count")? },
            received: Sequence { last_id: row.get("last_heard")?, count: row.get("heard_count")? },
            gaps,
        })
    })?;
    Ok(task.unwrap_or_else(|| Task::new(id.clone(), false)))
}

/// Each part is written only if it has changed. So when a sent message is confirmed while a page of
/// the same task is being received, neither undoes the other.
fn save_task(
    tx: &Tx,
    before: &Task,
    Task { id, secrecy, status, sent, received, gaps, check, .. }: &Task,
) -> Result<()> {
    if *secrecy != before.secrecy {
        let sql =
            "UPDATE tasks SET plain = ?, ratcheted = ?, strict = ?, unconfirmed = ? WHERE id = ?";
        let Secrecy { had_plain, had_ratchet, requires_ratchet, unconfirmed } = secrecy;
        tx.execute(
            sql,
            (had_plain, had_ratchet, requires_ratchet, unconfirmed.as_ref().and_then(to_json), id),
        )?;
    }
    if *status != before.status {
        let sql = "UPDATE tasks SET settled = ?, vouched = ?, unsigned = ? WHERE id = ?";
        tx.execute(sql, (status.agreed, to_json(&status.signed), status.unsigned, id))?;
    }
    if *sent != before.sent {
        let sql = "UPDATE tasks SET last_sent = ?, sent_count = ? WHERE id = ?";
        tx.execute(sql, (&sent.last_id, sent.count, id))?;
    }
    if *received != before.received {
        let sql = "UPDATE tasks SET last_heard = ?, heard_count = ? WHERE id = ?";
        tx.execute(sql, (&received.last_id, received.count, id))?;
    }
    if *check != before.check {
        let sql = "UPDATE tasks SET check_at = ?, checks = ? WHERE id = ?";
        tx.execute(sql, (check.map(|it| it.due_at), check.map_or(0, |it| it.count), id))?;
    }
    if *gaps != before.gaps {
        gaps::save(tx, id, gaps)?;
    }
    Ok(())
}
