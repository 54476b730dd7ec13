//! The OTLP exporters that the standard `OTEL_*` variables ask for.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use opentelemetry_otlp::{
    LogExporter, MetricExporter, OTEL_EXPORTER_OTLP_TIMEOUT_DEFAULT, Protocol, SpanExporter,
    WithExportConfig, WithHttpConfig, WithTonicConfig,
};
use reqwest::blocking::Client;
use tonic::transport::{Certificate, ClientTlsConfig, Identity};

pub struct Exporters {
    pub traces: Option<SpanExporter>,
    pub metrics: Option<MetricExporter>,
    pub logs: Option<LogExporter>,
}

enum Transport {
    Grpc(Option<Box<ClientTlsConfig>>),
    Http(Client),
}

/// The three builders have the same methods, and no trait in common.
macro_rules! exporter {
    ($exporter:ident, $signal:literal) => {
        match transport($signal)? {
            Some(Transport::Grpc(None)) => {
                Some($exporter::builder().with_tonic().with_protocol(Protocol::Grpc).build()?)
            }
            Some(Transport::Grpc(Some(tls))) => Some(
                $exporter::builder()
                    .with_tonic()
                    .with_protocol(Protocol::Grpc)
                    .with_tls_config(*tls)
                    .build()?,
            ),
            Some(Transport::Http(client)) => Some(
                $exporter::builder()
                    .with_http()
                    .with_protocol(Protocol::HttpBinary)
                    .with_http_client(client)
                    .build()?,
            ),
            None => None,
        }
    };
}

impl Exporters {
    pub fn from_environment() -> Result<Self> {
        // The exporters make their own TLS clients, which take the process's default.
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        Ok(Self {
            traces: exporter!(SpanExporter, "TRACES"),
            metrics: exporter!(MetricExporter, "METRICS"),
            logs: exporter!(LogExporter, "LOGS"),
        })
    }
}

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}

/// `None` unless the signal has an endpoint, or is asked for by name.
fn transport(signal: &str) -> Result<Option<Transport>> {
    let setting = |name: &str| {
        variable(&format!("OTEL_EXPORTER_OTLP_{signal}_{name}"))
            .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
    };

    let named = variable(&format!("OTEL_{signal}_EXPORTER"))
        .map(|names| names.split(',').any(|name| name.trim().eq_ignore_ascii_case("otlp")));
    let disabled =
        variable("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true"));
    if disabled || !named.unwrap_or(setting("ENDPOINT").is_some()) {
        return Ok(None);
    }

    let endpoint = setting("ENDPOINT").unwrap_or_default();
    let usual = if endpoint.contains(":4318") || endpoint.contains("/v1/") {
        "http/protobuf"
    } else {
        "grpc"
    };

    let file = |name| {
        let read = |path| std::fs::read(&path).with_context(|| format!("cannot read {path}"));
        setting(name).filter(|_| endpoint.starts_with("https://")).map(read).transpose()
    };
    let ca = file("CERTIFICATE")?;
    let own = file("CLIENT_CERTIFICATE")?.zip(file("CLIENT_KEY")?);

    let transport = match setting("PROTOCOL").as_deref().unwrap_or(usual) {
        "http/protobuf" => {
            let timeout = setting("TIMEOUT").and_then(|text| text.parse().ok());
            let timeout = timeout.map_or(OTEL_EXPORTER_OTLP_TIMEOUT_DEFAULT, Duration::from_millis);
            Transport::Http(http_client(ca, own, timeout).context("cannot set up OTLP over HTTP")?)
        }
        "grpc" if endpoint.starts_with("https://") => {
            Transport::Grpc(Some(Box::new(grpc_tls(ca, own))))
        }
        "grpc" => Transport::Grpc(None),
        other => bail!("the OTLP protocol {other:?} is not supported: use grpc or http/protobuf"),
    };
    Ok(Some(transport))
}

/// `own` is a certificate and its key.
fn grpc_tls(ca: Option<Vec<u8>>, own: Option<(Vec<u8>, Vec<u8>)>) -> ClientTlsConfig {
    let tls = match ca {
        Some(ca) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(ca)),
        None => ClientTlsConfig::new().with_native_roots(),
    };

    match own {
        Some((certificate, key)) => tls.identity(Identity::from_pem(certificate, key)),
        None => tls,
    }
}

/// The exporter's own client reads no certificate variables. `own` is a certificate and its key.
fn http_client(
    ca: Option<Vec<u8>>,
    own: Option<(Vec<u8>, Vec<u8>)>,
    timeout: Duration,
) -> Result<Client> {
    let mut builder = Client::builder().timeout(timeout);
    if let Some(ca) = ca {
        builder = builder.tls_certs_only(reqwest::Certificate::from_pem_bundle(&ca)?);
    }
    if let Some((certificate, key)) = own {
        builder = builder.identity(reqwest::Identity::from_pem(&[certificate, key].join(&b'\n'))?);
    }

    // A blocking client may not be built on a thread of the runtime.
    let built = std::thread::spawn(|| builder.build()).join();
    Ok(built.ok().context("its thread has died")??)
}
