#[tokio::main]
async fn main() -> std::process::ExitCode {
    chaperone_hub::command::run().await
}
