//! Handing a file, a folder or a link to the program that the desktop has for it.

use std::{
    ffi::OsStr,
    fs::File,
    io::{ErrorKind, Read},
    path::Path,
};

use chaperone_core::{Error, ErrorCode, Result};

/// Kinds of file that their usual programs only show. There are too many kinds that can run to list
/// those, so any other gets a warning. That includes web pages, and documents that can have macros,
/// as any of OpenDocument's can.
const PASSIVE: [&str; 39] = [
    "txt", "md", "log", "csv", "tsv", "json", "pdf", "epub", "docx", "xlsx", "pptx", "png", "jpg",
    "jpeg", "gif", "webp", "avif", "heic", "bmp", "tif", "tiff", "mp3", "m4a", "wav", "flac",
    "ogg", "opus", "mp4", "m4v", "mov", "mkv", "webm", "zip", "tar", "gz", "xz", "7z", "ics",
    "vcf",
];

/// How programs and launchers begin. Some desktops go by that, and not by the name.
const PROGRAM_STARTS: [&[u8]; 6] =
    [b"#!", b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"[Desktop Entry]"];

/// `next` says what to do if no program takes it.
pub(crate) fn launch(target: impl AsRef<OsStr>, what: &str, next: &str) -> Result<()> {
    open::that_detached(target).map_err(|error| {
        let why = match error.kind() {
            ErrorKind::PermissionDenied => "the system did not allow it",
            _ => "this computer has no program for it",
        };
        Error::new(
            ErrorCode::Invalid,
            format!("the {what} could not be opened, because {why}"),
            next,
        )
    })
}

pub(crate) fn can_run(path: &Path) -> bool {
    let extension = path.extension().map(|it| it.to_string_lossy().to_lowercase());
    if path.is_dir() {
        // On macOS, a program is a folder with an extension.
        return extension.is_some();
    }
    let mut start = Vec::new();
    let is_read = File::open(path).and_then(|file| file.take(16).read_to_end(&mut start)).is_ok();
    let is_passive = extension.is_some_and(|it| PASSIVE.contains(&it.as_str()));
    !is_read || !is_passive || PROGRAM_STARTS.iter().any(|mark| start.starts_with(mark))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::can_run;

    #[test]
    fn only_what_is_known_to_be_passive_opens_without_a_warning() {
        let folder = tempfile::tempdir().unwrap();
        let warns = |name: &str, content: &str| {
            fs::write(folder.path().join(name), content).unwrap();
            can_run(&folder.path().join(name))
        };
        assert!(!warns("Offer.PDF", "%PDF-1.7") && !warns("empty.txt", ""));
        for name in
            ["offer.pdf.exe", "run.sh", "a.desktop", "a.lnk", "a.html", "a.docm", "a.ods", "README"]
        {
            assert!(warns(name, "Hello"), "{name}");
        }
        assert!(warns("notes.txt", "#!/bin/sh") && warns("photo.png", "\u{7f}ELF"));
        fs::create_dir_all(folder.path().join("Tools/Setup.app")).unwrap();
        assert!(!can_run(&folder.path().join("Tools")));
        assert!(can_run(&folder.path().join("Tools/Setup.app")));
    }
}
