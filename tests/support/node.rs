//! A running gateway, and clients for it.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::process::{Child, Command};
use tokio::time::timeout;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};

use super::*;

pub type Grpc = call_service_client::CallServiceClient<Channel>;

/// In a gateway's environment, this leaves `outage.patience` at its default.
pub const USUAL_PATIENCE: (&str, &str) = ("PEMEA_OUTAGE__PATIENCE", "");

pub struct Node {
    child: Child,
    log: PathBuf,
    pub at: Address,
}

/// Where a gateway listens, and the certificates to reach it with.
#[derive(Clone)]
pub struct Address {
    pub base_port: u16,
    pub certs: PathBuf,
}

pub struct Watcher {
    pub stream: tonic::Streaming<WatchCallsResponse>,
}

impl Node {
    pub fn spawn(site: &Site, mut command: Command, base_port: u16) -> Self {
        let log = site.path(&format!("{base_port}.log"));
        command.stderr(fs::File::options().create(true).append(true).open(&log).unwrap());

        let mut unless_set = |name: &str, value| {
            if command.as_std().get_envs().all(|(set, _)| set != name) {
                command.env(name, value);
            }
        };
        unless_set("PEMEA_LOG__LEVEL", "debug");
        // A machine that is busy with other tests must not look like an outage.
        if site.program.as_os_str() == PROGRAM {
            unless_set(USUAL_PATIENCE.0, "3s");
        }

        let child = command.spawn().unwrap();
        Self { child, log, at: Address { base_port, ..site.address() } }
    }

    pub async fn ready(mut self) -> Self {
        until("readiness", async || {
            assert!(self.child.try_wait().unwrap().is_none(), "the gateway exited");
            self.is_ready().await
        })
        .await;
        self
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }

    pub async fn logs(&self, text: &str) {
        until(&format!("{text:?} in the log"), async || self.log().contains(text)).await;
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id().unwrap().cast_signed())
    }

    pub fn signal(&self, signal: Signal) {
        kill(self.pid(), signal).unwrap();
    }

    pub async fn reload(&self) {
        let count = || self.log().matches("configuration reloaded").count();
        let before = count();
        self.signal(Signal::SIGHUP);
        until("a reload", async || count() > before).await;
    }

    /// Sends `signal`, and returns the exit code.
    pub async fn stop(&mut self, signal: Signal) -> Option<i32> {
        self.signal(signal);
        timeout(PATIENCE, self.child.wait()).await.unwrap().unwrap().code()
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The log of port {} ends:\n{}", self.base_port, last_lines(&self.log()));
        }
    }
}

impl std::ops::Deref for Node {
    type Target = Address;

    fn deref(&self) -> &Address {
        &self.at
    }
}

impl Address {
    pub fn border(&self, path: &str) -> String {
        format!("https://localhost:{}{path}", self.base_port)
    }

    pub fn esinet(&self, path: &str) -> String {
        format!("https://localhost:{}{path}", self.base_port + 1)
    }

    pub async fn admin(&self, path: &str) -> Option<(u16, String)> {
        let url = format!("http://127.0.0.1:{}{path}", self.base_port + 2);
        let response = self.http("ap").get(url).send().await.ok()?;
        Some((response.status().as_u16(), response.text().await.ok()?))
    }

    /// The sum of the series of `/metrics` that have this name and all of these labels.
    pub async fn metric(&self, name: &str, labels: &[&str]) -> Option<f64> {
        let (_, text) = self.admin("/metrics").await?;
        let series = text.lines().filter(|line| line.split(['{', ' ']).next() == Some(name));
        let has = |line: &&str| labels.iter().all(|label| line.replace('"', "").contains(label));
        series
            .filter(has)
            .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap())
            .reduce(|a, b| a + b)
    }

    pub async fn is_ready(&self) -> bool {
        self.admin("/readyz").await.is_some_and(|(status, _)| status == 200)
    }

    fn pem(&self, file: &str) -> Vec<u8> {
        fs::read(self.certs.join(file)).unwrap()
    }

    pub fn identity(&self, name: &str) -> (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>) {
        let chain =
            vec![CertificateDer::from_pem_slice(&self.pem(&format!("{name}.pem"))).unwrap()];
        (chain, PrivateKeyDer::from_pem_slice(&self.pem(&format!("{name}.key"))).unwrap())
    }

    pub fn roots(&self) -> Arc<rustls::RootCertStore> {
        let mut roots = rustls::RootCertStore::empty();
        roots.add_parsable_certificates(
            ["border-ca.pem", "esinet-ca.pem"]
                .map(|ca| CertificateDer::from_pem_slice(&self.pem(ca)).unwrap()),
        );
        Arc::new(roots)
    }

    pub fn tls(
        &self,
        name: &str,
        versions: &[&'static rustls::SupportedProtocolVersion],
    ) -> rustls::ClientConfig {
        let (chain, key) = self.identity(name);
        let builder = tls_builder(versions).with_root_certificates(self.roots());
        builder.with_client_auth_cert(chain, key).unwrap()
    }

    /// A TLS connection, with the certificate `name`, to the port that is `offset` above the first.
    pub async fn connect(
        &self,
        name: &str,
        offset: u16,
    ) -> tokio_rustls::client::TlsStream<tokio::net::TcpStream> {
        let stream =
            tokio::net::TcpStream::connect(("127.0.0.1", self.base_port + offset)).await.unwrap();
        let tls = tokio_rustls::TlsConnector::from(Arc::new(self.tls(name, rustls::ALL_VERSIONS)));
        tls.connect("localhost".try_into().unwrap(), stream).await.unwrap()
    }

    /// An HTTP/1.1 client with the certificate `name`.
    pub fn http(&self, name: &str) -> reqwest::Client {
        http_client(self.tls(name, rustls::ALL_VERSIONS))
    }

    /// Posts to the border as `ap`, and returns the EDR or the PEMEA error.
    pub async fn send(&self, eds: impl ToString) -> String {
        let (status, body) =
            fetch(self.http("ap").post(self.border("/pemea")).body(eds.to_string())).await;
        assert_eq!(status, 200, "{body}");
        body
    }

    /// Sends an EDS that must be delivered, and returns its call as `esrp` finds it.
    pub async fn place(&self, eds: &Eds) -> Call {
        assert_has(&self.send(eds).await, "destType=\"PSAP\"");
        self.find("esrp", &eds.number).await.remove(0)
    }

    pub async fn channel(&self, name: &str) -> Channel {
        self.endpoint(name).connect_lazy()
    }

    pub fn endpoint(&self, name: &str) -> Endpoint {
        let identity =
            Identity::from_pem(self.pem(&format!("{name}.pem")), self.pem(&format!("{name}.key")));
        let tls = ClientTlsConfig::new()
            .ca_certificate(Certificate::from_pem(self.pem("esinet-ca.pem")))
            .identity(identity);
        let endpoint =
            Channel::from_shared(format!("https://127.0.0.1:{}", self.base_port + 1)).unwrap();
        endpoint.tls_config(tls).unwrap().timeout(PATIENCE)
    }

    pub async fn grpc(&self, name: &str) -> Grpc {
        Grpc::new(self.channel(name).await)
    }

    pub async fn find(&self, name: &str, number: &str) -> Vec<Call> {
        let request = FindCallsRequest { number: number.into(), ..Default::default() };
        self.grpc(name).await.find_calls(request).await.unwrap().into_inner().calls
    }

    /// A call with its original XML and its track.
    pub async fn get(&self, name: &str, id: &str) -> Result<GetCallResponse, Code> {
        let request =
            GetCallRequest { call_id: id.into(), include_original_xml: true, include_track: true };
        outcome(self.grpc(name).await.get_call(request).await)
    }

    /// A call as `esrp` sees it.
    pub async fn call(&self, id: &str) -> Call {
        self.get("esrp", id).await.unwrap().call.unwrap()
    }

    pub async fn acknowledge(&self, name: &str, id: &str) -> Result<Call, Code> {
        let request = AcknowledgeCallRequest { call_id: id.into() };
        outcome(self.grpc(name).await.acknowledge_call(request).await)
            .map(|done| done.call.unwrap())
    }

    pub async fn end(&self, name: &str, id: &str) -> Result<Call, Code> {
        let request = EndCallRequest { call_id: id.into() };
        outcome(self.grpc(name).await.end_call(request).await).map(|done| done.call.unwrap())
    }

    /// A sign-in link for the console, which opens the call `id` unless that is empty.
    pub async fn link(&self, name: &str, id: &str) -> Result<String, Code> {
        let request = CreateConsoleLinkRequest { call_id: id.into(), psaps: Vec::new() };
        outcome(self.grpc(name).await.create_console_link(request).await).map(|link| link.url)
    }

    pub async fn watch_from(&self, name: &str, cursor: &str) -> Watcher {
        let request = WatchCallsRequest { cursor: cursor.into(), ..Default::default() };
        Watcher { stream: self.grpc(name).await.watch_calls(request).await.unwrap().into_inner() }
    }

    /// The calls that a new stream lists.
    pub async fn live_calls(&self, name: &str) -> Vec<Call> {
        let mut watcher = self.watch_from(name, "").await;
        let mut calls = Vec::new();

        loop {
            let update = watcher.next().await;
            match update.kind() {
                EventKind::Live => calls.extend(update.call),
                EventKind::CaughtUp => return calls,
                _ => {}
            }
        }
    }

    /// A stream that is past its live calls.
    pub async fn watch(&self, name: &str) -> Watcher {
        let mut watcher = self.watch_from(name, "").await;
        watcher.until(EventKind::CaughtUp).await;
        watcher
    }
}

impl Watcher {
    /// The next response that is not a heartbeat.
    pub async fn next(&mut self) -> WatchCallsResponse {
        let next = async {
            loop {
                let update = self.stream.message().await.unwrap().unwrap();
                if update.kind() != EventKind::Heartbeat {
                    return update;
                }
            }
        };
        timeout(PATIENCE, next).await.unwrap()
    }

    /// Waits for the stream to fail, with nothing but heartbeats before that.
    pub async fn breaks(&mut self) {
        let ending = async {
            while let Ok(Some(update)) = self.stream.message().await {
                assert_eq!(update.kind(), EventKind::Heartbeat);
            }
        };
        timeout(PATIENCE, ending).await.unwrap();
    }

    pub async fn until(&mut self, kind: EventKind) -> WatchCallsResponse {
        loop {
            let update = self.next().await;
            if update.kind() == kind {
                return update;
            }
        }
    }
}

pub fn tls_builder(
    versions: &[&'static rustls::SupportedProtocolVersion],
) -> rustls::ConfigBuilder<rustls::ClientConfig, rustls::WantsVerifier> {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    rustls::ClientConfig::builder_with_provider(provider).with_protocol_versions(versions).unwrap()
}

pub fn http_client(tls: rustls::ClientConfig) -> reqwest::Client {
    let builder =
        reqwest::Client::builder().tls_backend_preconfigured(tls).no_proxy().timeout(PATIENCE);
    builder
        .resolve("localhost", ([127, 0, 0, 1], 0).into())
        .redirect(reqwest::redirect::Policy::none())
        .build()
        .unwrap()
}

pub async fn fetch(request: reqwest::RequestBuilder) -> (u16, String) {
    let response = request.send().await.unwrap();
    (response.status().as_u16(), response.text().await.unwrap())
}

pub fn outcome<T>(result: Result<tonic::Response<T>, tonic::Status>) -> Result<T, Code> {
    result.map(tonic::Response::into_inner).map_err(|status| status.code())
}

pub fn position(call: &Call) -> (f64, f64) {
    let at = call.fix.as_ref().unwrap().position.unwrap();
    (at.latitude, at.longitude)
}

pub fn warnings(call: &Call) -> Vec<&str> {
    call.warnings.iter().map(|warning| &*warning.code).collect()
}

pub fn comments(call: &Call) -> Vec<&str> {
    call.comments.iter().map(|comment| &*comment.text).collect()
}

pub fn number(call: &Call) -> String {
    call.caller.as_ref().unwrap().numbers[0].clone()
}

pub fn location_uri(call: &Call) -> String {
    call.reach_back.as_ref().unwrap().location_uri.clone()
}

pub fn block_uri(call: &Call, kind: &str) -> String {
    let blocks = &call.reach_back.as_ref().unwrap().blocks;
    let block = blocks.iter().find(|block| block.purpose.ends_with(kind)).unwrap();
    block.uri.clone()
}
