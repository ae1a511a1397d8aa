//! The baseline for the hub's benchmark: one row to a synced commit, with the hub's own SQLite.
//!
//! Takes a database's path, a row's size and a number of seconds. Prints the commits a second.

use std::{env, error::Error, time::Instant};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [path, bytes, seconds] = arguments.as_slice() else {
        return Err("usage: bare_commits PATH BYTES SECONDS".into());
    };
    let (row, seconds) = (vec![7_u8; bytes.parse()?], seconds.parse()?);
    let mut database = rusqlite::Connection::open(path)?;
    chaperone_db::migrate(&mut database, &["CREATE TABLE rows (content BLOB)"])?;
    let mut insert = database.prepare("INSERT INTO rows VALUES (?)")?;
    let (start, mut commits) = (Instant::now(), 0.0);
    while start.elapsed().as_secs_f64() < seconds {
        insert.execute([&row])?;
        commits += 1.0;
    }
    println!("{}", commits / start.elapsed().as_secs_f64());
    Ok(())
}
