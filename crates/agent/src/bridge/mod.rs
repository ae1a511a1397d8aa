//! The built-in agent: with a provider's model, it answers the person, and each task that has news.

mod assisting;
mod calling;
mod failure;
mod prompt;
mod provider;
mod reply;
mod stream;
mod tokens;
mod tools;
mod turn;

use chaperone_core::{ErrorCode, Profile, Result, model::BridgeJob};

/// Runs whenever the bridge is set up and the profile is open in this process. It never returns.
pub async fn run_bridge(profile: &Profile) {
    loop {
        let job = profile.next_bridge_job().await;
        let both =
            async { tokio::try_join!(keep_answering(&job), assisting::keep_answering(&job)) };
        if let Some(Err(error)) = job.run(both).await {
            tracing::info!("the built-in agent stopped: {:?}", error.code);
            job.run(tokio::time::sleep(std::time::Duration::from_secs(5))).await;
        }
    }
}

async fn keep_answering(job: &BridgeJob) -> Result<()> {
    if !job.answers_tasks {
        return Ok(());
    }
    loop {
        let turn = job.next_turn().await?;
        match turn::take(job, &turn).await {
            // These say nothing about the task, so it keeps its turn.
            Err(error)
                if matches!(
                    error.code,
                    ErrorCode::Paused | ErrorCode::Storage | ErrorCode::RateLimited
                ) =>
            {
                return Err(error);
            }
            Err(error) => job.report(&error.to_string())?,
            Ok(()) => {}
        }
        job.finish(&turn)?;
    }
}
