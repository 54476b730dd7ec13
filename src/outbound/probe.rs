//! Tries a configured server as a real request would, but sends it no call.

use std::io;
use std::time::Duration;

use reqwest::StatusCode;
use rustls::pki_types::ServerName;
use tokio::io::AsyncReadExt;
use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use url::Url;

use super::Client;
use crate::tls::explain_as_client;
use crate::wire::pemea;

/// For each step. A forwarded message has as long.
pub(super) const DEADLINE: Duration = Duration::from_secs(5);
/// In TLS 1.3 a server refuses our certificate only after we have finished the handshake.
const WAIT_FOR_REFUSAL: Duration = Duration::from_millis(500);

/// What trying a server showed, in words.
#[derive(Debug, PartialEq)]
pub enum Finding {
    Sound(String),
    Doubtful(String),
    Broken(String),
}

impl Client {
    /// Tries a PEMEA node. PEMEA has no message for a test, so this asks with HEAD.
    pub async fn probe_node(&self, uri: &str) -> Finding {
        if let Err(cause) = self.shake_hands(uri).await {
            return Finding::Broken(cause);
        }

        // Some servers give 404 for a method that they lack. Only a POST shows if the path is there.
        let answer = match self.head(uri, DEADLINE).await {
            Ok(answer) if answer.status == StatusCode::NOT_FOUND => {
                self.post(uri, pemea::MEDIA_TYPE, "", DEADLINE).await
            }
            other => other,
        };
        match answer {
            Ok(answer) => judge(answer.status),
            Err(failure) => Finding::Broken(format!("after the handshake, {failure}")),
        }
    }

    /// Goes step by step, so that the error can say which one failed.
    pub(super) async fn shake_hands(&self, uri: &str) -> Result<(), String> {
        let url = Url::parse(uri).map_err(|_| "it is not a URL")?;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let port = url.port_or_known_default().unwrap_or_default();

        let addresses = step("its name cannot be looked up", lookup_host((host, port))).await?;
        let addresses = Vec::from_iter(addresses);
        let stream = step("it takes no connection", TcpStream::connect(&addresses[..])).await?;

        let name = ServerName::try_from(host.to_owned()).map_err(|_| "its host is malformed")?;
        let connecting = TlsConnector::from(self.tls.clone()).connect(name, stream);
        let mut stream = step("the handshake fails", connecting).await?;

        match timeout(WAIT_FOR_REFUSAL, stream.read_u8()).await {
            Err(_) | Ok(Ok(_)) => Ok(()),
            Ok(Err(error)) => Err(explain_as_client(&error).unwrap_or_else(|| {
                "it hangs up after the handshake, as if it did not accept our certificate".into()
            })),
        }
    }
}

async fn step<T>(failure: &str, work: impl Future<Output = io::Result<T>>) -> Result<T, String> {
    let outcome = timeout(DEADLINE, work).await;
    let outcome = outcome.map_err(|_| format!("{failure}: no answer within {DEADLINE:?}"))?;
    outcome.map_err(|error| explain_as_client(&error).unwrap_or(format!("{failure}: {error}")))
}

fn judge(status: StatusCode) -> Finding {
    match status.as_u16() {
        // A node need take nothing but POST.
        200..=299 | 405 | 501 => Finding::Sound("it shook hands, and answers".into()),
        300..=399 => Finding::Broken(format!("it answers {status}, and no redirect is followed")),
        401 | 403 | 495 | 496 => {
            Finding::Broken(format!("it answers {status}, so our certificate is no peer to it"))
        }
        502..=504 => Finding::Broken(format!("it shook hands, but answers {status}")),
        404 => Finding::Broken(format!("it shook hands, but answers {status}. Check the path")),
        _ => Finding::Doubtful(format!("it shook hands, but answers {status} to an empty request")),
    }
}
