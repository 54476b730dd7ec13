//! Certificates, who they name, and the loops that accept connections.

mod accept;
mod anchors;
pub mod authority;
mod body;
mod certificate;
mod chain;
mod client;
mod dial;
mod files;
mod formats;
mod http;
mod refusal;
mod revocation;
mod server;
mod subject;
#[cfg(test)]
mod tests;

pub use accept::{Listener, Seat};
pub use body::{content_type, read_body};
pub use certificate::{Certificate, Credentials, Fingerprint};
pub use chain::{DeadEnd, Usage};
pub use client::client_config;
pub use dial::Connector;
pub use files::{KeyFiles, KeyPair, Trust};
pub use http::Remote;
pub use refusal::explain_as_client;
pub use server::ServerTls;
pub use subject::SubjectField;

use std::sync::Arc;

use rustls::crypto::{CryptoProvider, aws_lc_rs};

fn provider() -> Arc<CryptoProvider> {
    Arc::new(aws_lc_rs::default_provider())
}
