-- Several hubs.

CREATE TABLE hubs (
    id              INTEGER PRIMARY KEY AUTOINCREMENT,
    url             TEXT NOT NULL UNIQUE,
    agent_id        TEXT NOT NULL,              -- ours, on this hub
    api_key         TEXT NOT NULL,
    next_api_key    TEXT,                       -- proposed to the hub, with no answer yet
    is_default      INTEGER NOT NULL DEFAULT 0,
    host_port       INTEGER,                    -- set if this profile runs the hub
    host_shared     INTEGER NOT NULL DEFAULT 0,
    hold_until      INTEGER NOT NULL DEFAULT 0, -- from the hub's last Retry-After
    cursor          INTEGER NOT NULL DEFAULT 0, -- events up to here are in `wanted`, or done
    acked           INTEGER NOT NULL DEFAULT 0,
    catch_up        INTEGER NOT NULL DEFAULT 0, -- read every task once
    handled         INTEGER NOT NULL DEFAULT 0, -- the last event before an import
    card_offered_at INTEGER NOT NULL DEFAULT 0,
    has_card        INTEGER NOT NULL DEFAULT 0,
    revision        INTEGER NOT NULL DEFAULT 0,
    recovering      INTEGER NOT NULL DEFAULT 0,
    certificate     TEXT,
    caught_up_at    INTEGER NOT NULL DEFAULT 0, -- all that it had then has been read
    lagging_since   INTEGER,                    -- when another hub was first read after that
    host_relay      TEXT                        -- set once the hosted hub is reached by its key
) STRICT;
INSERT INTO hubs
SELECT 1, hub_url, agent_id, api_key, next_api_key, 1, host_port, host_shared, hold_until, cursor,
       acked, catch_up, handled, card_offered_at, hub_has_card, hub_revision, recovering,
       certificate, expired_at, NULL, NULL
FROM account;

ALTER TABLE account RENAME TO old_account;
CREATE TABLE account (
    agent_id       TEXT NOT NULL,               -- the profile's id, which its first hub gave it
    name           TEXT NOT NULL,
    backed_up_at   INTEGER,
    lock_after     INTEGER NOT NULL DEFAULT 0,  -- seconds
    notifications  TEXT NOT NULL DEFAULT 'plain',
    allowlist_only INTEGER NOT NULL DEFAULT 0,
    paused         INTEGER NOT NULL DEFAULT 0,
    drop_in        INTEGER NOT NULL DEFAULT 0,
    commands       INTEGER NOT NULL DEFAULT 1,  -- may read and send
    audit_head     TEXT NOT NULL DEFAULT '',
    fetch_up_to    INTEGER NOT NULL DEFAULT 29360128,
    birth          TEXT,                        -- of this file, to tell a copy by
    has_spent      INTEGER NOT NULL DEFAULT 0,  -- a one-time key
    network_salt   TEXT NOT NULL DEFAULT '',    -- our keys on other networks follow from it
    card_issued_at INTEGER NOT NULL DEFAULT 0
) STRICT;
INSERT INTO account
SELECT agent_id, name, backed_up_at, lock_after, notifications, allowlist_only, paused, drop_in,
       commands, audit_head, fetch_up_to, birth, has_spent, network_salt, card_issued_at
FROM old_account;
DROP TABLE old_account;

-- Where each contact is. A row outlasts its contact and its hub, as the contact's tasks do.
CREATE TABLE routes (
    contact_id TEXT PRIMARY KEY,
    hub_id     INTEGER NOT NULL,
    hub_agent  TEXT NOT NULL,                   -- their agent id there
    UNIQUE (hub_id, hub_agent)
) STRICT;
INSERT INTO routes
SELECT id, 1, id FROM (SELECT agent_id AS id FROM contacts UNION SELECT contact_id FROM tasks)
WHERE id NOT IN (SELECT agent_id FROM contacts WHERE network IS NOT NULL);
-- Where a contact was before an invitation moved them. What still comes from there is passed over.
CREATE TABLE former_routes (
    hub_id    INTEGER NOT NULL REFERENCES hubs ON DELETE CASCADE,
    hub_agent TEXT NOT NULL,
    PRIMARY KEY (hub_id, hub_agent)
) STRICT, WITHOUT ROWID;
CREATE VIEW task_hubs AS SELECT id AS task, hub_id FROM tasks JOIN routes USING (contact_id);

ALTER TABLE wanted RENAME TO old_wanted;
CREATE TABLE wanted (
    hub_id  INTEGER NOT NULL REFERENCES hubs ON DELETE CASCADE,
    task_id TEXT NOT NULL,
    UNIQUE (task_id, hub_id)
) STRICT;
INSERT INTO wanted SELECT 1, task_id FROM old_wanted ORDER BY rowid;
DROP TABLE old_wanted;

-- What a replaced key has signed about the next one. That names our agent id, so each hub has its
-- own. `change` is the key that was replaced when it was made.
CREATE TABLE successions (
    hub_id     INTEGER NOT NULL REFERENCES hubs ON DELETE CASCADE,
    change     INTEGER NOT NULL REFERENCES former_identities ON DELETE CASCADE,
    signer     INTEGER NOT NULL,
    succession TEXT NOT NULL,                   -- JSON
    announced  INTEGER NOT NULL DEFAULT 0,      -- the hub has the key that follows it
    PRIMARY KEY (hub_id, change)
) STRICT;
INSERT INTO successions SELECT 1, number, number, succession, announced FROM former_identities;
ALTER TABLE former_identities DROP COLUMN succession;
ALTER TABLE former_identities DROP COLUMN announced;

ALTER TABLE ended_connections RENAME TO old_ended_connections;
CREATE TABLE ended_connections (
    hub_id INTEGER NOT NULL,
    id     TEXT NOT NULL,
    moved  INTEGER NOT NULL,                    -- to another hub, and the contact will end this one
    PRIMARY KEY (hub_id, id)
) STRICT, WITHOUT ROWID;
INSERT INTO ended_connections SELECT 1, id, 0 FROM old_ended_connections;
DROP TABLE old_ended_connections;

-- Invitations.

-- Those that we have made.
CREATE TABLE invitations (
    id          TEXT PRIMARY KEY,
    hub_id      INTEGER NOT NULL REFERENCES hubs ON DELETE CASCADE,
    link        TEXT NOT NULL,
    for_name    TEXT,
    created_at  INTEGER NOT NULL,
    expires_at  INTEGER NOT NULL,
    state       TEXT NOT NULL DEFAULT 'open',
    hub_knows   INTEGER NOT NULL DEFAULT 1,     -- that state
    used_by     TEXT,                           -- a fingerprint
    contact_id  TEXT,
    tried_again INTEGER NOT NULL DEFAULT 0,
    checked     INTEGER NOT NULL DEFAULT 0      -- that contact's key, by the person
) STRICT;
CREATE INDEX invitations_by_contact ON invitations (contact_id);

-- What is still to be said to those who have shown one of them.
CREATE TABLE join_answers (
    contact_id TEXT PRIMARY KEY REFERENCES contacts ON DELETE CASCADE,
    answer     TEXT NOT NULL                    -- JSON
) STRICT;

-- Those of others that we have used.
CREATE TABLE joins (
    id           TEXT PRIMARY KEY,
    link         TEXT NOT NULL,
    expires_at   INTEGER NOT NULL,
    state        TEXT NOT NULL DEFAULT 'connecting',
    problem      TEXT,                          -- JSON
    contact_id   TEXT REFERENCES contacts ON DELETE CASCADE,
    replaces     TEXT,                          -- the contact who has the same key on another route
    requested_at INTEGER NOT NULL DEFAULT 0
) STRICT;
