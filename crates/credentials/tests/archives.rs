//! Archives and office files: what is found in them, and what is said when they cannot be read.

#![cfg(test)]

use std::io::Write;

use base64::{Engine, engine::general_purpose::STANDARD};
use chaperone_credentials::find;
use flate2::{
    Compression,
    write::{DeflateEncoder, GzEncoder},
};

const SECRET: &[u8] = b"Some words, and some words again.\nDB_PASSWORD=otter7Marsh\n";
const PLAIN: &[u8] = b"Some words, and some words again.\n";
const PASSWORD: Option<&str> = Some("a password or secret");
const BY_NAME: Option<&str> = Some("a file of credentials");

const ENCRYPTED: u16 = 1;
const SIZE_FOLLOWS: u16 = 1 << 3;
const STORED: u16 = 0;
const DEFLATE: u16 = 8;
const LZMA: u16 = 14;

fn look(content: &[u8]) -> Option<&'static str> {
    find(content, &[])
}

#[track_caller]
fn assert_unchecked(content: &[u8], reason: &str) {
    let found = look(content).unwrap_or_default();
    assert!(found.contains(reason) && found.ends_with("be checked"), "{found:?}");
}

fn zip_entry(name: &str, content: &[u8], flags: u16, method: u16) -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(content).unwrap();
    let data = if method == DEFLATE { encoder.finish().unwrap() } else { content.to_vec() };
    let sizes = [0, data.len() as u32, content.len() as u32].map(u32::to_le_bytes).concat();
    let (ahead, behind) = match flags & SIZE_FOLLOWS {
        0 => (sizes, Vec::new()),
        _ => (vec![0; 12], [b"PK\x07\x08".as_slice(), &sizes].concat()),
    };
    let fields = [20, flags, method, 0, 0].map(u16::to_le_bytes).concat();
    let lengths = [name.len() as u16, 0].map(u16::to_le_bytes).concat();
    [b"PK\x03\x04".as_slice(), &fields, &ahead, &lengths, name.as_bytes(), &data, &behind].concat()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let entries = files.iter().flat_map(|(name, content)| zip_entry(name, content, 0, DEFLATE));
    entries.chain(*b"PK\x05\x06").chain([0; 18]).collect()
}

fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, *content).unwrap();
    }
    archive.into_inner().unwrap()
}

fn packed_every_way(name: &str, content: &[u8]) -> Vec<Vec<u8>> {
    let files = [("first.txt", PLAIN), (name, content)];
    let streamed = |method| {
        files.map(|(name, content)| zip_entry(name, content, SIZE_FOLLOWS, method)).concat()
    };
    vec![
        zip(&files),
        streamed(DEFLATE),
        streamed(STORED),
        tar(&files),
        gzip(&tar(&files)),
        zip(&[("inner.tgz", &gzip(&tar(&files)))]),
        // As a folder's files are given: end to end.
        [PLAIN, &gzip(PLAIN), &zip(&files), PLAIN].concat(),
        STANDARD.encode(zip(&files)).into(),
    ]
}

#[test]
fn contents_and_names_count_in_every_kind_of_archive() {
    let long_name = format!("{}.env", "folder/".repeat(30));
    for (name, content, expected) in [
        ("notes.txt", SECRET, PASSWORD),
        ("app/.env", PLAIN, BY_NAME),
        (&long_name, PLAIN, BY_NAME),
        ("app/.env.example", PLAIN, None),
    ] {
        for (index, archive) in packed_every_way(name, content).iter().enumerate() {
            assert_eq!(look(archive), expected, "{name} in archive {index}");
        }
    }
}

#[test]
fn what_follows_an_archive_is_read_too() {
    assert_eq!(look(&[gzip(PLAIN), gzip(SECRET)].concat()), PASSWORD);
    assert_eq!(look(&[&gzip(PLAIN), SECRET].concat()), PASSWORD);
    assert_eq!(look(&[&zip(&[("a", PLAIN)]), SECRET].concat()), PASSWORD);
}

#[test]
fn an_archive_that_is_cut_short_is_read_as_far_as_it_goes() {
    let filler: String = (0..20_000).map(|number| format!("{number}\n")).collect();
    for (start, expected) in [(SECRET, PASSWORD), (PLAIN, None)] {
        for archive in packed_every_way("log.txt", &[start, filler.as_bytes()].concat()) {
            assert_eq!(look(&archive[..archive.len() / 2]), expected);
        }
    }
    for archive in packed_every_way("log.txt", PLAIN) {
        for length in 0..archive.len() {
            assert_eq!(look(&archive[..length]), None, "cut at {length}");
        }
    }
}

#[test]
fn what_cannot_be_read_is_reported() {
    assert_unchecked(&zip_entry("a.txt", PLAIN, ENCRYPTED, DEFLATE), "encrypted");
    assert_unchecked(
        &zip(&[("META-INF/manifest.xml", b"<manifest:encryption-data/>")]),
        "encrypted",
    );
    let stream: Vec<u8> = "EncryptedPackage".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_unchecked(&stream, "encrypted");
    assert_unchecked(&zip_entry("a.txt", PLAIN, 0, LZMA), "unsupported");
    assert_unchecked(&tar(&[("a.7z", b"7z\xbc\xaf\x27\x1c\x00\x04")]), "unsupported");
    assert_unchecked(b"\x28\xb5\x2f\xfd", "unsupported");
    let mut damaged = gzip(PLAIN);
    damaged[10] = 0xff;
    assert_unchecked(&damaged, "damaged");
}

#[test]
fn each_limit_is_reported_once_it_is_passed() {
    let nested = |levels| (0..levels).fold(PLAIN.to_vec(), |inner, _| zip(&[("inner", &inner)]));
    assert_eq!(look(&nested(5)), None);
    assert_unchecked(&nested(6), "nested");

    let entry = zip_entry("a", b"", 0, STORED);
    assert_eq!(look(&entry.repeat(20_000)), None);
    assert_unchecked(&entry.repeat(20_001), "more files");

    assert_unchecked(&gzip(&vec![0; (128 << 20) + 1]), "unpacks to more");
}

#[test]
fn no_damage_to_an_archive_causes_a_panic() {
    for archive in packed_every_way("xl/sharedStrings.xml", b"<si><t>a &amp; b</t></si>") {
        for index in 0..archive.len().min(600) {
            for byte in [0, 0xff] {
                let mut damaged = archive.clone();
                damaged[index] = byte;
                look(&damaged);
            }
        }
    }
}

#[test]
fn a_documents_runs_are_joined_and_its_paragraphs_are_not() {
    let run =
        |text| format!(r#"<w:r><w:rPr><w:b/></w:rPr><w:t xml:space="preserve">{text}</w:t></w:r>"#);
    let paragraph = |runs: &[&'static str]| {
        format!("<w:p>{}</w:p>", runs.iter().copied().map(run).collect::<String>())
    };
    let word = |body: String| look(&zip(&[("word/document.xml", body.as_bytes())]));
    assert_eq!(word(paragraph(&["Pass", "word:\u{a0}", "otter", "7Marsh"])), PASSWORD);
    assert_eq!(word(paragraph(&["Reset the password"]) + &paragraph(&["Q3report"])), None);
    let cells =
        [&["Password"], &["otter7Marsh"]].map(|it| format!("<w:tc>{}</w:tc>", paragraph(it)));
    assert_eq!(word(format!("<w:tr>{}</w:tr>", cells.concat())), PASSWORD);

    let open = b"<text:p>Password:<text:s/><text:span>otter&#55;</text:span>Marsh</text:p>";
    assert_eq!(look(&zip(&[("content.xml", open)])), PASSWORD);
}

fn workbook(strings: &[&str], rows: &[&[(&str, usize)]]) -> Vec<u8> {
    let strings: String = strings.iter().map(|it| format!("<si><t>{it}</t></si>")).collect();
    let cell =
        |&(place, index): &(&str, usize)| format!(r#"<c r="{place}" t="s"><v>{index}</v></c>"#);
    let row = |cells: &&[_]| format!("<row>{}</row>", cells.iter().map(cell).collect::<String>());
    let sheet: String = rows.iter().map(row).collect();
    zip(&[
        ("xl/worksheets/sheet1.xml", sheet.as_bytes()),
        ("xl/sharedStrings.xml", strings.as_bytes()),
    ])
}

#[test]
fn a_sheets_value_is_matched_with_the_label_beside_or_above_it() {
    let strings = ["Password", "Host", "otter7Marsh"];
    let headings = [("A1", 1), ("C1", 0)];
    assert_eq!(look(&workbook(&strings, &[&[("A1", 0), ("B1", 2)]])), PASSWORD);
    assert_eq!(look(&workbook(&strings, &[&headings, &[("C2", 2)]])), PASSWORD);
    assert_eq!(look(&workbook(&strings, &[&headings, &[("A2", 2)]])), None);
}

#[test]
fn a_sheet_that_repeats_one_long_string_is_a_bomb() {
    assert_unchecked(&workbook(&[&"a ".repeat(1 << 19)], &[&[("A1", 0); 200]]), "unpacks to more");
}
