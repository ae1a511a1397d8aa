//! Measures the guard's misses and false alarms. docs/credentials.md has the method.
//!
//! ```text
//! measure files PATH...      each file is one sample
//! measure passages PATH...   each 40 lines of each text file are one sample
//! measure labelled FILE...   each line is `secret` or `clean`, a tab, and the sample,
//!                            with `\n` for a line end and `\\` for a backslash
//! ```
//!
//! The counts go to standard output. The place of each sample that is held, or that goes against
//! its label, goes to standard error.

use std::{env, error::Error, fs, path::Path, time::Instant};

use chaperone_credentials::find;
use walkdir::WalkDir;

const PASSAGE_LINES: usize = 40;

#[derive(Default)]
struct Tally {
    samples: usize,
    held: usize,
    bytes: usize,
}

impl Tally {
    fn add(&mut self, sample: &[u8]) -> Option<&'static str> {
        let found = find(sample, &[]);
        self.samples += 1;
        self.held += usize::from(found.is_some());
        self.bytes += sample.len();
        found
    }

    fn print(&self, what: &str, count: usize) {
        if self.samples > 0 {
            let percent = 100.0 * count as f64 / self.samples as f64;
            let Self { samples, bytes, .. } = self;
            println!("{what}: {count} of {samples} ({percent:.2}%), in {bytes} bytes");
        }
    }
}

#[derive(Default)]
struct Measurement {
    unlabelled: Tally,
    secret: Tally,
    clean: Tally,
}

impl Measurement {
    fn file(&mut self, path: &Path, content: &[u8]) {
        if let Some(what) = self.unlabelled.add(content) {
            eprintln!("{}:1: {what}", path.display());
        }
    }

    fn passages(&mut self, path: &Path, content: &[u8]) {
        let Ok(text) = str::from_utf8(content) else { return };
        let lines: Vec<_> = text.split_inclusive('\n').collect();
        for (index, passage) in lines.chunks(PASSAGE_LINES).enumerate() {
            if let Some(what) = self.unlabelled.add(passage.concat().as_bytes()) {
                eprintln!("{}:{}: {what}", path.display(), index * PASSAGE_LINES + 1);
            }
        }
    }

    fn labelled(&mut self, path: &Path, content: &[u8]) -> Result<(), Box<dyn Error>> {
        for (index, line) in str::from_utf8(content)?.lines().enumerate() {
            let place = format!("{}:{}", path.display(), index + 1);
            let (tally, is_secret, sample) = match line.split_once('\t') {
                Some(("secret", sample)) => (&mut self.secret, true, sample),
                Some(("clean", sample)) => (&mut self.clean, false, sample),
                _ => return Err(format!("{place} does not begin with a label and a tab").into()),
            };
            let pieces: Vec<_> = sample.split(r"\\").map(|it| it.replace(r"\n", "\n")).collect();
            let found = tally.add(pieces.join(r"\").as_bytes());
            if found.is_some() != is_secret {
                eprintln!("{place}: {}", found.unwrap_or("missed"));
            }
        }
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    const USAGE: &str = "usage: measure files|passages|labelled PATH...";
    let mut arguments = env::args().skip(1);
    let mode = arguments.next().ok_or(USAGE)?;
    let mut measurement = Measurement::default();
    let started = Instant::now();
    for entry in arguments.flat_map(|root| WalkDir::new(root).sort_by_file_name()) {
        let entry = entry?;
        if !entry.file_type().is_file() {
            continue;
        }
        let (path, content) = (entry.path(), fs::read(entry.path())?);
        match mode.as_str() {
            "files" => measurement.file(path, &content),
            "passages" => measurement.passages(path, &content),
            "labelled" => measurement.labelled(path, &content)?,
            _ => return Err(USAGE.into()),
        }
    }
    let Measurement { unlabelled, secret, clean } = measurement;
    unlabelled.print("Held", unlabelled.held);
    secret.print("Missed", secret.samples - secret.held);
    clean.print("False alarms", clean.held);
    println!("Took {:.2?}", started.elapsed());
    Ok(())
}
