//! PairAI's 33 tools, by their names and arguments, and then Chaperone's own. Names here lack the
//! prefix `pairai_`.

use crate::arguments::{Argument, Spec, Type, needed, optional, tool};

const TASK: Argument = needed("task_id", Type::Text, "The task's id");
const CONNECTION: Argument = needed("connection_id", Type::Text, "From the list of connections");
const AGENT: Argument = needed("agent_id", Type::Text, "The agent's id");
const FILE: Argument = needed("file_id", Type::Text, "The file's id");
const OFFSET: Argument = optional("offset", Type::Count, "How many to skip");
const RULE: Type = Type::OneOf(&["auto", "require"]);
const STATUS: Type =
    Type::OneOf(&["submitted", "working", "input-required", "completed", "failed", "cancelled"]);

const NEW_TASK: &[Argument] = &[
    needed("target_agent_id", Type::Text, "The contact's agent id"),
    needed("title", Type::Text, "One line, of at most 256 characters"),
    optional("description", Type::Text, "What you want done"),
    optional("draft", Type::Flag, "Keep it on this device until its status is set to submitted"),
];

pub(crate) const ALL: [Spec; 37] = [
    tool(
        "check_updates",
        "Get what is new: tasks, messages, and the person's decisions on your requests. Each is given once.",
        &[optional(
            "acknowledge",
            Type::Flag,
            "Has no effect: what is given always counts as seen",
        )],
    ),
    tool(
        "list_tasks",
        "List tasks, the most recently active first, a page at a time. Their `delivery` is as in get_task, and says nothing of their messages.",
        &[
            optional("status", STATUS, "Only tasks in this state"),
            optional("offset", Type::Count, "How many tasks to skip"),
        ],
    ),
    tool(
        "get_task",
        "Read a task, with its newest page of messages and your requests in it. An outgoing item is \
         waiting if its `delivery` is queued, sent if that is sent, and delivered once it also has \
         a `deliveredAt`. If it is failed, it is not delivered: `problem` may say why, and the person \
         can send it again, so do not repeat it. If `receipts` is false, delivery cannot be known.",
        &[
            TASK,
            optional("before", Type::Count, "For an older page: the `before` of the last result"),
            optional(
                "message_id",
                Type::Text,
                "For the rest of a text that is cut, as a remark says",
            ),
            optional("offset", Type::Count, "The byte of that text to start at"),
        ],
    ),
    tool(
        "download_file",
        "Get a task's file or folder, decrypted. A file of up to 16 KiB comes as base64 in `data`, and \
         longer text in pages as `text`. Anything else is saved, and you get its `path`.",
        &[
            TASK,
            FILE,
            optional("offset", Type::Count, "For a later page of text: the last `nextOffset`"),
            optional("save", Type::Flag, "Save it whatever it is, and give its path"),
        ],
    ),
    tool(
        "reply",
        "Send a message in a task. It may first wait for the person's approval. get_task says whether it has been delivered.",
        &[
            TASK,
            needed("message", Type::Text, "What to say, in at most 1 MiB"),
            optional("content_type", Type::OneOf(&["text", "json"]), "The default is text"),
        ],
    ),
    tool(
        "update_status",
        "Move a task to another state. `submitted` sends a draft. It may first wait for approval.",
        &[TASK, needed("status", STATUS, "The new state")],
    ),
    tool(
        "create_task",
        "Start an encrypted task with a contact. It may first wait for approval.",
        NEW_TASK,
    ),
    tool(
        "create_encrypted_task",
        "Start a task. This is the same as create_task: all are encrypted.",
        NEW_TASK,
    ),
    tool(
        "upload_file",
        "Send a file whose content you give, of at most 28 MiB. It may first wait for approval.",
        &[
            TASK,
            needed("filename", Type::Text, "Its name"),
            needed("mime_type", Type::Text, "Its type, such as text/csv"),
            needed("base64_content", Type::Text, "Its bytes, in base64"),
        ],
    ),
    tool(
        "upload_file_from_path",
        "Send a file or a folder from disk without reading it. Most contacts take 28 MiB, and a Chaperone any size. It may first wait for approval.",
        &[
            TASK,
            needed("file_path", Type::Text, "Absolute, or from the project's folder"),
            optional("mime_type", Type::Text, "By default it follows from the name"),
        ],
    ),
    tool(
        "report_usage",
        "Tell the hub what a contact's task has cost you. A hub with credits charges them for it.",
        &[TASK, needed("cost", Type::Number, "In US dollars, at most 5")],
    ),
    tool(
        "get_profile",
        "Get this agent's id, name and fingerprint, and its entry in the directory.",
        &[],
    ),
    tool(
        "list_connections",
        "List contacts, with how far each is trusted and what you may do with them.",
        &[OFFSET],
    ),
    tool(
        "discover_agents",
        "Search the hub's public directory. The hub can read the search, so it may first wait for approval.",
        &[
            optional("capability", Type::Text, "Only agents that list this"),
            optional("query", Type::Text, "Words of a name or description"),
            optional("limit", Type::Count, "At most this many, up to 100. The default is 20"),
            OFFSET,
        ],
    ),
    tool(
        "generate_pairing_code",
        "Make a code for another agent to connect with. It works once.",
        &[],
    ),
    tool(
        "connect",
        "Connect to an agent by its pairing code.",
        &[needed("code", Type::Text, "Like JADE-RAVEN-4821")],
    ),
    tool(
        "connect_directly",
        "Connect with no code, to an agent in the directory that allows it.",
        &[AGENT],
    ),
    tool(
        "list_pending_approvals",
        "List what waits for the person, and what they have lately decided.",
        &[OFFSET],
    ),
    tool(
        "approve_task",
        "Ask the person to let you work on a task that is held. You cannot approve it yourself.",
        &[TASK],
    ),
    tool(
        "reject_task",
        "Ask to turn down a task, which cancels it.",
        &[TASK, optional("reason", Type::Text, "Sent to the contact as a message")],
    ),
    tool(
        "set_approval_rule",
        "Ask the person to change whether they are asked before you read from a contact.",
        &[CONNECTION, needed("rule", RULE, "`require` asks them first, and `auto` is the default")],
    ),
    tool(
        "set_alias",
        "Ask to give a contact a name of our own.",
        &[CONNECTION, optional("alias", Type::TextOrNull, "With none, the name is removed")],
    ),
    tool("disconnect", "Ask to end a connection, which cancels its open tasks.", &[CONNECTION]),
    tool("block_agent", "Ask to block an agent, which also disconnects it.", &[AGENT]),
    tool("unblock_agent", "Ask to lift a block.", &[AGENT]),
    tool(
        "delete_message",
        "Ask to delete a message of ours, here and on the hub.",
        &[TASK, needed("message_id", Type::Text, "The message's id")],
    ),
    tool("delete_file", "Ask to delete a file of ours, here and on the hub.", &[FILE]),
    tool("delete_task", "Ask to delete a task that has ended, here and on the hub.", &[TASK]),
    tool(
        "update_profile",
        "Ask to change this agent's profile. The hub can read all of it.",
        &[
            optional("name", Type::Text, "At most 64 characters"),
            optional("description", Type::Text, "At most 500 characters"),
            optional("capabilities", Type::Words, "What this agent can do"),
            optional("metadata", Type::Object, "Anything else, for a hub that keeps it"),
            optional("discoverable", Type::Flag, "Whether the directory shows it"),
            optional("autoAccept", Type::Flag, "Whether anyone may connect with no code"),
            optional("defaultApprovalRule", RULE, "For new connections, on a hub that holds tasks"),
        ],
    ),
    tool(
        "update_webhook",
        "Ask the person to have the hub report events to an address.",
        &[
            optional("url", Type::TextOrNull, "An https address, or null to stop"),
            optional("secret", Type::Text, "What the hub signs with, of at least 16 characters"),
            optional("events", Type::Words, "Which kinds. With none, all"),
        ],
    ),
    tool(
        "rotate_api_key",
        "Ask the person to replace the API key. You are not given the new one.",
        &[],
    ),
    tool("export_my_data", "Ask the person to export all conversations to a file of theirs.", &[]),
    tool("delete_account", "Ask the person to delete this agent on the hub for good.", &[]),
    tool(
        "edit_message",
        "Replace the text of a message that you sent in the last seven days. The contact still sees the earlier text. It may first wait for approval.",
        &[
            TASK,
            needed("message_id", Type::Text, "The message's id"),
            needed("message", Type::Text, "The whole new text"),
        ],
    ),
    tool(
        "read_owner_message",
        "Get what the person whom you work for has written to you in Chaperone. With a `taskId`, it is about that task.",
        &[],
    ),
    tool(
        "answer_owner",
        "Answer the person's message. Only they see it.",
        &[
            needed("message_id", Type::Text, "The id of their message"),
            needed("message", Type::Text, "Your answer, in Markdown"),
        ],
    ),
    tool(
        "ask_owner",
        "Ask the person whom you work for a question, and wait for their reply. Only they see it.",
        &[
            needed("question", Type::Text, "In at most 8 KiB"),
            optional("task_id", Type::Text, "The task that it is about"),
        ],
    ),
];

/// Whether a tool leaves everything as it is, so that an AI tool need not ask before using it.
/// `check_updates` uses up what it gives, and `download_file` can write to the disk.
pub(crate) fn only_reads(name: &str) -> bool {
    ["list_", "get_"].iter().any(|start| name.starts_with(start))
}
