-- Delivery receipts. `undelivered` is why something that the hub had taken has been given up.
ALTER TABLE messages ADD COLUMN delivered_at INTEGER;
ALTER TABLE messages ADD COLUMN undelivered TEXT;
CREATE INDEX undelivered_messages ON messages (task_id) WHERE undelivered IS NOT NULL;
ALTER TABLE tasks ADD COLUMN delivered_at INTEGER;
ALTER TABLE tasks ADD COLUMN undelivered TEXT;
-- When, by their own clock, the contact said that they had lost something after their receipt for it.
-- It is 0 while they are being asked about that.
ALTER TABLE messages ADD COLUMN lost_at INTEGER;
ALTER TABLE tasks ADD COLUMN lost_at INTEGER;
ALTER TABLE contacts ADD COLUMN receipts INTEGER NOT NULL DEFAULT 0;

-- `receipt` is 1 once it has come, and 2 if we have given up. `owed` is 2 if the hub has lost it.
ALTER TABLE sent ADD COLUMN hub_id TEXT;
ALTER TABLE sent ADD COLUMN receipt INTEGER NOT NULL DEFAULT 0;
ALTER TABLE sent ADD COLUMN withheld INTEGER NOT NULL DEFAULT 0;
UPDATE sent SET hub_id = coalesce((
    SELECT hub_id FROM messages m WHERE m.task_id = sent.task_id AND own_id = sent.id AND outgoing), id)
WHERE confirmed;

-- When what has no receipt is next compared with the hub, and how often that has been done.
ALTER TABLE tasks ADD COLUMN check_at INTEGER;
ALTER TABLE tasks ADD COLUMN checks INTEGER NOT NULL DEFAULT 0;
CREATE INDEX tasks_to_check ON tasks (check_at) WHERE check_at IS NOT NULL;
-- The hub may have lost the task, its messages or its state.
ALTER TABLE tasks ADD COLUMN needs_repair INTEGER NOT NULL DEFAULT 0;
CREATE INDEX tasks_to_repair ON tasks (id) WHERE needs_repair;
-- A control task carries only reports. It is always `deleted`, so that nothing shows it.
ALTER TABLE tasks ADD COLUMN control INTEGER NOT NULL DEFAULT 0;
CREATE INDEX control_tasks ON tasks (contact_id) WHERE control AND outgoing;

-- What is still to be said to contacts. The task need not be known here.
CREATE TABLE reports (
    contact_id TEXT NOT NULL REFERENCES contacts ON DELETE CASCADE,
    task_id    TEXT NOT NULL,
    id         TEXT NOT NULL,
    kind       TEXT NOT NULL,
    PRIMARY KEY (contact_id, task_id, id, kind)
) STRICT, WITHOUT ROWID;

-- Of a large file's source, so that its parts can be sent again after its transfer is forgotten.
ALTER TABLE files ADD COLUMN stamp TEXT;
UPDATE files SET stamp = (SELECT stamp FROM transfers WHERE seq = files.seq)
WHERE seq IN (SELECT seq FROM transfers WHERE sending);

-- For a hub that goes back to a backup.
ALTER TABLE account ADD COLUMN hub_revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE account ADD COLUMN recovering INTEGER NOT NULL DEFAULT 0;
ALTER TABLE account ADD COLUMN certificate TEXT;
ALTER TABLE contacts ADD COLUMN connection_id TEXT;
ALTER TABLE contacts ADD COLUMN certificate TEXT;
-- So that a hub's backup does not bring them back. They outlast their contacts.
CREATE TABLE ended_connections (id TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;
-- When the hub last said that it has lost their account, and that they have not put it back yet.
ALTER TABLE contacts ADD COLUMN awaited INTEGER NOT NULL DEFAULT 0;

-- The highest `issuedAt` of any card of ours that this history knows of.
ALTER TABLE account ADD COLUMN card_issued_at INTEGER NOT NULL DEFAULT 0;
-- When the keys that had been kept long enough were last deleted.
ALTER TABLE account ADD COLUMN expired_at INTEGER NOT NULL DEFAULT 0;
UPDATE account SET card_offered_at = 0;
CREATE INDEX awaited_contacts ON contacts (agent_id) WHERE awaited;
