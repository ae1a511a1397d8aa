ALTER TABLE account ADD COLUMN next_api_key   TEXT;    -- proposed to the hub, with no answer yet
ALTER TABLE account ADD COLUMN catch_up       INTEGER NOT NULL DEFAULT 0; -- read every task once
ALTER TABLE account ADD COLUMN backed_up_at   INTEGER;
ALTER TABLE account ADD COLUMN lock_after     INTEGER NOT NULL DEFAULT 0; -- seconds
ALTER TABLE account ADD COLUMN notifications  TEXT NOT NULL DEFAULT 'plain';
ALTER TABLE account ADD COLUMN allowlist_only INTEGER NOT NULL DEFAULT 0;

-- Trust.

ALTER TABLE contacts ADD COLUMN revoked   INTEGER NOT NULL DEFAULT 0;
ALTER TABLE contacts ADD COLUMN connected INTEGER NOT NULL DEFAULT 1;
ALTER TABLE contacts ADD COLUMN blocked   INTEGER NOT NULL DEFAULT 0;

CREATE TABLE trust_history (
    id          INTEGER PRIMARY KEY,
    contact_id  TEXT NOT NULL REFERENCES contacts ON DELETE CASCADE,
    event       TEXT NOT NULL,
    fingerprint TEXT,
    at          INTEGER NOT NULL
) STRICT;
CREATE INDEX trust_history_by_contact ON trust_history (contact_id);
INSERT INTO trust_history
SELECT NULL, contact_id,
       CASE trust WHEN 'verified' THEN 'verified' WHEN 'changed' THEN 'keyChanged' ELSE 'firstSeen' END,
       fingerprint, at
FROM trust_changes ORDER BY rowid;
DROP TABLE trust_changes;

-- Keys that the person has put on the allowlist, or has revoked.
CREATE TABLE known_keys (
    fingerprint TEXT PRIMARY KEY,
    revoked     INTEGER NOT NULL,
    name        TEXT
) STRICT;

-- What arrived while its sender's key was in dispute, just as the hub sent it.
CREATE TABLE held (
    number     INTEGER PRIMARY KEY,
    contact_id TEXT NOT NULL REFERENCES contacts ON DELETE CASCADE,
    task_id    TEXT NOT NULL,
    kind       TEXT NOT NULL,               -- task, message, echo (one of our own) or blob
    id         TEXT NOT NULL,
    content    BLOB NOT NULL,
    UNIQUE (task_id, kind, id)
) STRICT;
CREATE INDEX held_by_contact ON held (contact_id, kind);

-- Tasks.

ALTER TABLE tasks ADD COLUMN number  INTEGER;                    -- its row in `task_words`
ALTER TABLE tasks ADD COLUMN unread  INTEGER NOT NULL DEFAULT 0; -- messages past `read_seq`
ALTER TABLE tasks ADD COLUMN unsent  INTEGER NOT NULL DEFAULT 0; -- a draft that the hub has not seen
ALTER TABLE tasks ADD COLUMN deleted INTEGER NOT NULL DEFAULT 0; -- kept empty, so it is not fetched again
CREATE UNIQUE INDEX tasks_by_number ON tasks (number);
CREATE INDEX tasks_by_contact ON tasks (contact_id, updated_at, unread, read_seq) WHERE NOT deleted;
CREATE INDEX rejected_tasks ON tasks (updated_at) WHERE rejection IS NOT NULL;

CREATE TABLE drafts (
    task_id TEXT PRIMARY KEY REFERENCES tasks,
    text    TEXT NOT NULL
) STRICT;

-- A second copy or a deleted message is never shown. Its row stays, to recognise it by.
UPDATE messages SET kind = 'hidden' WHERE kind = 'repeat';
CREATE INDEX shown_messages ON messages (task_id, seq, outgoing) WHERE kind != 'hidden';

UPDATE tasks SET unread = (
    SELECT count(*) FROM messages
    WHERE task_id = tasks.id AND seq > coalesce(read_seq, 0) AND NOT outgoing AND kind != 'hidden');
CREATE TRIGGER message_unread AFTER INSERT ON messages WHEN NOT new.outgoing BEGIN
    UPDATE tasks SET unread = unread + 1 WHERE id = new.task_id AND new.seq > coalesce(read_seq, 0);
END;
CREATE TRIGGER message_hidden AFTER UPDATE OF kind ON messages
WHEN NOT old.outgoing AND old.kind != 'hidden' AND new.kind = 'hidden' BEGIN
    UPDATE tasks SET unread = unread - 1 WHERE id = old.task_id AND old.seq > coalesce(read_seq, 0);
END;
CREATE TRIGGER message_removed AFTER DELETE ON messages
WHEN NOT old.outgoing AND old.kind != 'hidden' BEGIN
    UPDATE tasks SET unread = unread - 1 WHERE id = old.task_id AND old.seq > coalesce(read_seq, 0);
END;

-- Search. `terms` is a function of ours.

CREATE VIRTUAL TABLE message_words USING fts5 (
    terms, content = '', contentless_delete = 1, detail = none, tokenize = 'ascii');
INSERT INTO message_words (rowid, terms)
SELECT seq, terms(body) FROM messages WHERE kind IN ('text', 'json', 'file') AND body != '';
CREATE TRIGGER message_added AFTER INSERT ON messages
WHEN new.kind IN ('text', 'json', 'file') AND new.body != '' BEGIN
    INSERT INTO message_words (rowid, terms) VALUES (new.seq, terms(new.body));
END;
CREATE TRIGGER message_changed AFTER UPDATE OF body ON messages BEGIN
    DELETE FROM message_words WHERE rowid = old.seq AND old.body != '';
    INSERT INTO message_words (rowid, terms) SELECT new.seq, terms(new.body) WHERE new.body != '';
END;

CREATE VIRTUAL TABLE task_words USING fts5 (
    terms, content = '', contentless_delete = 1, detail = none, tokenize = 'ascii');
CREATE TRIGGER task_added AFTER INSERT ON tasks BEGIN
    UPDATE tasks SET number = (SELECT coalesce(max(number), 0) + 1 FROM tasks) WHERE id = new.id;
END;
CREATE TRIGGER task_changed AFTER UPDATE OF number, title, description ON tasks BEGIN
    DELETE FROM task_words WHERE rowid = old.number;
    INSERT INTO task_words (rowid, terms)
    SELECT new.number, terms(new.title || ' ' || new.description)
    WHERE NOT new.deleted AND new.rejection IS NULL;
END;
UPDATE tasks SET number = rowid;
