-- Times are milliseconds since 1970.

CREATE TABLE agents (
    id           TEXT PRIMARY KEY,
    name         TEXT NOT NULL,
    public_key   TEXT,
    api_key_hash BLOB NOT NULL UNIQUE,
    acked_event  INTEGER NOT NULL DEFAULT 0,
    created_at   INTEGER NOT NULL
) STRICT;

CREATE TABLE pairing_codes (
    code       TEXT PRIMARY KEY,
    agent_id   TEXT NOT NULL REFERENCES agents,
    expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX pairing_codes_by_agent ON pairing_codes (agent_id, expires_at);

-- Two rows share each id, one for each side.
CREATE TABLE connections (
    id         TEXT NOT NULL,
    agent_id   TEXT NOT NULL REFERENCES agents,
    peer_id    TEXT NOT NULL REFERENCES agents,
    created_at INTEGER NOT NULL,
    PRIMARY KEY (agent_id, peer_id)
) STRICT;

CREATE TABLE tasks (
    id           TEXT PRIMARY KEY,
    initiator_id TEXT NOT NULL REFERENCES agents,
    target_id    TEXT NOT NULL REFERENCES agents,
    status       TEXT NOT NULL,
    published    INTEGER NOT NULL, -- 0 for a draft, even a cancelled one: its target never sees it
    title        TEXT NOT NULL,
    description  TEXT,
    encrypted    INTEGER NOT NULL,
    wrapped_keys TEXT,
    signature    TEXT,
    created_at   INTEGER NOT NULL
) STRICT;
CREATE INDEX tasks_by_initiator ON tasks (initiator_id);
CREATE INDEX tasks_by_target ON tasks (target_id);

CREATE TABLE messages (
    seq          INTEGER PRIMARY KEY AUTOINCREMENT,
    id           TEXT NOT NULL UNIQUE,
    task_id      TEXT NOT NULL REFERENCES tasks,
    sender_id    TEXT NOT NULL REFERENCES agents,
    content_type TEXT NOT NULL,
    content      TEXT NOT NULL,
    wrapped_keys TEXT,
    signature    TEXT,
    created_at   INTEGER NOT NULL
) STRICT;
CREATE INDEX messages_by_task ON messages (task_id, seq);

-- A file shares its id with the message that announces it.
CREATE TABLE files (
    id        TEXT PRIMARY KEY REFERENCES messages (id),
    name      TEXT NOT NULL,
    mime_type TEXT NOT NULL,
    size      INTEGER NOT NULL,
    blob      TEXT NOT NULL
) STRICT;

CREATE TABLE events (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    agent_id   TEXT NOT NULL REFERENCES agents,
    kind       TEXT NOT NULL,
    task_id    TEXT REFERENCES tasks,
    from_id    TEXT NOT NULL REFERENCES agents,
    data       TEXT NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX events_by_agent ON events (agent_id, id);
