//! The keys of the configuration file, and their defaults.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::num::{NonZeroU16, NonZeroU32};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;

use crate::model::{ArrivedExpired, Country, NodeKind, Service, TimeZone};
use crate::store::Format;
use crate::telemetry::{LogFormat, LogLevel};
use crate::tls::{Fingerprint, KeyFiles, SubjectField};

const BASE_PORT: u16 = 5980;
const MINUTE: u64 = 60;
const DAY: u64 = 24 * 60 * MINUTE;

/// Declares a section whose keys all have defaults.
macro_rules! section {
    ($name:ident { $($(#[$meta:meta])* $key:ident: $type:ty = $default:expr),* $(,)? }) => {
        #[derive(Clone, Deserialize, PartialEq)]
        #[serde(default)]
        pub struct $name { $($(#[$meta])* pub $key: $type,)* }

        impl Default for $name {
            fn default() -> Self { Self { $($key: $default,)* } }
        }
    };
}

section!(Node { uri: String = String::new() });

section!(Border {
    listen: SocketAddr = loopback(0),
    certificate: PathBuf = "certs/border.pem".into(),
    key: PathBuf = "certs/border.key".into(),
    password_file: Option<PathBuf> = None,
    ca: PathBuf = "certs/border-ca.pem".into(),
    crls: Vec<PathBuf> = Vec::new(),
    peers_file: Option<PathBuf> = None,
    rate_limit: NonZeroU32 = NonZeroU32::MIN.saturating_add(19_999),
});

section!(Esinet {
    listen: SocketAddr = loopback(1),
    public_url: Option<String> = None,
    certificate: PathBuf = "certs/esinet.pem".into(),
    key: PathBuf = "certs/esinet.key".into(),
    password_file: Option<PathBuf> = None,
    ca: PathBuf = "certs/esinet-ca.pem".into(),
    crls: Vec<PathBuf> = Vec::new(),
    match_window: Span = Span::seconds(30 * MINUTE),
    domain: Option<String> = None,
    service_number: String = "112".into(),
    routing_wait: Span = Span::seconds(2),
});

section!(Sip {
    listen: Option<SocketAddr> = None,
    tls_listen: Option<SocketAddr> = None,
    advertise: Option<String> = None,
    tls_advertise: Option<String> = None,
    presence_over_tls: bool = true,
    max_wait: Span = Span(Duration::from_millis(500)),
    default_psap: Option<String> = None,
    entry_point: Option<String> = None,
    chat_uri: Option<String> = None,
    emergency_numbers: Values = Values(["112", "911", "sos"].map(String::from).into()),
    call_id_purpose: String = "emergency-CallId".into(),
    incident_id_purpose: String = "emergency-IncidentId".into(),
});

section!(QueryKeys {
    max_hold: Span = Span::seconds(120 * MINUTE),
    rest: Span = Span::seconds(5 * MINUTE)
});

section!(Ecrf { url: Option<String> = None, timeout: Span = Span(Duration::from_millis(300)) });

section!(Console {
    listen: Option<SocketAddr> = None,
    tls: bool = true,
    certificate: Option<PathBuf> = None,
    key: Option<PathBuf> = None,
    password_file: Option<PathBuf> = None,
    public_url: Option<String> = None,
    languages: Vec<PathBuf> = Vec::new(),
    link_lifetime: Span = Span::seconds(5 * MINUTE),
    session_lifetime: Span = Span::seconds(12 * 60 * MINUTE),
    tiles: Option<String> = None,
    tiles_credit: String = String::new(),
});

section!(Map { file: Option<PathBuf> = None, credit: Option<String> = None });

section!(Admin { listen: SocketAddr = loopback(2) });

section!(Database {
    url: Option<String> = None,
    keyring: PathBuf = "keyring.toml".into(),
    max_connections: usize = 10,
    max_format: Format = Format::LATEST,
    folder: PathBuf = "data".into(),
    binaries: Option<PathBuf> = None,
});

section!(Outage {
    enabled: bool = true,
    max_duration: Span = Span::seconds(240 * MINUTE),
    patience: Span = Span(Duration::from_millis(700)),
    memory_megabytes: NonZeroU16 = NonZeroU16::MIN.saturating_add(63),
    advertise: Option<SocketAddr> = None,
    siblings: Values = Values::default(),
});

section!(Retention {
    arrived_expired: ArrivedExpired = ArrivedExpired::Grace,
    grace: Span = Span::seconds(15 * MINUTE),
    audit: Span = Span::seconds(90 * DAY),
    figures: Span = Span::seconds(1830 * DAY),
});

section!(Reports { time_zone: TimeZone = TimeZone::default() });

section!(Routing { nearest_within_metres: u32 = 2000 });

section!(Outbound {
    allow: Vec<Range> = Vec::new(),
    ca: Option<PathBuf> = None,
    system_roots: bool = true,
    forward_for: Span = Span::seconds(20),
    follow_every: Span = Span::seconds(5),
    follow_for: Span = Span::seconds(60 * MINUTE),
});

section!(Log { format: LogFormat = LogFormat::Auto, level: LogLevel = LogLevel::Info });

#[derive(Deserialize)]
pub struct Psap {
    pub name: String,
    pub uri: String,
    pub country: Country,
    pub max_retention: Option<Span>,
    pub end_after_quiet: Option<Span>,
    #[serde(default)]
    pub withhold_name: bool,
    pub capabilities: Option<Vec<String>>,
    pub display_name: Option<String>,
    pub routing_number: Option<String>,
    #[serde(default)]
    pub query_keys: Values,
    #[serde(default)]
    pub chat: bool,
    #[serde(default)]
    pub chat_greeting: String,
    #[serde(default)]
    pub chat_phrases: Values,
}

#[derive(Deserialize)]
pub struct Peer {
    pub name: String,
    pub role: NodeKind,
    pub node: Option<String>,
    pub alternative: Option<String>,
    pub rate_limit: Option<NonZeroU32>,
    pub client_certificate: Option<PathBuf>,
    pub client_key: Option<PathBuf>,
    pub client_password_file: Option<PathBuf>,
    #[serde(default)]
    pub certificate_names: Vec<String>,
    #[serde(default)]
    pub fingerprints: Vec<Fingerprint>,
}

#[derive(Deserialize)]
pub struct Client {
    pub name: String,
    pub psaps: Vec<String>,
    #[serde(default)]
    pub sip_addresses: Vec<Range>,
    pub sip_proxy: Option<String>,
    #[serde(default)]
    pub dialog_events: bool,
    #[serde(default)]
    pub operator: bool,
    pub person_from: Option<SubjectField>,
    #[serde(default)]
    pub certificate_names: Vec<String>,
    #[serde(default)]
    pub fingerprints: Vec<Fingerprint>,
}

#[derive(Deserialize)]
pub struct Route {
    pub to: Option<String>,
    pub service: Option<Service>,
    pub areas: Option<PathBuf>,
    pub cells: Option<PathBuf>,
    pub civic: Option<PathBuf>,
    #[serde(default)]
    pub mcc: Values,
    #[serde(default)]
    pub default: bool,
    #[serde(default, rename = "where")]
    pub filter: BTreeMap<String, Values>,
    #[serde(default)]
    pub layer: Values,
    #[serde(default)]
    pub crs: Values,
    #[serde(default)]
    pub sheet: Values,
    #[serde(default)]
    pub columns: BTreeMap<String, Values>,
    #[serde(default)]
    pub encoding: Values,
}

/// One value or a list of them, each as text.
#[derive(Clone, Default, Deserialize, PartialEq)]
#[serde(from = "toml::Value")]
pub struct Values(pub Vec<String>);

/// An IP address, or a range such as 10.0.0.0/8.
#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(try_from = "String")]
pub struct Range(pub ipnet::IpNet);

/// The TLS files of one side.
pub struct Listener<'c> {
    pub address: SocketAddr,
    pub own: KeyFiles<'c>,
    pub ca: &'c Path,
    pub crls: &'c [PathBuf],
}

/// A length of time, such as "30m" or "1h 30m".
#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(try_from = "toml::Value")]
pub struct Span(pub Duration);

impl Psap {
    pub const DEFAULT_RETENTION: Duration = Duration::from_secs(DAY);
}

impl Peer {
    pub fn takes_calls(&self) -> bool {
        self.node.is_some() && self.role != NodeKind::Ap
    }
}

impl Outbound {
    pub fn policy(&self) -> crate::outbound::Policy {
        crate::outbound::Policy::new(self.allow.iter().map(|range| range.0).collect())
    }
}

impl Border {
    pub fn listener(&self) -> Listener<'_> {
        Listener {
            address: self.listen,
            own: KeyFiles {
                certificate: &self.certificate,
                key: &self.key,
                password: self.password_file.as_deref(),
            },
            ca: &self.ca,
            crls: &self.crls,
        }
    }
}

impl Esinet {
    pub fn listener(&self) -> Listener<'_> {
        Listener {
            address: self.listen,
            own: KeyFiles {
                certificate: &self.certificate,
                key: &self.key,
                password: self.password_file.as_deref(),
            },
            ca: &self.ca,
            crls: &self.crls,
        }
    }

    pub fn public_url(&self) -> String {
        let stated = self.public_url.as_ref().map(|url| url.trim_end_matches('/').to_owned());
        stated.unwrap_or_else(|| format!("https://localhost:{}", self.listen.port()))
    }
}

impl Span {
    /// Keeps every sum of a time and a span in range.
    const MAX: Duration = Duration::from_secs(100 * 365 * DAY);

    const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl TryFrom<toml::Value> for Span {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        // Not lower-cased: "M" would be months, which is never what "30M" means.
        let parsed = value
            .as_str()
            .filter(|text| !text.trim_end().ends_with('M'))
            .and_then(|text| humantime::parse_duration(text).ok());

        match parsed {
            Some(span) if !span.is_zero() && span <= Self::MAX => Ok(Self(span)),
            _ => Err(format!(
                "{value} is not a length of time above zero and up to 100 years, such as \"500ms\", \"30s\", \"15m\", \"24h\" or \"90d\""
            )),
        }
    }
}

impl From<toml::Value> for Values {
    fn from(value: toml::Value) -> Self {
        Self(match value {
            toml::Value::Array(values) => {
                values.into_iter().flat_map(|value| Self::from(value).0).collect()
            }
            toml::Value::String(text) => vec![text],
            other => vec![other.to_string()],
        })
    }
}

impl TryFrom<String> for Range {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let range = text
            .trim()
            .parse()
            .or_else(|_| text.trim().parse::<std::net::IpAddr>().map(Into::into));
        range
            .map(Self)
            .map_err(|_| format!("{text:?} is not an IP address, or a range such as 10.0.0.0/8"))
    }
}

fn loopback(offset: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, BASE_PORT + offset).into()
}
