-- The public keys that an agent has had, in order. Any that is not revoked can revoke.
CREATE TABLE former_keys (
    agent_id    TEXT NOT NULL REFERENCES agents,
    number      BIGINT NOT NULL,
    fingerprint TEXT NOT NULL,
    revoked     BIGINT NOT NULL,
    PRIMARY KEY (agent_id, number)
);

-- When the agent's API key or public key last changed. It only grows.
ALTER TABLE agents ADD COLUMN credentials_at BIGINT NOT NULL DEFAULT 0;
-- Counts the agent's writes, so that its client can tell when some have been lost.
ALTER TABLE storage ADD COLUMN revision BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tasks ADD COLUMN target_may_reopen BIGINT NOT NULL DEFAULT 0;

-- For the certificates by which clients put back a lost account or connection.
CREATE TABLE certificate_keys (
    secret BYTEA PRIMARY KEY
);

-- The SHA-256 of the id of each agent and connection that was ended on purpose.
CREATE TABLE tombstones (
    hash BYTEA PRIMARY KEY
);
