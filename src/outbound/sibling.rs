//! Requests to another replica's admin listener. Their bodies are sealed, so they need no TLS.

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;

use super::client::exchange_up_to;
use super::{Client, Failure};

/// A page, and the largest call or note after it.
const MAX_ANSWER_BYTES: usize = 16 * 1024 * 1024;

impl Client {
    pub async fn ask_sibling(
        &self,
        address: SocketAddr,
        question: Bytes,
        deadline: Duration,
    ) -> Result<Bytes, Failure> {
        let uri = format!("http://{address}/sibling");
        let request = self.posting(&uri, "application/octet-stream", question)?;

        let answer = exchange_up_to(request.timeout(deadline), MAX_ANSWER_BYTES).await?;
        Ok(answer.successful()?.body)
    }
}
