-- Times are milliseconds since 1970.

-- One row.
CREATE TABLE account (
    agent_id    TEXT NOT NULL,
    name        TEXT NOT NULL,
    hub_url     TEXT NOT NULL,
    api_key     TEXT NOT NULL,
    host_port   INTEGER,                    -- set if this profile runs the hub
    host_shared INTEGER NOT NULL,
    hold_until  INTEGER NOT NULL DEFAULT 0, -- from the hub's last Retry-After
    cursor      INTEGER NOT NULL DEFAULT 0, -- events up to here are in `wanted`, or done
    acked       INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE contacts (
    agent_id    TEXT PRIMARY KEY,
    name        TEXT NOT NULL,
    alias       TEXT,
    pinned_key  BLOB,                       -- SPKI DER
    offered_key BLOB,                       -- set while the key is in dispute
    verified    INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE trust_changes (
    contact_id  TEXT NOT NULL REFERENCES contacts,
    trust       TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    cause       TEXT NOT NULL,
    at          INTEGER NOT NULL
) STRICT;

CREATE TABLE tasks (
    id          TEXT PRIMARY KEY,
    contact_id  TEXT NOT NULL,              -- a rejected task may be from nobody we know
    outgoing    INTEGER NOT NULL,
    title       TEXT NOT NULL,
    description TEXT NOT NULL,
    status      TEXT NOT NULL,
    rejection   TEXT,
    last_seen   TEXT,                       -- the hub's id of the last message that was read from it
    read_seq    INTEGER,                    -- null until the person has opened the task
    created_at  INTEGER NOT NULL,
    updated_at  INTEGER NOT NULL
) STRICT;

CREATE TABLE messages (
    seq        INTEGER PRIMARY KEY AUTOINCREMENT,
    task_id    TEXT NOT NULL REFERENCES tasks,
    outgoing   INTEGER NOT NULL,
    kind       TEXT NOT NULL,               -- or 'repeat', for a second copy that is never shown
    body       TEXT NOT NULL,
    own_id     TEXT,                        -- the sender's id for it, from inside the envelope
    hub_id     TEXT,
    file_id    TEXT,
    digest     BLOB,                        -- of the ciphertext
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX messages_in_order ON messages (task_id, seq);
CREATE INDEX messages_by_hub_id ON messages (task_id, hub_id);
CREATE INDEX messages_by_own_id ON messages (task_id, own_id);
CREATE INDEX messages_by_digest ON messages (digest);
CREATE INDEX rejected_messages ON messages (created_at) WHERE kind = 'rejected';

CREATE TABLE files (
    seq       INTEGER PRIMARY KEY REFERENCES messages,
    mime_type TEXT NOT NULL,
    size      INTEGER NOT NULL,
    content   BLOB NOT NULL
) STRICT;

-- Three queues of work that is owed. A row goes in the transaction that stores its result.

-- Tasks that the hub has news of.
CREATE TABLE wanted (
    task_id TEXT PRIMARY KEY
) STRICT;

-- Files that are announced and not yet fetched.
CREATE TABLE downloads (
    seq          INTEGER PRIMARY KEY REFERENCES messages ON DELETE CASCADE,
    signature    TEXT NOT NULL,
    wrapped_keys TEXT NOT NULL,
    problem      TEXT
) STRICT;

-- A message, a change of status, or with neither, the task itself.
CREATE TABLE outbox (
    id        INTEGER PRIMARY KEY AUTOINCREMENT,
    task_id   TEXT NOT NULL REFERENCES tasks,
    seq       INTEGER UNIQUE REFERENCES messages,
    status    TEXT,
    signature TEXT,                         -- of the last attempt, saved before it is made
    problem   TEXT,
    failed    INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX outbox_by_task ON outbox (task_id);
