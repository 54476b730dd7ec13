//! TLS on a connection that we have opened, for a protocol that is not HTTP.

use std::io;
use std::sync::Arc;

use rustls::ClientConfig;
use rustls::pki_types::ServerName;
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::Certificate;

#[derive(Clone)]
pub struct Connector(TlsConnector);

impl Connector {
    pub fn new(mut config: ClientConfig) -> Self {
        config.alpn_protocols.clear();
        Self(Arc::new(config).into())
    }

    /// Also gives the server's certificate, which must be for `name`.
    pub async fn connect(
        &self,
        name: &str,
        stream: TcpStream,
    ) -> io::Result<(TlsStream<TcpStream>, Option<Arc<Certificate>>)> {
        let name = ServerName::try_from(name.to_owned()).map_err(io::Error::other)?;
        let stream = self.0.connect(name, stream).await?;

        let certificate = stream.get_ref().1.peer_certificates().and_then(Certificate::parse);
        Ok((stream, certificate.map(Arc::new)))
    }
}
