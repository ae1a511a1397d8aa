//! Daily backups.

use std::{fs, time::Duration};

use crate::harness::*;

const A_DAY: Duration = Duration::from_secs(24 * 60 * 60);

#[tokio::test(flavor = "multi_thread")]
async fn they_are_made_daily_and_thinned_out_and_say_when_they_stop() {
    let (_world, mut alice, _bob, task) = alice_and_bob_in_a_task().await;
    let (folder, away) =
        (alice.folder().with_file_name("stick"), alice.folder().with_file_name("away"));
    let count = || fs::read_dir(&folder).unwrap().count();
    let problem =
        async |alice: &Person| alice.account().await.unwrap().daily_backup.unwrap().problem;
    let passphrase = || "plum orbit wagon".to_owned().into();
    let first = alice.back_up_daily(folder.clone(), passphrase(), None).await.unwrap();
    fs::write(folder.join("chaperone-backup-mine.age"), "Not one of the daily ones").unwrap();
    alice.back_up_if_due().await.unwrap();
    assert_eq!(count(), 2);

    alice.says(&task, "After the first").await;
    for _ in 0..5 {
        alice.clock.advance(A_DAY);
        assert_eq!(alice.back_up_if_due().await.unwrap().unwrap().problem, None);
    }
    assert_eq!((count(), fs::exists(first).unwrap()), (6, false));

    alice.clock.advance(3 * A_DAY);
    assert!(problem(&alice).await.unwrap().contains("two days"));
    fs::rename(&folder, &away).unwrap();
    alice.back_up_if_due().await.unwrap();
    assert!(problem(&alice).await.unwrap().contains("is not there") && !folder.exists());
    fs::rename(&away, &folder).unwrap();
    assert_eq!(alice.back_up_if_due().await.unwrap().unwrap().problem, None);

    let made = fs::read_dir(&folder).unwrap().map(|it| it.unwrap().path());
    let last = made.filter(|it| !it.ends_with("chaperone-backup-mine.age")).max().unwrap();
    alice.restores(last).await;
    assert_eq!(alice.has(&task).await.messages.last().unwrap().body, "After the first");
    assert!(problem(&alice).await.unwrap().contains("restored"));
}
