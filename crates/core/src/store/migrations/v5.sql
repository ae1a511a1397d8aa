-- Forward secrecy.

-- When SQLite moves a row within its tree, it can leave a copy behind. `padding` fills all of the
-- row that lies there, so `state` is on pages of its own, which are overwritten or zeroed.
CREATE TABLE secrets (
    owner   TEXT PRIMARY KEY,               -- a contact, or empty for this device
    padding BLOB NOT NULL,
    state   TEXT NOT NULL                   -- JSON
) STRICT;

ALTER TABLE account ADD COLUMN birth     TEXT; -- of this file, to tell a copy by
ALTER TABLE account ADD COLUMN has_spent INTEGER NOT NULL DEFAULT 0; -- a one-time key
UPDATE account SET card_offered_at = 0;

-- `ratchet` is 1 once their card offers it, 2 once they have used it, and 3 once all that they
-- sent before that has been read.
ALTER TABLE contacts ADD COLUMN ratchet      INTEGER NOT NULL DEFAULT 0;
ALTER TABLE contacts ADD COLUMN card_sent_at INTEGER NOT NULL DEFAULT 0;
ALTER TABLE contacts ADD COLUMN must_check   INTEGER NOT NULL DEFAULT 0; -- they revoked their key

ALTER TABLE tasks ADD COLUMN plain     INTEGER NOT NULL DEFAULT 0; -- something went without the ratchet
ALTER TABLE tasks ADD COLUMN ratcheted INTEGER NOT NULL DEFAULT 0; -- something went with it
ALTER TABLE tasks ADD COLUMN strict    INTEGER NOT NULL DEFAULT 0; -- the contact has used it here
ALTER TABLE tasks ADD COLUMN locked    INTEGER NOT NULL DEFAULT 0; -- its title could not be opened
ALTER TABLE downloads ADD COLUMN strict INTEGER NOT NULL DEFAULT 0;

-- Signed states.

ALTER TABLE tasks  ADD COLUMN settled  TEXT NOT NULL DEFAULT 'submitted'; -- the last that we and the hub agreed on
ALTER TABLE tasks  ADD COLUMN vouched  TEXT NOT NULL DEFAULT '[]';        -- signed since, oldest first
ALTER TABLE tasks  ADD COLUMN unsigned TEXT;                              -- the hub's word alone
ALTER TABLE outbox ADD COLUMN own_id   TEXT;                              -- of the message that signs a state
UPDATE tasks SET plain = 1, settled = status WHERE NOT unsent;

-- Order. An id here is the one that a message's sender gave it.

ALTER TABLE tasks ADD COLUMN last_sent   TEXT;
ALTER TABLE tasks ADD COLUMN sent_count  INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tasks ADD COLUMN last_heard  TEXT;
ALTER TABLE tasks ADD COLUMN heard_count INTEGER NOT NULL DEFAULT 0;

-- What we have sent lately, and the contact has not said that they have. A task has its own id.
CREATE TABLE sent (
    task_id   TEXT NOT NULL REFERENCES tasks,
    id        TEXT NOT NULL,
    number    INTEGER,
    previous  TEXT,
    status    TEXT,
    at        INTEGER NOT NULL,
    has_card  INTEGER NOT NULL,
    tries     TEXT NOT NULL DEFAULT '[]',   -- where in the ratchet each attempt was
    confirmed INTEGER NOT NULL DEFAULT 0,   -- by the hub
    owed      INTEGER NOT NULL DEFAULT 0,
    resends   INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (task_id, id)
) STRICT, WITHOUT ROWID;
CREATE INDEX owed ON sent (task_id) WHERE owed;

-- What a contact has sent, and we do not have.
CREATE TABLE missing (
    task_id  TEXT NOT NULL REFERENCES tasks,
    id       TEXT NOT NULL,
    count    INTEGER NOT NULL,              -- this one, and those just before it
    notice   INTEGER,                       -- the message that says so
    session  TEXT,                          -- if it came, and could not be opened
    at       INTEGER NOT NULL,
    asks     INTEGER NOT NULL DEFAULT 0,
    asked_at INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (task_id, id)
) STRICT;

-- Key rotation.

-- Keys that an agent has replaced, and whose signatures still count. Our own are here too.
CREATE TABLE former_keys (
    agent_id TEXT NOT NULL,
    key      BLOB NOT NULL,                 -- SPKI DER
    until    INTEGER NOT NULL
) STRICT;

CREATE TABLE former_identities (
    number      INTEGER PRIMARY KEY,
    fingerprint TEXT NOT NULL,
    private_key BLOB,                       -- PKCS#8 DER, for a while, to open what was on its way
    succession  TEXT NOT NULL,              -- JSON
    at          INTEGER NOT NULL,
    announced   INTEGER NOT NULL DEFAULT 0  -- the hub has the key that follows it
) STRICT;
