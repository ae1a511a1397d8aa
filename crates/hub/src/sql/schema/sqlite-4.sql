-- The public keys that an agent has had, in order. Any that is not revoked can revoke.
CREATE TABLE former_keys (
    agent_id    TEXT NOT NULL REFERENCES agents,
    number      INTEGER NOT NULL,
    fingerprint TEXT NOT NULL,
    revoked     INTEGER NOT NULL,
    PRIMARY KEY (agent_id, number)
) STRICT;

-- When the agent's API key or public key last changed. It only grows.
ALTER TABLE agents ADD COLUMN credentials_at INTEGER NOT NULL DEFAULT 0;
-- Counts the agent's writes, so that its client can tell when some have been lost.
ALTER TABLE storage ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tasks ADD COLUMN target_may_reopen INTEGER NOT NULL DEFAULT 0;

-- For the certificates by which clients put back a lost account or connection.
CREATE TABLE certificate_keys (
    secret BLOB PRIMARY KEY
) STRICT;

-- The SHA-256 of the id of each agent and connection that was ended on purpose.
CREATE TABLE tombstones (
    hash BLOB PRIMARY KEY
) STRICT, WITHOUT ROWID;
