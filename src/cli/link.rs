//! `link`

use anyhow::Result;
use clap::Args;
use tonic::metadata::MetadataValue;

use super::Verdict;
use super::connect::{Connection, Side, refusal};
use super::output::{self, say};
use crate::api::CreateConsoleLinkRequest;

#[derive(Args)]
pub struct Options {
    /// Open this call, in place of the list
    #[arg(long, value_name = "ID", default_value = "", hide_default_value = true)]
    call: String,
    /// Only the calls of this PSAP. May be repeated
    #[arg(long = "psap", value_name = "NAME")]
    psaps: Vec<String>,
    /// The call taker that the session acts as. Colleagues and the audit trail see the name
    #[arg(long, value_name = "NAME", default_value = "", hide_default_value = true)]
    person: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let mut client = options.connection.target(Side::Esinet)?.grpc().await?;

    let mut request = tonic::Request::new(CreateConsoleLinkRequest {
        call_id: options.call,
        psaps: options.psaps,
    });
    let person = MetadataValue::from_bytes(options.person.as_bytes());
    request.metadata_mut().insert_bin("pemea-person-bin", person);

    let link = client.create_console_link(request).await.map_err(refusal)?.into_inner();
    if options.json {
        output::message_json("CreateConsoleLinkResponse", &link)?;
    } else {
        say!("{}", link.url)?;
    }
    Ok(Verdict::Done)
}
