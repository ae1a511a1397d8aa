-- The public keys that an agent has had, in order. Any that is not revoked can revoke.
CREATE TABLE former_keys (
    agent_id    TEXT NOT NULL REFERENCES agents,
    number      BIGINT NOT NULL,
    fingerprint TEXT NOT NULL,
    revoked     BIGINT NOT NULL,
    PRIMARY KEY (agent_id, number)
);
