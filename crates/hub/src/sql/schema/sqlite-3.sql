-- Keys and ciphertext become bytes. `pack`, `pack_keys` and `fold` are the hub's own functions.

ALTER TABLE agents RENAME COLUMN public_key TO old_key;
ALTER TABLE agents ADD COLUMN public_key       BLOB;
ALTER TABLE agents ADD COLUMN metadata         TEXT; -- a JSON object
ALTER TABLE agents ADD COLUMN default_approval TEXT;
ALTER TABLE agents ADD COLUMN acked_update     INTEGER NOT NULL DEFAULT 0;
-- For the directory, in lower case: all its words, and its capabilities.
ALTER TABLE agents ADD COLUMN search           TEXT NOT NULL DEFAULT '';
ALTER TABLE agents ADD COLUMN tags             TEXT NOT NULL DEFAULT '';
UPDATE agents SET
    public_key = pack(old_key),
    acked_update = acked_event,
    search = fold(concat_ws(' ', name, description, capabilities)),
    tags = fold(capabilities);
ALTER TABLE agents DROP COLUMN old_key;
DROP INDEX directory;
CREATE INDEX directory ON agents (search, id) WHERE discoverable = 1;

ALTER TABLE connections ADD COLUMN alias    TEXT;
ALTER TABLE connections ADD COLUMN approval TEXT NOT NULL DEFAULT 'auto';
CREATE INDEX connections_by_peer ON connections (peer_id);

ALTER TABLE tasks RENAME COLUMN description  TO old_description;
ALTER TABLE tasks RENAME COLUMN wrapped_keys TO old_keys;
ALTER TABLE tasks RENAME COLUMN signature    TO old_signature;
ALTER TABLE tasks ADD COLUMN approval         TEXT;
ALTER TABLE tasks ADD COLUMN rejection_reason TEXT;
ALTER TABLE tasks ADD COLUMN usage_reported   INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tasks ADD COLUMN wrapped_keys     BLOB;
ALTER TABLE tasks ADD COLUMN signature        BLOB;
ALTER TABLE tasks ADD COLUMN description      BLOB;
UPDATE tasks SET
    description = pack(old_description),
    wrapped_keys = pack_keys(old_keys),
    signature = pack(old_signature);
ALTER TABLE tasks DROP COLUMN old_description;
ALTER TABLE tasks DROP COLUMN old_keys;
ALTER TABLE tasks DROP COLUMN old_signature;
DROP INDEX tasks_by_initiator;
DROP INDEX tasks_by_target;
CREATE INDEX tasks_by_initiator ON tasks (initiator_id, created_at, id);
CREATE INDEX tasks_by_target ON tasks (target_id, created_at, id);
CREATE INDEX tasks_by_status ON tasks (target_id, status);

-- A file that the hub announces shares its id with that message.
ALTER TABLE files RENAME TO old_files;
CREATE TABLE files (
    id           TEXT PRIMARY KEY,
    task_id      TEXT NOT NULL REFERENCES tasks,
    sender_id    TEXT NOT NULL,
    name         TEXT NOT NULL,
    mime_type    TEXT NOT NULL,
    size         INTEGER NOT NULL,
    blob         TEXT NOT NULL,
    created_at   INTEGER NOT NULL,
    wrapped_keys BLOB,
    signature    BLOB
) STRICT;
INSERT INTO files
    SELECT id, task_id, sender_id, name, mime_type, size, blob, created_at,
           pack_keys(wrapped_keys), pack(signature)
    FROM old_files JOIN messages USING (id);
DROP TABLE old_files;
CREATE INDEX files_by_task ON files (task_id, id);

-- Senders are not foreign keys: deleting an agent would then read every message and event.
ALTER TABLE messages RENAME TO old_messages;
CREATE TABLE messages (
    seq          INTEGER PRIMARY KEY AUTOINCREMENT,
    id           TEXT NOT NULL UNIQUE,
    task_id      TEXT NOT NULL REFERENCES tasks,
    sender_id    TEXT NOT NULL,
    content_type TEXT NOT NULL,
    content      BLOB NOT NULL,
    wrapped_keys BLOB,
    signature    BLOB,
    created_at   INTEGER NOT NULL
) STRICT;
INSERT INTO messages
    SELECT seq, id, task_id, sender_id, content_type,
           pack(content), pack_keys(wrapped_keys), pack(signature), created_at
    FROM old_messages;
DROP TABLE old_messages;
CREATE INDEX messages_by_task ON messages (task_id, seq);

ALTER TABLE events RENAME TO old_events;
CREATE TABLE events (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    agent_id   TEXT NOT NULL REFERENCES agents,
    kind       TEXT NOT NULL,
    task_id    TEXT REFERENCES tasks,
    from_id    TEXT NOT NULL,
    data       TEXT NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;
-- Clients hold cursors, so not even a deleted event's id may come again.
INSERT INTO sqlite_sequence SELECT 'events', seq FROM sqlite_sequence WHERE name = 'old_events';
INSERT INTO events SELECT * FROM old_events;
DROP TABLE old_events;
CREATE INDEX events_by_agent ON events (agent_id, id);
CREATE INDEX events_by_task ON events (task_id, from_id);

-- What each stored thing counts for against its sender's limit.
CREATE VIEW charges (task_id, agent_id, bytes) AS
    SELECT id, initiator_id, 4096 + coalesce(length(description), 0) FROM tasks
    UNION ALL SELECT task_id, sender_id, 4096 + length(content) FROM messages
    UNION ALL SELECT task_id, sender_id, 4096 + size FROM files
    UNION ALL SELECT task_id, from_id, 4096 FROM events WHERE kind = 'task.updated';

-- The sum of each agent's charges.
CREATE TABLE storage (
    agent_id TEXT PRIMARY KEY REFERENCES agents,
    bytes    INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO storage SELECT agent_id, sum(bytes) FROM charges GROUP BY agent_id;
INSERT OR IGNORE INTO storage SELECT id, 0 FROM agents;

CREATE TABLE cards (
    agent_id  TEXT PRIMARY KEY REFERENCES agents,
    content   BLOB NOT NULL,
    signature BLOB NOT NULL
) STRICT;

CREATE TABLE webhooks (
    agent_id TEXT PRIMARY KEY REFERENCES agents,
    url      TEXT,
    secret   BLOB,
    events   TEXT NOT NULL DEFAULT '[]', -- a JSON array, where empty means all
    failures INTEGER NOT NULL DEFAULT 0  -- in a row
) STRICT;

-- Calls to webhooks that are still to be made.
CREATE TABLE deliveries (
    id       INTEGER PRIMARY KEY AUTOINCREMENT,
    agent_id TEXT NOT NULL REFERENCES agents,
    body     TEXT NOT NULL,
    attempts INTEGER NOT NULL,
    due      INTEGER NOT NULL
) STRICT;
CREATE INDEX deliveries_by_agent ON deliveries (agent_id, due, id);

-- Challenges and invitations, which each work once.
CREATE TABLE tickets (
    hash       BLOB PRIMARY KEY,
    kind       TEXT NOT NULL,
    expires_at INTEGER NOT NULL
) STRICT;

-- Wrong pairing codes lately, for each agent and address.
CREATE TABLE guesses (
    guesser    TEXT PRIMARY KEY,
    count      INTEGER NOT NULL,
    expires_at INTEGER NOT NULL
) STRICT;

-- Blobs that no file names: uploads under way, and what was deleted.
CREATE TABLE loose_blobs (
    blob       TEXT PRIMARY KEY,
    expires_at INTEGER NOT NULL
) STRICT;
