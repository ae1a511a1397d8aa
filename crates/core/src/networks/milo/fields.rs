//! The three fields of a message that Milo can encrypt, each by itself.

use chaperone_crypto::milo::{self, Dek};
use serde_json::{Value, json};

use crate::base::{Error, Result, text};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Content,
    Form,
    File,
}

pub(super) const FIELDS: [Field; 3] = [Field::Content, Field::Form, Field::File];

impl Field {
    fn name(self) -> &'static str {
        match self {
            Self::Content => "content",
            Self::Form => "formData",
            Self::File => "fileData",
        }
    }

    /// Where its plain value is.
    fn place(self) -> &'static str {
        match self {
            Self::Content => "/content",
            Self::Form => "/formData",
            Self::File => "/fileData/content",
        }
    }

    /// As it stands in `message`, encrypted or not.
    pub(super) fn get(self, message: &Value) -> Option<&Value> {
        message.pointer(self.place()).filter(|it| !it.is_null())
    }

    /// Its text, if that says that it is encrypted.
    pub(super) fn sealed(self, message: &Value) -> Option<&str> {
        let value = self.get(message)?;
        let text = if self == Self::Form { value.get("_enc")? } else { value };
        text.as_str().filter(|it| milo::is_encrypted(it))
    }

    pub(super) fn open(self, key: &Dek, sealed: &str) -> Result<Value, milo::Error> {
        let text = key.open(sealed)?;
        match self {
            Self::Form => serde_json::from_str(&text).map_err(|_| milo::Error::Undecryptable),
            _ => Ok(text.into()),
        }
    }

    fn set(self, message: &mut Value, value: Value) {
        if let Some(place) = message.pointer_mut(self.place()) {
            *place = value;
        }
    }
}

/// Returns the plain text or message, and a remark if a part of that had never been encrypted.
pub(super) fn open(key: &Dek, input: &str) -> Result<(String, Option<String>)> {
    if !input.trim_start().starts_with('{') {
        let pasted = text::pasted(input);
        return Ok((key.open(pasted.trim_matches(|c| "\"'`“”, ".contains(c)))?, None));
    }
    let (mut message, mut plain, mut opened) = (parse(input)?, Vec::new(), 0);
    for field in FIELDS {
        match field.sealed(&message).map(|it| field.open(key, it)).transpose()? {
            Some(value) => {
                field.set(&mut message, value);
                opened += 1;
            }
            None => plain.extend(field.get(&message).map(|_| field.name())),
        }
    }
    if opened == 0 {
        return Err(milo::Error::Plain.into());
    }
    let remark = format!("Not encrypted, so anyone could have written it: {}.", plain.join(", "));
    Ok((format!("{message:#}"), (!plain.is_empty()).then_some(remark)))
}

pub(super) fn write(key: &Dek, input: &str, is_message: bool) -> Result<String> {
    if !is_message {
        return Ok(key.seal(input)?);
    }
    let mut message = parse(input)?;
    for field in FIELDS {
        let sealed = match (field, field.get(&message)) {
            (_, None) => continue,
            (Field::Form, Some(form)) => json!({ "_enc": key.seal(&form.to_string())? }),
            (_, Some(Value::String(text))) => key.seal(text)?.into(),
            _ => {
                return Err(Error::invalid(
                    format!("the {} is not text", field.name()),
                    "Put it in quotes.",
                ));
            }
        };
        field.set(&mut message, sealed);
    }
    Ok(format!("{message:#}"))
}

fn parse(input: &str) -> Result<Value> {
    let message = serde_json::from_str(input).ok();
    message.filter(|it| FIELDS.iter().any(|field| field.get(it).is_some())).ok_or_else(|| {
        let next = "A message is a JSON object with content, formData or fileData.";
        Error::invalid("that is not one of Milo's messages", next)
    })
}
