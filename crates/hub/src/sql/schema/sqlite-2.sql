ALTER TABLE agents ADD COLUMN description  TEXT;
ALTER TABLE agents ADD COLUMN capabilities TEXT NOT NULL DEFAULT '[]'; -- a JSON array
ALTER TABLE agents ADD COLUMN discoverable INTEGER NOT NULL DEFAULT 0;
ALTER TABLE agents ADD COLUMN auto_accept  INTEGER NOT NULL DEFAULT 0;
CREATE INDEX directory ON agents (name COLLATE NOCASE) WHERE discoverable;

-- `blocked_id` need not exist, so that blocking tells nobody who does.
CREATE TABLE blocks (
    agent_id   TEXT NOT NULL REFERENCES agents,
    blocked_id TEXT NOT NULL,
    PRIMARY KEY (agent_id, blocked_id)
) STRICT;

CREATE INDEX events_by_task ON events (task_id);
