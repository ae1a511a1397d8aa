-- Replies, edits, deletions and read receipts.

-- The own id of the message that this one quotes, and whether that one is ours.
ALTER TABLE messages ADD COLUMN reply_to TEXT;
ALTER TABLE messages ADD COLUMN reply_to_outgoing INTEGER;
ALTER TABLE messages ADD COLUMN reply_to_version INTEGER NOT NULL DEFAULT 0;
ALTER TABLE messages ADD COLUMN forwarded INTEGER NOT NULL DEFAULT 0;
ALTER TABLE messages ADD COLUMN approved INTEGER NOT NULL DEFAULT 0;
ALTER TABLE messages ADD COLUMN read_at INTEGER;

-- An edit or a deletion is a hidden row. It has the own id of the message that it changes, and an
-- edit also has a version, from 1.
ALTER TABLE messages ADD COLUMN amends TEXT;
ALTER TABLE messages ADD COLUMN version INTEGER;
CREATE INDEX amendments ON messages (task_id, amends) WHERE amends IS NOT NULL;

-- On the message that was changed.
ALTER TABLE messages ADD COLUMN first_body TEXT;
ALTER TABLE messages ADD COLUMN edited_at INTEGER;
ALTER TABLE messages ADD COLUMN deleted_at INTEGER;

ALTER TABLE account ADD COLUMN read_receipts INTEGER NOT NULL DEFAULT 0;

-- Archiving and muting.
ALTER TABLE tasks    ADD COLUMN archived INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tasks    ADD COLUMN muted    INTEGER NOT NULL DEFAULT 0;
ALTER TABLE contacts ADD COLUMN muted    INTEGER NOT NULL DEFAULT 0;
DROP INDEX tasks_by_contact;
CREATE INDEX tasks_by_contact ON tasks (contact_id, updated_at, unread, read_seq, archived, muted)
WHERE NOT deleted;
CREATE TRIGGER unarchive_for_input AFTER UPDATE OF status ON tasks
WHEN new.status = 'input-required' AND old.status != new.status AND new.archived AND NOT new.muted
BEGIN
    UPDATE tasks SET archived = 0 WHERE id = new.id;
END;

-- Saving files.
ALTER TABLE account ADD COLUMN download_folder TEXT;
CREATE TABLE saved_copies (
    seq     INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    path    TEXT NOT NULL,
    version TEXT NOT NULL,                  -- differs once the copy has been changed
    PRIMARY KEY (seq, path)
) STRICT, WITHOUT ROWID;

-- The last message that there was when a request was made.
ALTER TABLE requests ADD COLUMN last_seq INTEGER NOT NULL DEFAULT 0;
UPDATE requests SET last_seq = (
    SELECT coalesce(max(seq), 0) FROM messages m
    WHERE m.task_id = requests.task_id AND m.created_at <= requests.created_at)
WHERE state = 'pending';
-- The proposal as the person changed it before approving.
ALTER TABLE requests ADD COLUMN edited TEXT;

-- What the person and their own AI say to each other. None of it goes to a contact.
CREATE TABLE ai_messages (
    seq        INTEGER PRIMARY KEY AUTOINCREMENT,
    id         TEXT NOT NULL UNIQUE,
    kind       TEXT NOT NULL,               -- prompt, answer or question
    state      TEXT NOT NULL,
    task_id    TEXT,                        -- null in the main conversation
    only       TEXT,                        -- the contact whom it is confined to
    with_tool  INTEGER NOT NULL,            -- from an AI tool, or in reply to its question
    client     TEXT,                        -- null for the person
    reply_to   TEXT,
    text       TEXT NOT NULL,
    may_hold   TEXT NOT NULL,
    problem    TEXT,
    device     INTEGER,                     -- the number of the device that it was typed on
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX ai_messages_by_task ON ai_messages (task_id);
CREATE INDEX open_ai_messages ON ai_messages (state) WHERE state IN ('waiting', 'working');
ALTER TABLE news     ADD COLUMN prompt_id TEXT;
ALTER TABLE requests ADD COLUMN prompt_id TEXT;

-- Linked devices. A row begins as a link that nobody has used yet.
CREATE TABLE devices (
    number       INTEGER PRIMARY KEY AUTOINCREMENT,
    id           TEXT NOT NULL UNIQUE,      -- also names its channel on the hub
    state        TEXT NOT NULL,
    hub_id       INTEGER NOT NULL,
    page         TEXT NOT NULL,
    own_key      BLOB NOT NULL,             -- this computer's X25519 key, for this device alone
    push_key     BLOB NOT NULL,             -- P-256, as PKCS#8
    name         TEXT NOT NULL DEFAULT '',
    channel_key  BLOB,                      -- the device's public keys
    signing_key  BLOB,
    password     BLOB,                      -- the SHA-256 of what its password is stretched to
    wrong_passwords INTEGER NOT NULL DEFAULT 0,
    push_endpoint TEXT,
    last_seen    INTEGER,
    expires_at   INTEGER                    -- null while it is linked
) STRICT;

-- A chunk's content is in the file `body`, under `key`, unless it is small. Those from earlier
-- formats are moved there one at a time, once the disk has room for that.
ALTER TABLE chunks ADD COLUMN body TEXT;
ALTER TABLE chunks ADD COLUMN key  BLOB;
CREATE INDEX chunks_to_move ON chunks (length(content)) WHERE length(content) > 16384;

-- A file's attributes, and how a folder does not arrive as it left.
ALTER TABLE files ADD COLUMN modified   INTEGER;
ALTER TABLE files ADD COLUMN executable INTEGER NOT NULL DEFAULT 0;
ALTER TABLE files ADD COLUMN remarks    TEXT NOT NULL DEFAULT '[]'; -- JSON
ALTER TABLE files ADD COLUMN disabled   INTEGER NOT NULL DEFAULT 0;

-- Telling a hub what has been deleted here.
ALTER TABLE leftovers ADD COLUMN is_release INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tasks ADD COLUMN released TEXT; -- `last_seen` as it was then, or empty
CREATE INDEX tasks_to_release ON tasks (id)
WHERE deleted AND NOT control AND released IS NOT coalesce(last_seen, '');

-- It has one row while daily backups are on.
CREATE TABLE daily_backup (
    folder     TEXT NOT NULL,
    passphrase TEXT,                        -- null once it may have been stolen
    made_at    INTEGER NOT NULL,
    problem    TEXT,
    paths      TEXT NOT NULL                -- JSON: those that are kept, oldest first
) STRICT;

-- Search. `has_traces` says that deleted words are still in the index, for lack of room.
ALTER TABLE indexed ADD COLUMN has_traces INTEGER NOT NULL DEFAULT 0;
CREATE TABLE folder_paths (
    seq   INTEGER PRIMARY KEY REFERENCES files ON DELETE CASCADE,
    paths TEXT NOT NULL                     -- one to a line
) STRICT;
CREATE VIRTUAL TABLE folder_words USING fts5 (
    terms, content = '', contentless_delete = 1, detail = none, tokenize = 'ascii');
CREATE TRIGGER folder_added AFTER INSERT ON folder_paths BEGIN
    INSERT INTO folder_words (rowid, terms)
    SELECT new.seq, terms(body || ' ' || new.paths) FROM messages WHERE seq = new.seq;
END;
CREATE TRIGGER folder_removed AFTER DELETE ON folder_paths BEGIN
    DELETE FROM folder_words WHERE rowid = old.seq;
END;
INSERT INTO folder_paths
SELECT seq, coalesce((SELECT group_concat(value ->> 0, char(10)) FROM json_each(CAST(content AS TEXT))), '')
FROM chunks WHERE number = -1 AND json_valid(CAST(content AS TEXT));

-- Letters beyond ASCII are folded in another way, so the triggers index those texts again.
UPDATE messages SET body = body WHERE length(body) != octet_length(body);
UPDATE tasks SET title = title WHERE length(title || description) != octet_length(title || description);

-- The hub's version of our connections, and a digest of our contacts there when the two last agreed.
ALTER TABLE hubs ADD COLUMN connections_version TEXT;
ALTER TABLE hubs ADD COLUMN contacts_digest     BLOB;
