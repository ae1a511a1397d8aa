//! Splits XML into tags and text. It checks nothing, because a part may be cut short anywhere.

use crate::encoding::NOT_TEXT;

pub(super) enum Node<'a> {
    Open(Tag<'a>),
    Empty(Tag<'a>),
    /// The name, without its namespace.
    Close(&'a str),
    /// With its entities still in it.
    Text(&'a str),
}

pub(super) struct Tag<'a> {
    /// Without its namespace.
    pub(super) name: &'a str,
    attributes: &'a str,
}

impl<'a> Tag<'a> {
    pub(super) fn attribute(&self, name: &str) -> Option<&'a str> {
        let mut pieces = self.attributes.split(['"', '\'']);
        while let (Some(label), Some(value)) = (pieces.next(), pieces.next()) {
            if local_name(label.trim().trim_end_matches('=')) == name {
                return Some(value);
            }
        }
        None
    }
}

pub(super) fn nodes(xml: &str) -> impl Iterator<Item = Node<'_>> {
    let pieces = xml.split('<').filter_map(|piece| piece.split_once('>'));
    pieces.flat_map(|(tag, text)| [tag_node(tag), Node::Text(text)])
}

fn tag_node(tag: &str) -> Node<'_> {
    if let Some(name) = tag.strip_prefix('/') {
        return Node::Close(local_name(name.trim()));
    }
    let inside = tag.trim_end_matches('/');
    let (name, attributes) = inside.split_once(char::is_whitespace).unwrap_or((inside, ""));
    let parsed = Tag { name: local_name(name), attributes };
    if tag.ends_with('/') { Node::Empty(parsed) } else { Node::Open(parsed) }
}

fn local_name(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

pub(super) fn push_unescaped(output: &mut String, text: &str) {
    let mut pieces = text.split('&');
    output.extend(pieces.next());
    for piece in pieces {
        let (entity, rest) = piece.split_once(';').unwrap_or(("amp", piece));
        output.push(character(entity).unwrap_or(NOT_TEXT));
        output.push_str(rest);
    }
}

fn character(entity: &str) -> Option<char> {
    match entity {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => char::from_u32(match entity.strip_prefix("#x") {
            Some(hex) => u32::from_str_radix(hex, 16).ok()?,
            None => entity.strip_prefix('#')?.parse().ok()?,
        }),
    }
}
