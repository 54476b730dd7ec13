//! How the commands that act as a peer or a client reach a gateway.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::Args;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tonic::transport::{Channel, Endpoint};
use url::Url;

use crate::api::call_service_client::CallServiceClient;
use crate::config::Document;
use crate::tls::{KeyFiles, KeyPair, Trust, client_config};

const CONNECT_DEADLINE: Duration = Duration::from_secs(5);
const REQUEST_DEADLINE: Duration = Duration::from_secs(20);

#[derive(Args, Default)]
#[command(next_help_heading = "Connection")]
pub struct Connection {
    /// A set-up to take the address, the CA and the certificates from
    #[arg(long, short, value_name = "FILE", default_value = "gateway.toml", env = "PEMEA_CONFIG")]
    config: PathBuf,
    /// Use certs/NAME.pem and certs/NAME.key of that set-up [default: ap to send, esrp to read]
    #[arg(long = "as", value_name = "NAME", conflicts_with = "cert")]
    holder: Option<String>,
    /// The gateway's URL
    #[arg(long)]
    url: Option<Url>,
    /// The client certificate
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
    /// Its private key [default: in the certificate's file]
    #[arg(long, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
    /// A file with the password of the key
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// The CA of the gateway's certificate
    #[arg(long, value_name = "FILE")]
    ca: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Border,
    Esinet,
}

/// A gateway's address, and the TLS set-up to reach it with.
#[derive(Clone)]
pub struct Target {
    pub url: Url,
    tls: rustls::ClientConfig,
}

/// The options, with each one that was left out filled in.
struct Resolved {
    url: Url,
    certificate: PathBuf,
    key: PathBuf,
    ca: PathBuf,
}

impl Connection {
    pub fn to_sample(config: &Path) -> Self {
        Self { config: config.to_owned(), ..Self::default() }
    }

    /// The same set-up, with another of its certificates.
    pub fn of_holder(&self, holder: &str) -> Self {
        Self { holder: Some(holder.into()), ..Self::to_sample(&self.config) }
    }

    pub fn target(&self, side: Side) -> Result<Target> {
        let Resolved { url, certificate, key, ca } = match (&self.url, &self.cert, &self.ca) {
            (Some(url), Some(certificate), Some(ca)) => Resolved {
                url: url.clone(),
                certificate: certificate.clone(),
                key: self.key.as_ref().unwrap_or(certificate).clone(),
                ca: ca.clone(),
            },
            _ => self.with_defaults(side)?,
        };

        anyhow::ensure!(url.scheme() == "https", "the URL must start with https://");
        let url = if side == Side::Border && url.path() == "/" { url.join("pemea")? } else { url };

        let password = self.password_file.as_deref();
        let own = KeyPair::load(&KeyFiles { certificate: &certificate, key: &key, password })?;
        let trust = Trust::load(&ca, &[])?;
        Ok(Target { url, tls: client_config(&own, &trust, &[])? })
    }

    fn with_defaults(&self, side: Side) -> Result<Resolved> {
        anyhow::ensure!(
            self.config.exists(),
            "there is no {}: give --config, or all of --url, --cert, --key and --ca",
            self.config.display()
        );

        let document = Document::load(&self.config)?;
        let (listener, public_url, usual_holder) = match side {
            Side::Border => (document.border.listener(), document.node.uri.clone(), "ap"),
            Side::Esinet => (document.esinet.listener(), document.esinet.public_url(), "esrp"),
        };

        let url: Url = match &self.url {
            Some(url) => url.clone(),
            None if listener.address.ip().is_loopback() => {
                format!("https://localhost:{}", listener.address.port()).parse()?
            }
            None => public_url.parse()?,
        };

        let holder = self.holder.as_deref().unwrap_or(usual_holder);
        let file = |extension: &str| document.folder.join(format!("certs/{holder}.{extension}"));
        Ok(Resolved {
            url,
            certificate: self.cert.clone().unwrap_or_else(|| file("pem")),
            key: self.key.clone().or(self.cert.clone()).unwrap_or_else(|| file("key")),
            ca: self.ca.clone().unwrap_or_else(|| listener.ca.to_owned()),
        })
    }
}

impl Target {
    pub fn http(&self) -> Result<reqwest::Client> {
        let builder = reqwest::Client::builder()
            .tls_backend_preconfigured(self.tls.clone())
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(CONNECT_DEADLINE)
            .timeout(REQUEST_DEADLINE);
        Ok(builder.build()?)
    }

    pub async fn grpc(&self) -> Result<CallServiceClient<Channel>> {
        let target = self.clone();
        let connector = tower::service_fn(move |_| {
            let target = target.clone();
            async move { target.connect(b"h2").await }
        });

        // The connector does the TLS, so tonic must not try to.
        let endpoint = Endpoint::from_static("http://gateway").origin(self.url.as_str().parse()?);
        let channel = endpoint
            .connect_timeout(CONNECT_DEADLINE)
            .timeout(REQUEST_DEADLINE)
            .connect_with_connector(connector)
            .await;
        Ok(CallServiceClient::new(channel.map_err(|error| self.unreachable(error))?))
    }

    /// One connection that speaks `protocol`, as ALPN names it.
    pub async fn connect(&self, protocol: &[u8]) -> std::io::Result<TokioIo<TlsStream<TcpStream>>> {
        let host = self.url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let port = self.url.port_or_known_default().unwrap_or_default();
        let stream = TcpStream::connect((host, port)).await?;
        stream.set_nodelay(true)?;

        let mut tls = self.tls.clone();
        tls.alpn_protocols = vec![protocol.into()];
        let name = host.to_owned().try_into().map_err(std::io::Error::other)?;
        TlsConnector::from(std::sync::Arc::new(tls)).connect(name, stream).await.map(TokioIo::new)
    }

    /// Names the gateway and the root cause, without the layers between.
    pub fn unreachable(&self, error: impl Into<anyhow::Error>) -> anyhow::Error {
        anyhow!("cannot reach {}: {}", self.url, advised(&error.into()))
    }
}

/// A gRPC status, in words.
pub fn refusal(status: tonic::Status) -> anyhow::Error {
    match std::error::Error::source(&status) {
        Some(_) => anyhow!("the connection failed: {}", advised(&status.into())),
        None => anyhow!("the gateway answered {:?}: {}", status.code(), status.message()),
    }
}

/// The root cause, and what it usually means. TLS 1.3 refuses a certificate by closing.
fn advised(error: &anyhow::Error) -> String {
    let cause = error.root_cause().to_string();
    let cause = cause.split(": https://").next().unwrap_or_default();

    let mentions = |words: &[&str]| words.iter().any(|word| cause.contains(word));
    let advice = if mentions(&["refused"]) {
        ". Is `serve` running, and ready?"
    } else if mentions(&["invalid peer certificate"]) {
        ". Check --ca and the host's name"
    } else if mentions(&["alert", "closed", "reset", "pipe"]) {
        ". If the gateway refuses this certificate, its log says why"
    } else {
        ""
    };

    format!("{cause}{advice}")
}
