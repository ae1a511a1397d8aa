-- Other networks than the hub.

ALTER TABLE account  ADD COLUMN network_salt TEXT NOT NULL DEFAULT ''; -- our keys there follow from it
ALTER TABLE contacts ADD COLUMN network TEXT; -- null on the hub. It says how their key is read
ALTER TABLE contacts ADD COLUMN handle  TEXT; -- what that network knows them by
ALTER TABLE contacts ADD COLUMN address TEXT; -- where to send
ALTER TABLE tasks    ADD COLUMN thread  TEXT; -- the contact's name for it, or empty, if they began it
ALTER TABLE messages ADD COLUMN label   TEXT;
CREATE UNIQUE INDEX contacts_by_handle ON contacts (network, handle);
CREATE INDEX tasks_by_thread ON tasks (contact_id, thread) WHERE thread IS NOT NULL;

CREATE TABLE networks (
    name     TEXT PRIMARY KEY,
    settings TEXT NOT NULL                  -- JSON
) STRICT;

-- What may be taken only once. It outlasts its message and its contact.
CREATE TABLE once (
    digest BLOB PRIMARY KEY
) STRICT, WITHOUT ROWID;
