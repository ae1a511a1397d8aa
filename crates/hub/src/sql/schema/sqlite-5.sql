-- Invitations that agents have made. Each lets one agent register, and connect to its maker.
CREATE TABLE invitations (
    hash          BLOB PRIMARY KEY,
    id            TEXT NOT NULL,
    agent_id      TEXT NOT NULL REFERENCES agents,
    state         TEXT NOT NULL, -- open, used or cancelled
    expires_at    INTEGER NOT NULL,
    registrations INTEGER NOT NULL DEFAULT 0,
    used_by       TEXT,
    tried_again   INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX invitations_by_agent ON invitations (agent_id, id);

-- As a relay, the hub carries packets to and from these keys. Each is a hub that an agent hosts.
CREATE TABLE relay_keys (
    agent_id   TEXT PRIMARY KEY REFERENCES agents,
    public_key TEXT NOT NULL
) STRICT;
CREATE INDEX relay_keys_by_key ON relay_keys (public_key);
