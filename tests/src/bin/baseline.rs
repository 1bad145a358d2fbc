//! The Rust baseline of the benchmarks: one DynamoDB write, with the client built once.

use aws_config::BehaviorVersion;
use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::types::AttributeValue::S;
use lambda_http::{Error, Request, RequestExt, service_fn};

async fn write(client: &Client, table: &str, request: Request) -> Result<&'static str, Error> {
    client
        .put_item()
        .table_name(table)
        .item("pk", S(format!("baseline#{}", request.lambda_context().request_id)))
        .item("sk", S("-".into()))
        .item("body", S(String::from_utf8(request.body().to_vec())?))
        .send()
        .await?;
    Ok("{}")
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let table = std::env::var("PURSER_TABLE")?;
    let client = Client::new(&aws_config::load_defaults(BehaviorVersion::latest()).await);
    lambda_http::run(service_fn(|request| write(&client, &table, request))).await
}
