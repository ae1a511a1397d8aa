//! PostgreSQL, which any number of nodes can share. Pushes travel with the commit, by NOTIFY.

pub(crate) mod address;
mod backend;
mod listener;
mod tls;
mod verifier;
mod x509;

use std::time::Duration;

use deadpool_postgres::{Hook, HookError, Manager, Object, Pool, QueueMode, Runtime};
use tokio::{runtime::Handle, task};
use tokio_postgres::IsolationLevel;

use self::{address::Address, backend::Session, listener::Listener};
use super::{OpenMode, Tx, Work};
use crate::{StartError, error::Result, push::Push, tasks::Tasks};

/// Step N takes the database from format N to N + 1. Released steps never change.
const MIGRATIONS: &[&str] = &[
    include_str!("../schema/postgres-1.sql"),
    include_str!("../schema/postgres-2.sql"),
    include_str!("../schema/postgres-3.sql"),
    include_str!("../schema/postgres-4.sql"),
];

/// For each node. Its listener has one more.
const CONNECTIONS: usize = 16;
const WAIT: Duration = Duration::from_secs(10);

/// A commit must be on the disk before it is answered, and a node that freezes must not keep its
/// locks. The locks are taken by hand, so each statement must see the latest commits.
const SESSION: &str = "
    SELECT set_config('synchronous_commit', 'on', false)
        WHERE current_setting('synchronous_commit') = 'off';
    SET idle_in_transaction_session_timeout = '15s';
    SET lock_timeout = '25s';
    SET default_transaction_isolation = 'read committed'";

pub(crate) struct Postgres {
    pool: Pool,
}

impl Postgres {
    pub(crate) async fn open(
        url: &str,
        mode: OpenMode,
        push: Push,
        tasks: &Tasks,
    ) -> Result<Self, StartError> {
        let address = Address::parse(url)?;
        let set_up = Hook::async_fn(|client, _| {
            Box::pin(async { client.batch_execute(SESSION).await.map_err(HookError::Backend) })
        });
        let pool = Pool::builder(Manager::new(address.config.clone(), address.tls.clone()))
            .max_size(CONNECTIONS)
            // The one that was used last has the statements prepared.
            .queue_mode(QueueMode::Lifo)
            .runtime(Runtime::Tokio1)
            .wait_timeout(Some(WAIT))
            .create_timeout(Some(WAIT))
            .post_create(set_up)
            .build()
            .map_err(|error| StartError::Postgres(error.to_string()))?;
        drop(pool.get().await.map_err(|error| cannot_connect(backend::cause(&error)))?);
        // Before the tables are made, so that a hub which is refused has changed nothing.
        let listener = Listener::connect(&address, &pool, &push).await?;
        let client = pool.get().await.map_err(|error| cannot_connect(backend::cause(&error)))?;
        migrate(client, mode).await?;
        tasks.spawn_until_stopped("PostgreSQL listener", listener.run(address, pool.clone(), push));
        Ok(Self { pool })
    }

    pub(super) async fn read<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T> {
        self.with_client(|client, runtime| Ok(Tx::run(&Session(client, runtime), work)?.0)).await
    }

    pub(super) async fn snapshot<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T> {
        self.with_client(|client, runtime| {
            let begin = client.build_transaction().isolation_level(IsolationLevel::RepeatableRead);
            let transaction = runtime.block_on(begin.read_only(true).start())?;
            // It holds no lock, and goes at the pace of whatever it is copied to.
            runtime.block_on(
                transaction.batch_execute("SET LOCAL idle_in_transaction_session_timeout = 0"),
            )?;
            Ok(Tx::run(&Session(&transaction, runtime), work)?.0)
        })
        .await
    }

    pub(super) async fn write<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T> {
        self.with_client(|client, runtime| {
            let transaction = runtime.block_on(client.transaction())?;
            let session = Session(&transaction, runtime);
            let (value, notifications) = Tx::run(&session, work)?;
            Tx::run(&session, |tx| listener::announce(tx, &notifications))?;
            runtime.block_on(transaction.commit())?;
            Ok(value)
        })
        .await
    }

    /// The rules are plain functions, so they get a thread that waits for each statement.
    async fn with_client<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Object, &Handle) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (mut client, runtime) = (self.pool.get().await?, Handle::current());
        task::spawn_blocking(move || work(&mut client, &runtime)).await?
    }
}

/// Chooses the next step. Neither library gives these causes a type that reaches us.
fn cannot_connect(cause: String) -> StartError {
    let next = if cause.contains("NotValidForName") || cause.contains("not valid for name") {
        "Connect by a name that is in the server's certificate. Or add \
         sslmode=verify-ca&sslrootcert=FILE to --database, which checks only who signed it."
    } else if cause.contains("invalid peer certificate") {
        "Add sslrootcert=FILE to --database, with the authority that signed the server's \
         certificate, or with that certificate if it is self-signed. Check its dates too."
    } else if cause.contains("certificate") || cause.contains("received fatal alert") {
        "Add sslcert=FILE&sslkey=FILE to --database, with a certificate for this user from an \
         authority that the server trusts."
    } else if cause.contains("does not support TLS") {
        "Set ssl = on in the server's postgresql.conf, and add sslrootcert=FILE to --database."
    } else if cause.contains("no encryption") {
        "Check the server's pg_hba.conf. If it asks for TLS, add \
         sslmode=verify-full&sslrootcert=FILE to --database."
    } else {
        return StartError::Postgres(cause);
    };
    StartError::Setting(StartError::Postgres(cause).to_string(), next)
}

/// Nodes that start together take turns, and all steps commit as one.
async fn migrate(mut client: Object, mode: OpenMode) -> Result<(), StartError> {
    let transaction = client.transaction().await?;
    transaction
        .batch_execute(
            "SET LOCAL lock_timeout = 0; SET LOCAL client_min_messages = warning;
             SELECT pg_advisory_xact_lock(hashtext('chaperone-hub'));
             CREATE TABLE IF NOT EXISTS format AS SELECT 0::BIGINT AS version",
        )
        .await?;
    let format: i64 = transaction.query_one("SELECT version FROM format", &[]).await?.try_get(0)?;
    mode.check(format, MIGRATIONS.len())?;
    for step in MIGRATIONS.iter().skip(format as usize) {
        transaction.batch_execute(step).await?;
        transaction.batch_execute("UPDATE format SET version = version + 1").await?;
    }
    Ok(transaction.commit().await?)
}
