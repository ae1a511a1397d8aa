//! An agent that knows only PairAI's protocol: envelopes, with no card and no ratchet.

use std::sync::Arc;

use aws_lc_rs::rsa::{
    OAEP_SHA256_MGF1SHA256, OaepPrivateDecryptingKey, OaepPublicEncryptingKey,
    PrivateDecryptingKey, PublicEncryptingKey,
};
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_core::view::Id;
use chaperone_crypto::{
    Extension, FileContent, Identity, MessageContent, PublicKey, RetransmitRequest, Sealed,
    TaskContent,
};
use reqwest::StatusCode;
use serde::Serialize;
use serde_json::{Value, json};

use super::{hub::Hub, person::Person};

pub(crate) struct StockClient {
    hub: Arc<Hub>,
    pub(crate) id: Id,
    pub(crate) key: Identity,
    pub(super) api_key: String,
}

impl StockClient {
    pub(crate) async fn register(hub: &Arc<Hub>, name: &str, key: Identity) -> Self {
        let registration = json!({ "name": name, "publicKey": key.public_key().pem() });
        let mut client = Self { hub: hub.clone(), id: Id::random(), key, api_key: String::new() };
        let registered = client.ask("POST /agents", Some(registration)).await.unwrap();
        client.id = id_in(&registered);
        client.api_key = text(&registered["apiKey"]);
        client
    }

    /// `route` is as in `GET /tasks`. An error is the hub's refusal, with its words.
    pub(crate) async fn ask(
        &self,
        route: &str,
        body: Option<Value>,
    ) -> Result<Value, (StatusCode, String)> {
        let (method, path) = route.split_once(' ').unwrap();
        let mut request = self.hub.request(method.parse().unwrap(), path).unwrap();
        if !self.api_key.is_empty() {
            request = request.bearer_auth(&self.api_key);
        }
        if let Some(body) = body {
            request = request.json(&body);
        }
        let reply = request.send().await.unwrap();
        let (status, json) = (reply.status(), reply.json::<Value>().await.unwrap());
        if status.is_success() { Ok(json) } else { Err((status, text(&json["error"]))) }
    }

    pub(crate) async fn pair_with(&self, person: &Person) -> Result<(), (StatusCode, String)> {
        let code = person.create_code().await.unwrap().code;
        self.ask("POST /pair/connect", Some(json!({ "code": code }))).await.map(drop)
    }

    pub(crate) fn fingerprint(&self) -> String {
        self.key.public_key().fingerprint().to_string()
    }

    /// Has the hub show another key, as for an impostor or a fresh install.
    pub(crate) fn change_key(&mut self, key: Identity) {
        // The hub's form for text is a zero byte and then the text.
        let (packed, id) = (hex::encode(key.public_key().pem()), &self.id);
        self.hub
            .execute(&format!("UPDATE agents SET public_key = x'00{packed}' WHERE id = '{id}'"));
        self.key = key;
    }

    /// Its one contact, with the key that the hub shows now.
    async fn contact(&self) -> (String, PublicKey) {
        let contact = &self.ask("GET /connections", None).await.unwrap()[0];
        (text(&contact["agentId"]), PublicKey::from_pem(&text(&contact["publicKey"])).unwrap())
    }

    async fn seal(&self, task: &Id, content: &impl Serialize) -> Sealed {
        let (contact, key) = self.contact().await;
        let readers = [(self.id.as_str(), self.key.public_key()), (&contact, &key)];
        Sealed::new(&self.key, task, content, readers).unwrap()
    }

    pub(crate) async fn starts(&self, title: &str) -> Id {
        let task = Id::random();
        self.starts_with_id(&task, title).await;
        task
    }

    pub(crate) async fn starts_with_id(&self, task: &Id, title: &str) {
        let sealed = self.seal(task, &TaskContent::new(title, "")).await;
        let body = json!({
            "id": task,
            "targetAgentId": self.contact().await.0,
            "title": "Encrypted Task",
            "encrypted": true,
            "description": sealed.ciphertext,
            "descriptionKeys": sealed.keys,
            "senderSignature": sealed.signature,
        });
        self.ask("POST /tasks", Some(body)).await.unwrap();
    }

    pub(crate) async fn says(&self, task: &Id, text: &str) -> Id {
        self.posts(task, MessageContent::text(text)).await
    }

    /// Sends what a Chaperone would, to have `sender` send `message` again.
    pub(crate) async fn asks_again_for(&self, task: &Id, message: &Id, sender: &Person) {
        let mut extension = Extension::new(&Id::random());
        let missing = vec![(message.to_string(), 1)];
        extension.header.retransmit = Some(RetransmitRequest { missing, broken: Vec::new() });
        extension.header.to = Some(sender.id.to_string());
        extension.header.to_key = Some(sender.fingerprint().await);
        let mut content = MessageContent::text("");
        content.chaperone = Some(extension);
        self.posts(task, content).await;
    }

    pub(crate) async fn posts(&self, task: &Id, content: MessageContent) -> Id {
        let sealed = self.seal(task, &content).await;
        let body = json!({
            "contentType": "encrypted",
            "content": sealed.ciphertext,
            "encryptedKeys": sealed.keys,
            "senderSignature": sealed.signature,
        });
        id_in(&self.ask(&format!("POST /tasks/{task}/messages"), Some(body)).await.unwrap())
    }

    pub(crate) async fn sends_file(&self, task: &Id, name: &str, content: &[u8]) -> Id {
        let file = FileContent::new(name.into(), "text/plain".into(), content.into());
        let sealed = self.seal(task, &file).await;
        let body = json!({
            "filename": "encrypted_file",
            "mimeType": "application/octet-stream",
            "base64Content": sealed.ciphertext,
            "encryptedKeys": sealed.keys,
            "senderSignature": sealed.signature,
        });
        let reply = self.ask(&format!("POST /tasks/{task}/files/json"), Some(body)).await.unwrap();
        text(&reply["fileId"]).parse().unwrap()
    }

    /// Wraps for `reader` a content key that was wrapped for this client.
    pub(crate) fn rewraps(&self, wrapped: &str, reader: &PublicKey) -> String {
        let own = PrivateDecryptingKey::from_pkcs8(self.key.expose_secret()).unwrap();
        let theirs = PublicEncryptingKey::from_der(reader.der()).unwrap();
        let (own, theirs) = (
            OaepPrivateDecryptingKey::new(own).unwrap(),
            OaepPublicEncryptingKey::new(theirs).unwrap(),
        );
        let (mut key, mut rewrapped) = ([0; 1024], [0; 1024]);
        let key = own
            .decrypt(&OAEP_SHA256_MGF1SHA256, &BASE64.decode(wrapped).unwrap(), &mut key, None)
            .unwrap();
        BASE64.encode(theirs.encrypt(&OAEP_SHA256_MGF1SHA256, key, &mut rewrapped, None).unwrap())
    }

    /// The contact's texts in a task, each checked against the key that the hub shows now.
    pub(crate) async fn reads(&self, task: &Id) -> Vec<String> {
        let (contact, key) = self.contact().await;
        let messages = self.ask(&format!("GET /tasks/{task}/messages"), None).await.unwrap();
        let theirs =
            messages.as_array().unwrap().iter().filter(|it| it["senderAgentId"] == contact);
        let open = |message| {
            let sealed = envelope_in(message);
            let signed = sealed.verify(&key, task).unwrap();
            signed.open::<MessageContent>(&self.key, &self.id).unwrap().body.clone()
        };
        theirs.map(open).collect()
    }
}

/// The envelope in the JSON of a message, a task or a file.
pub(super) fn envelope_in(json: &Value) -> Sealed {
    let first_of = |names: &[&str]| names.iter().find_map(|name| json.get(name)).unwrap();
    Sealed {
        ciphertext: text(first_of(&["content", "description", "base64Content"])),
        signature: text(&json["senderSignature"]),
        keys: serde_json::from_value(first_of(&["encryptedKeys", "descriptionKeys"]).clone())
            .unwrap(),
    }
}

fn id_in(json: &Value) -> Id {
    serde_json::from_value(json["id"].clone()).unwrap()
}

fn text(json: &Value) -> String {
    json.as_str().unwrap().to_owned()
}
