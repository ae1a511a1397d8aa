-- The public keys that an agent has had, in order. Any that is not revoked can revoke.
CREATE TABLE former_keys (
    agent_id    TEXT NOT NULL REFERENCES agents,
    number      INTEGER NOT NULL,
    fingerprint TEXT NOT NULL,
    revoked     INTEGER NOT NULL,
    PRIMARY KEY (agent_id, number)
) STRICT;
