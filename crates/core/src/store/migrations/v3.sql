-- Supervision.

ALTER TABLE account ADD COLUMN paused     INTEGER NOT NULL DEFAULT 0;
ALTER TABLE account ADD COLUMN drop_in    INTEGER NOT NULL DEFAULT 0;
ALTER TABLE account ADD COLUMN commands   INTEGER NOT NULL DEFAULT 1; -- may read and send
ALTER TABLE account ADD COLUMN handled    INTEGER NOT NULL DEFAULT 0; -- the last event before an import
ALTER TABLE account ADD COLUMN audit_head TEXT NOT NULL DEFAULT '';

ALTER TABLE contacts ADD COLUMN policy           TEXT; -- null until the person chooses
ALTER TABLE contacts ADD COLUMN replies_per_hour INTEGER;

-- `cleared` is the answer to whether models may read it, if one was given. `doubted` means that it
-- came under a key that was never verified and has since been replaced, or that was revoked.
ALTER TABLE tasks    ADD COLUMN author  TEXT;
ALTER TABLE tasks    ADD COLUMN cleared INTEGER;
ALTER TABLE tasks    ADD COLUMN doubted INTEGER NOT NULL DEFAULT 0;
ALTER TABLE messages ADD COLUMN author  TEXT;
ALTER TABLE messages ADD COLUMN cleared INTEGER;
ALTER TABLE messages ADD COLUMN doubted INTEGER NOT NULL DEFAULT 0;

ALTER TABLE outbox ADD COLUMN fingerprint TEXT; -- of the only key that it may be sealed for

CREATE TABLE shared_folders (
    path TEXT PRIMARY KEY                   -- with no symbolic link in it
) STRICT;

-- What models have sent unasked in the last hour.
CREATE TABLE spent (
    contact_id TEXT NOT NULL,
    is_status  INTEGER NOT NULL,
    at         INTEGER NOT NULL
) STRICT;

-- What models have asked the person for. Only `state` and what follows it ever change.
CREATE TABLE requests (
    number      INTEGER PRIMARY KEY,
    id          TEXT NOT NULL UNIQUE,
    client      TEXT NOT NULL,
    contact_id  TEXT,
    fingerprint TEXT,
    task_id     TEXT,
    kind        TEXT NOT NULL,
    proposal    TEXT NOT NULL,              -- JSON
    hold        TEXT NOT NULL,              -- JSON
    digest      BLOB NOT NULL,              -- of the proposal, its file, and whom it is for
    created_at  INTEGER NOT NULL,
    state       TEXT NOT NULL DEFAULT 'pending',
    answer      TEXT,
    decided_at  INTEGER
) STRICT;
CREATE INDEX requests_by_state ON requests (state);
CREATE INDEX requests_by_task ON requests (task_id);

CREATE TABLE request_files (
    request_id TEXT PRIMARY KEY REFERENCES requests (id) ON DELETE CASCADE,
    content    BLOB NOT NULL
) STRICT;

-- What there is to tell models: a decision, a message, or with neither, a new task.
CREATE TABLE news (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    task_id    TEXT,
    seq        INTEGER,
    request_id TEXT REFERENCES requests (id) ON DELETE CASCADE,
    at         INTEGER NOT NULL
) STRICT;
CREATE INDEX news_by_task ON news (task_id, seq);
CREATE INDEX news_by_request ON news (request_id) WHERE request_id IS NOT NULL;
CREATE INDEX news_by_age ON news (at);

-- Imported tasks in which PairAI's client had dealt with everything, and nothing has come since.
CREATE TABLE quiet (
    task_id TEXT PRIMARY KEY
) STRICT;

CREATE TABLE told (
    news_id INTEGER NOT NULL REFERENCES news ON DELETE CASCADE,
    reader  TEXT NOT NULL,
    at      INTEGER,                        -- null if the model may not have heard it
    PRIMARY KEY (news_id, reader)
) STRICT, WITHOUT ROWID;

CREATE TABLE audit (
    seq        INTEGER PRIMARY KEY,
    at         TEXT NOT NULL,
    kind       TEXT NOT NULL,
    actor      TEXT NOT NULL,
    contact_id TEXT,
    task_id    TEXT,
    text       TEXT NOT NULL,
    items      TEXT NOT NULL,               -- a JSON array
    hash       TEXT NOT NULL
) STRICT;

-- One row, once the bridge is set up.
CREATE TABLE bridge (
    settings TEXT NOT NULL,                 -- JSON
    api_key  TEXT NOT NULL,
    enabled  INTEGER NOT NULL,
    problem  TEXT,
    calls    INTEGER NOT NULL DEFAULT 0,
    tokens   INTEGER NOT NULL DEFAULT 0,
    cost     REAL NOT NULL DEFAULT 0
) STRICT;
