//! The table of calls. From each row come its form on the local socket, the rule for who may make
//! it, its TypeScript type, and a method on [`Profile`]. A row with no `pub` is for the window.
//!
//! A row names the feature that answers it. With `[principal]`, that is also told who is calling.

use std::path::PathBuf;

use chaperone_wire::{Id, TaskStatus};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    Profile,
    access::{Access, read, unreadable},
};
use crate::{
    base::{Error, Result},
    networks::milo::{self, MiloCalls},
    policy::Principal,
    profile::LocalProfile,
    supervision::{Answer, Call, Caller},
    view::{
        Account, AceSetup, AiConversation, AiMessage, AiTool, AllowedKey, Approval, AuditCheck,
        AuditEntry, Bridge, BridgeSettings, Contact, Conversation, DailyBackup, Device, DeviceLink,
        DeviceSetup, Directory, File, Findings, Folders, Hit, Hosting, Hub, HubRecord, HyphaSetup,
        ImportReport, InboxTask, Inspection, Invitation, Join, KeyCheck, Level, Listing, LocalAi,
        Message, Notifications, Page, PairingCode, Pasted, Placed, Policy, Preview, ProfileEntry,
        Revision, Settings, SharedFile, Status, StorageUse, Supervision, SyncReport, Task,
        TaskList, Thumbnail, Transfer, TrustChange,
        choices::{HubChoice, Protection, Secret},
        doctor::Finding,
    },
};

macro_rules! target {
    (profile, $profile:ident) => {
        $profile
    };
    (session, $profile:ident) => {
        $profile.session()?
    };
    (milo, $profile:ident) => {
        MiloCalls
    };
    ($feature:ident, $profile:ident) => {
        $profile.session()?.$feature
    };
}

macro_rules! calls {
    ($($(#[$doc:meta])* $vis:vis $access:ident $target:ident.$name:ident$([$by:ident])?($($arg:ident: $type:ty),*) -> $reply:ty;)*) => {
        #[derive(Serialize, Deserialize)]
        #[serde(tag = "call", content = "args")]
        #[allow(non_camel_case_types)]
        pub(crate) enum Request {
            $($name { $($arg: $type),* }),*
        }

        impl Request {
            pub(crate) fn access(&self) -> Access {
                match self {
                    $(Self::$name { .. } => Access::$access),*
                }
            }

            pub(crate) async fn answer(self, profile: &LocalProfile, principal: Principal) -> Result<Value> {
                match self {
                    $(Self::$name { $($arg),* } => {
                        $(let $by = principal;)?
                        let target = &target!($target, profile);
                        let reply: $reply = Box::pin(target.$name($($by,)? $($arg),*)).await?;
                        serde_json::to_value(reply).map_err(unreadable)
                    })*
                }
            }
        }

        impl Profile {
            $($(#[$doc])* #[allow(dead_code)] $vis async fn $name(&self, $($arg: $type),*) -> Result<$reply> {
                read(self.call(Request::$name { $($arg),* }).await?)
            })*
        }

        #[cfg(test)]
        pub(super) fn describe(out: &mut super::typescript::Module) {
            $(if !matches!(Access::$access, Access::Native | Access::Model) {
                let args = [$((stringify!($arg), out.name::<$type>())),*];
                out.call::<$reply>(stringify!($name), &args, Access::$access.takes_chosen_file());
            })*
        }
    };
}

// A `contact` is an alias, a name or an agent id, and after `id:` only an agent id. With `wait`, a
// call that sends returns once the hub has been tried; without it, as soon as the outbox has it.
// With no `protection`, the keys go under the passphrase that `CHAPERONE_PASSPHRASE_FILE` names, or
// else to the OS keychain. `current` is the vault's passphrase, which only the window is asked for
// again. A call that exposes the key, opens a port or leads to a new address also needs an arm in
// `confirmation.rs`.
calls! {
    pub Anyone profile.status() -> Status;
    pub(crate) Anyone profile.level() -> Level;
    Anyone profile.profiles() -> Vec<ProfileEntry>;
    pub Anyone profile.show(task: Option<Id>) -> ();
    pub Anyone profile.show_approvals() -> ();
    /// Has the window show an invitation link.
    #[doc(hidden)]
    pub Anyone profile.show_link(link: String) -> ();
    Person profile.take_link() -> Option<String>;
    /// Whether anyone on another computer relies on the hub that this process hosts.
    pub Anyone profile.has_guests() -> bool;
    /// Tells an invitation link, a pairing code and a hub's address apart. It contacts nothing.
    /// For a link, a profile that is set up must be unlocked.
    pub Anyone profile.recognise(text: String) -> Pasted;
    /// The invitation link in a picture of its QR code.
    Chosen profile.link_in_picture(path: PathBuf) -> String;
    Person profile.link_in_pasted_picture(base64: String) -> String;

    /// As [`Self::create`], with a passphrase or with no choice of protection.
    pub Person profile.set_up(name: String, hub: HubChoice, passphrase: Option<Secret>) -> Account;
    /// Makes the identity and registers it.
    pub Person profile.create(name: String, hub: HubChoice, protection: Option<Protection>) -> Account;
    /// Makes the identity, and then does as [`Self::join`].
    pub Person profile.create_and_join(name: String, link: String, allow_http: bool, protection: Option<Protection>, wait: bool) -> Contact;
    /// Looks for PairAI identities in the usual places.
    pub Person profile.find_identities() -> Findings;
    /// Looks in one config file or one project's folder.
    pub Chosen profile.find_identities_in(path: PathBuf) -> Findings;
    pub Person profile.import_found(number: u32, password: Option<Secret>, allow_http: bool, protection: Option<Protection>) -> Account;
    pub Chosen profile.import_key(path: PathBuf, password: Option<Secret>, hub: HubChoice, api_key: Secret, protection: Option<Protection>) -> Account;
    pub Person profile.import_text(key: Secret, password: Option<Secret>, hub: HubChoice, api_key: Secret, protection: Option<Protection>) -> Account;
    pub Chosen profile.restore(path: PathBuf, passphrase: Secret, protection: Option<Protection>) -> Account;

    /// Opens the vault for this process.
    pub Person profile.unlock(passphrase: Option<Secret>) -> ();
    /// Opens the vault for a daemon that was locked.
    pub Anyone profile.resume(passphrase: Option<Secret>) -> ();
    pub Anyone profile.lock() -> ();
    Person profile.activity() -> ();
    Person profile.passphrase_warning(passphrase: Secret) -> Option<String>;
    /// Deletes the keys and the history. With `on_hubs`, the accounts on the hubs go first.
    pub Person profile.delete_profile(on_hubs: bool) -> ();
    pub Person profile.set_level(protection: Protection, current: Option<Secret>) -> Account;
    /// Makes a new RSA key. The old one endorses it, or with `revoke` says that it may be stolen.
    pub Person profile.replace_key(revoke: bool, current: Option<Secret>) -> Account;
    /// Returns the path that was written. Nothing is overwritten.
    pub Chosen profile.back_up(path: PathBuf, passphrase: Secret, current: Option<Secret>) -> String;
    /// As [`Self::back_up`], and then again each day into the folder at `path`. The last five stay.
    pub Chosen profile.back_up_daily(path: PathBuf, passphrase: Secret, current: Option<Secret>) -> String;
    pub Person session.stop_daily_backups() -> ();
    /// Makes the daily backup if it is time. The app and the daemon do that by themselves.
    pub Anyone session.back_up_if_due() -> Option<DailyBackup>;
    /// Writes the private key as PEM, as [`Self::back_up`] writes a backup.
    pub Chosen profile.export_key(path: PathBuf, password: Option<Secret>, current: Option<Secret>) -> String;

    pub Anyone account.account() -> Account;
    pub Person account.set_name(name: String) -> Account;
    /// Lets other computers reach the hub that this profile hosts, or stops them.
    pub Person account.share_hub(shared: bool) -> Account;
    /// Lets invited people reach the hosted hub by its key. `relay` is `public`, `none`, or the
    /// address of a hub, with which the profile then registers.
    /// With `off`, nobody can reach it by its key until the next invitation.
    pub Person hosting.set_relay(relay: String, allow_http: bool) -> Hosting;
    /// Why invited people cannot reach the hosted hub. It gives the relay a few seconds to connect.
    pub Anyone hosting.hosting_problem() -> Option<Error>;
    pub Person account.rotate_api_key() -> Account;
    /// Deletes the account on the hub, with its tasks there. The history here stays.
    pub Person account.delete_account() -> ();
    pub Anyone account.settings() -> Settings;
    pub Person account.set_lock_after(seconds: u32) -> Settings;
    pub Person account.set_notifications(level: Notifications) -> Settings;
    pub Person allowlist.set_allowlist_only(only: bool) -> Settings;
    pub Person files.set_fetch_up_to(bytes: u64) -> Settings;
    pub Chosen files.set_download_folder(path: PathBuf) -> Settings;
    pub Person account.set_read_receipts(on: bool) -> Settings;

    /// Oldest first.
    pub Anyone hubs.hubs() -> Vec<Hub>;
    pub Person hubs.add_hub(url: String, allow_http: bool) -> Vec<Hub>;
    /// Deletes the account there, if the hub answers. Its contacts and their tasks stay here.
    pub Person hubs.remove_hub(url: String) -> Vec<Hub>;
    /// Follows a hub to a new address, which is sent the API key.
    pub Person hubs.move_hub(old: String, new: String, allow_http: bool) -> Vec<Hub>;
    pub Person hubs.set_default_hub(url: String) -> Vec<Hub>;

    /// Makes a link that lasts `seconds`, or seven days. With no `hub`, it leads to the default one.
    pub Person inviting.invite(for_name: Option<String>, seconds: Option<u32>, hub: Option<String>) -> Invitation;
    /// Newest first. It counts as a decision, because whoever has a link can be verified by it.
    pub Person inviting.invitations() -> Vec<Invitation>;
    #[doc(hidden)]
    pub Person inviting.invitation_qr(id: String) -> Vec<String>;
    pub Person inviting.cancel_invitation(id: String) -> Invitation;
    /// Uses the link that is somewhere in `link`. With `wait`, the inviter gets a few seconds to
    /// answer. The contact is `joining` until they have.
    pub Person joining.join(link: String, allow_http: bool, wait: bool) -> Contact;
    pub Anyone joining.joins() -> Vec<Join>;
    pub Person joining.forget_join(id: String) -> ();

    pub Anyone contacts.create_code() -> PairingCode;
    pub Anyone contacts.create_code_on(hub: Option<String>) -> PairingCode;
    pub Anyone contacts.pair(code: String) -> Contact;
    pub Anyone contacts.pair_on(code: String, hub: Option<String>) -> Contact;
    pub Anyone contacts.contacts() -> Vec<Contact>;
    /// The one whom any other call would take `contact` to mean.
    pub Anyone contacts.find_contact(contact: String) -> Contact;
    /// A decision too, because a name says whom the person believes they are talking to.
    pub Person contacts.set_alias(contact: String, alias: Option<String>) -> Contact;
    pub Person contacts.mute_contact(contact: String, muted: bool) -> Contact;
    pub Person contacts.disconnect(contact: String) -> Contact;
    pub Person contacts.block(contact: String) -> Contact;
    pub Person contacts.unblock(contact: String) -> Contact;
    /// Disconnects, and deletes the contact with all their tasks.
    pub Person deletion.remove_contact(contact: String) -> ();
    /// Starts a second real agent inside this profile, and pairs with it.
    pub Anyone session.add_demo_contact() -> Contact;

    pub Anyone keys.key_check(contact: String) -> KeyCheck;
    /// Marks a contact as verified, if a whole fingerprint or safety number matches.
    pub Person keys.verify(contact: String, fingerprint: String) -> Contact;
    pub Chosen keys.verify_picture(contact: String, path: PathBuf) -> Contact;
    Person keys.verify_pasted_picture(contact: String, base64: String) -> Contact;
    /// Goes on with a changed key, which is then unverified.
    pub Person keys.accept_key(contact: String, fingerprint: String) -> Contact;
    pub Person keys.revoke(contact: String) -> Contact;
    /// Stops using and requiring forward secrecy with a contact, until they offer it again.
    pub Person keys.reset_secrecy(contact: String) -> Contact;
    /// Newest first.
    pub Anyone keys.trust_history(contact: String) -> Vec<TrustChange>;
    pub Anyone allowlist.allowlist() -> Vec<AllowedKey>;
    /// Adds each line's fingerprint, and returns the whole allowlist.
    pub Person allowlist.allow(list: String) -> Vec<AllowedKey>;
    pub Chosen allowlist.allow_file(path: PathBuf) -> Vec<AllowedKey>;
    pub Person allowlist.disallow(fingerprint: String) -> Vec<AllowedKey>;

    pub Anyone directory.directory(words: String, offset: u32) -> Directory;
    /// Connects without a code, to an agent that allows it.
    pub Anyone directory.connect(agent: String) -> Contact;
    pub Anyone directory.listing() -> Listing;
    pub Person directory.set_listing(listed: bool, open: bool, description: String, capabilities: Vec<String>) -> Listing;

    /// Most recently active first.
    pub Anyone history.tasks() -> Vec<Task>;
    pub Anyone history.conversation(task: String) -> Conversation;
    /// Those that have `typed` as their id, the start of their id, or their title.
    pub Anyone history.tasks_called(typed: String) -> Vec<Task>;
    pub Anyone storage.storage_use(on_hubs: bool) -> StorageUse;
    pub(crate) Anyone storage.examine_storage() -> Vec<Finding>;
    Anyone history.overview() -> Vec<TaskList>;
    #[doc(hidden)]
    pub Anyone history.inbox() -> Vec<InboxTask>;
    Anyone history.task_list(contact: String, limit: u32) -> TaskList;
    pub Anyone history.unread() -> u32;
    /// The messages whose `seq` is `from` or more, or with no `from` the last ones.
    #[doc(hidden)]
    pub Anyone history.page(task: String, from: Option<i64>, limit: u32) -> Page;
    Anyone history.whole_text(task: String, message: String) -> String;
    /// Every text that a message has had, oldest first.
    pub Anyone history.revisions(task: String, message: String) -> Vec<Revision>;
    /// Newest first.
    pub Anyone history.files_with(contact: String, limit: u32) -> Vec<SharedFile>;
    /// Writes a text file at `path`, or into it if that is a folder. Nothing is overwritten.
    pub Chosen history.export_conversation(task: String, path: PathBuf) -> String;
    /// Finds what has all of `words`, each as the start of a word. Newest first.
    pub Anyone history.search(words: String, before: Option<i64>, limit: u32) -> Vec<Hit>;
    pub Anyone inspector.hub_record(task: String) -> HubRecord;
    /// A task, or one of its messages or files, beside the hub's record of it.
    pub Anyone inspector.inspect(task: String, message: Option<String>) -> Inspection;

    pub Anyone tasks.create_task[principal](contact: String, title: String, description: String, wait: bool) -> Task;
    /// Adds a task that stays on this device until its status is set to `submitted`.
    pub Anyone tasks.draft_task[principal](contact: String, title: String, description: String) -> Task;
    /// A decision, so that what the person submits is what they wrote.
    pub Person tasks.edit_draft(task: String, title: String, description: String) -> Task;
    Person tasks.save_draft(task: String, text: String) -> ();
    pub Anyone tasks.set_status[principal](task: String, status: TaskStatus, wait: bool) -> Task;
    /// The open task with a contact that has no subject. It is begun if there is none.
    pub Anyone tasks.chat_with[principal](contact: String) -> Task;
    pub Anyone tasks.mark_read[principal](task: String, through: i64) -> ();
    pub Person tasks.mark_unread(task: String) -> ();
    /// This and muting are decisions, because they keep things from the person's notice.
    pub Person tasks.archive_task(task: String, archived: bool) -> Task;
    pub Person tasks.mute_task(task: String, muted: bool) -> Task;
    pub Anyone messaging.send_text[principal](task: String, text: String, wait: bool) -> Message;
    /// Sends `text` in the task that [`Self::chat_with`] gives.
    pub Anyone messaging.say[principal](contact: String, text: String, wait: bool) -> Message;
    pub Anyone messaging.send_reply[principal](task: String, text: String, reply_to: String, wait: bool) -> Message;
    pub Anyone messaging.edit_message[principal](task: String, message: String, text: String, wait: bool) -> Message;
    /// Returns the mark that is left in its place.
    pub Person messaging.delete_for_both(task: String, message: String, wait: bool) -> Message;
    /// A decision, because it passes one contact's words to another.
    pub Person messaging.forward_message(task: String, message: String, to_task: String, wait: bool) -> Message;
    /// Sends again whatever is not delivered in this task.
    pub Anyone tasks.retry(task: String) -> ();
    pub Person deletion.delete_task(task: String, on_hub: bool) -> ();
    pub Person deletion.delete_message(task: String, message: String, on_hub: bool) -> ();

    /// Sends a file, or a whole folder.
    pub Native files.send_file[principal](task: String, path: PathBuf, wait: bool) -> Message;
    /// Writes a file into `folder` under a name that is free, and returns its path.
    pub Native files.save_file(task: String, file: String, folder: PathBuf) -> String;
    /// Gives the files that could run by themselves their own names, in the folder's saved copy.
    pub Person files.enable_files(task: String, file: String) -> String;
    #[doc(hidden)]
    pub Native files.send_content[principal](task: String, name: String, base64: String, wait: bool) -> Message;
    #[doc(hidden)]
    pub Native viewer.content_of(task: String, file: String) -> String;
    /// Null while all that is known of it is inside it.
    pub Anyone viewer.file(task: String, file: String) -> Option<File>;
    Person files.send_picture[principal](task: String, base64: String) -> Message;
    Anyone viewer.preview(task: String, file: String) -> Preview;
    Anyone viewer.thumbnail(task: String, file: String) -> Thumbnail;
    #[doc(hidden)]
    pub Native viewer.path_of(task: String, file: String) -> Option<PathBuf>;
    #[doc(hidden)]
    pub Native viewer.folder_of(task: String, file: String) -> String;

    /// Those that have not ended, oldest first, and then the last few that have.
    pub Anyone files.transfers() -> Vec<Transfer>;
    pub Anyone files.pause_transfer(task: String, file: String) -> Transfer;
    pub Anyone files.resume_transfer(task: String, file: String, wait: bool) -> Transfer;
    pub Anyone files.cancel_transfer(task: String, file: String, wait: bool) -> ();
    Anyone files.clear_transfers() -> ();

    pub Anyone folders.folders(task: String) -> Folders;
    /// Has what is put in this folder from now on sent in the task.
    pub Chosen folders.set_outbox(task: String, path: PathBuf) -> Folders;
    /// Has every file that arrives in the task from now on saved into this folder.
    pub Chosen folders.set_inbox(task: String, path: PathBuf) -> Folders;
    pub Person folders.unwatch(task: String, outbox: bool, inbox: bool) -> Folders;

    /// Says where a contact on another network than the hub is sent to. Empty means nowhere.
    pub Person external.set_address(contact: String, address: String, allow_http: bool) -> Contact;
    pub Anyone ace.ace() -> AceSetup;
    /// Writes our registration file into the folder at `path`. With no `endpoint`, the last one
    /// stays.
    pub Chosen ace.export_ace(path: PathBuf, endpoint: Option<String>, allow_http: bool) -> String;
    /// Adds a contact from their registration file.
    pub Chosen ace.add_ace_contact(path: PathBuf) -> Contact;
    /// With no `port`, nothing listens. Zero picks a free one.
    pub Person ace.listen_for_ace(port: Option<u16>, shared: bool) -> AceSetup;
    pub Chosen ace.watch_for_ace(path: PathBuf) -> AceSetup;
    pub Person ace.unwatch_ace() -> AceSetup;
    pub Anyone ace.send_info[principal](task: String, text: String, wait: bool) -> Message;
    pub Picked ace.open_envelope(path: PathBuf) -> Placed;
    /// Seals all that waits in a task into the folder at `path`, and counts it as sent.
    pub Picked ace.save_envelopes(task: String, path: PathBuf) -> Vec<String>;

    pub Anyone hypha.hypha() -> HyphaSetup;
    /// With no `token` it is anonymous, and with no `workspace` the server chooses.
    pub Person hypha.join_hypha(url: String, allow_http: bool, token: Option<Secret>, workspace: String, inbox: bool) -> HyphaSetup;
    pub Person hypha.leave_hypha() -> HyphaSetup;
    pub Person hypha.add_hypha_contact(name: String, key: String, address: String) -> Contact;
    /// `arguments` is JSON. With no `task`, the call is kept in the contact's latest that is open.
    pub Anyone hypha.call_service[principal](contact: String, task: Option<String>, function: String, arguments: String, wait: bool) -> Placed;

    Chosen milo.milo_settings(path: PathBuf) -> String;
    Person milo.milo(access: milo::Access, job: milo::Job) -> milo::Outcome;
    #[doc(hidden)]
    pub Chosen external.import_milo(path: PathBuf, name: String, access: Option<milo::Access>) -> ImportReport;

    Model tools.model(caller: Caller, call: Call) -> Answer;
    pub Anyone settings.supervision() -> Supervision;
    /// With no `policy`, the contact goes back to the default.
    pub Person settings.set_policy(contact: String, policy: Option<Policy>, replies_per_hour: Option<u32>) -> Contact;
    pub Person settings.pause_models[principal](paused: bool) -> Supervision;
    /// Says whether commands may read and send without counting as decisions.
    pub Person settings.allow_commands(allowed: bool) -> Supervision;
    /// Says that the AI tools no longer remember what they have read.
    pub Person settings.clear_label() -> Supervision;
    /// Says whether models may pass content between two contacts unasked.
    pub Person settings.allow_pair(one: String, other: String, allowed: bool) -> Supervision;
    pub Chosen settings.share_folder(path: PathBuf) -> Supervision;
    /// With a `contact`, what is in the folder counts as theirs.
    pub Chosen settings.share_folder_for(contact: Option<String>, path: PathBuf) -> Supervision;
    pub Person settings.unshare_folder(folder: String) -> Supervision;

    /// Those that wait, oldest first, then the last few others. Long content is cut.
    pub Anyone approvals.approvals() -> Vec<Approval>;
    pub Anyone approvals.approval(id: String) -> Approval;
    /// `title` and `text` replace what the model wrote.
    pub Person approvals.approve[principal](id: String, title: Option<String>, text: Option<String>, wait: bool) -> Approval;
    pub Person approvals.refuse[principal](id: String, reason: String) -> Approval;
    Anyone approvals.preview_proposed_file(id: String) -> Preview;
    /// Saves a copy of the file that a request would send, into the folder at `path`.
    pub Chosen approvals.save_proposed_file(id: String, path: PathBuf) -> String;

    /// Writes to the person's own AI. With a `task`, it is kept to that task's contact.
    pub Person assistant.ask[principal](text: String, task: Option<String>) -> AiMessage;
    pub Person assistant.answer_ai[principal](question: String, text: String) -> AiMessage;
    /// The one about `task`, or the main one.
    pub Person assistant.ai_conversation(task: Option<String>) -> AiConversation;
    /// Those that wait for the person, oldest first.
    pub Person assistant.ai_questions() -> Vec<AiMessage>;
    /// Ends the work on a prompt, or leaves a question unanswered.
    pub Person assistant.stop_ai(message: String) -> ();
    pub Person assistant.clear_ai_conversation(task: Option<String>) -> ();

    pub Anyone devices.devices() -> Vec<Device>;
    Person devices.device_setup() -> DeviceSetup;
    /// Makes a link that one browser can use within ten minutes. With no `page`, it leads to the
    /// last one, or else to the hub's own.
    pub Person devices.link_device(page: Option<String>, hub: Option<String>) -> DeviceLink;
    pub Person devices.approve_device(id: String, fingerprint: String) -> Device;
    pub Person devices.revoke_device(id: String) -> Device;

    /// Newest first.
    pub Anyone audit.audit_log(before: Option<i64>, limit: u32) -> Vec<AuditEntry>;
    pub Anyone audit.check_audit() -> AuditCheck;
    pub Chosen audit.check_audit_file(path: PathBuf) -> AuditCheck;
    pub Chosen audit.export_audit(path: PathBuf) -> String;

    pub Anyone bridge.bridge() -> Bridge;
    /// Sets up the built-in agent, and switches it on. The key stays only while the address does.
    pub Person bridge.set_bridge(settings: BridgeSettings, api_key: Option<Secret>) -> Bridge;
    /// As [`Self::set_bridge`], from PairAI's `bridge.yaml`. With no `url` it is OpenRouter's.
    pub Chosen bridge.import_bridge(path: PathBuf, url: Option<String>) -> Bridge;
    Person bridge.find_local_ai() -> LocalAi;
    Person bridge.use_local_ai(url: String, model: String) -> Bridge;
    pub Person bridge.enable_bridge(enabled: bool) -> Bridge;
    pub Person bridge.remove_bridge() -> Bridge;

    Person profile.ai_tools() -> Vec<AiTool>;
    Person profile.connect_tool(provider: String, connected: bool) -> AiTool;
    Chosen profile.connect_project(provider: String, connected: bool, only: Option<Id>, path: PathBuf) -> AiTool;

    /// Fetches what is waiting, and gives up after a few seconds.
    pub Anyone sync.refresh() -> ();
    /// Fetches what is waiting and sends what is queued.
    pub Anyone sync.sync() -> SyncReport;
    Anyone sync.reconnect() -> ();
    pub(crate) Anyone session.examine_hub() -> Vec<Finding>;
}
