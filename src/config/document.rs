//! The configuration file, with the environment laid over it and its paths resolved.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::file_set::file_set;
use super::{Faults, read_text, schema};

const ENVIRONMENT_PREFIX: &str = "PEMEA_";

pub struct Document {
    /// The folder that the file is in.
    pub folder: PathBuf,
    pub node: schema::Node,
    pub border: schema::Border,
    pub esinet: schema::Esinet,
    pub sip: schema::Sip,
    pub query_keys: schema::QueryKeys,
    pub ecrf: schema::Ecrf,
    pub console: schema::Console,
    pub map: schema::Map,
    pub admin: schema::Admin,
    pub database: schema::Database,
    pub outage: schema::Outage,
    pub retention: schema::Retention,
    pub reports: schema::Reports,
    pub routing: schema::Routing,
    pub outbound: schema::Outbound,
    pub log: schema::Log,
    pub psaps: Vec<Entry<schema::Psap>>,
    pub peers: Vec<Entry<schema::Peer>>,
    pub clients: Vec<Entry<schema::Client>>,
    pub routes: Vec<Entry<schema::Route>>,
}

/// One item of a list.
pub struct Entry<T> {
    /// Such as `route[2]`, counted from 1.
    pub place: String,
    /// Known even if the item is faulty, so that what refers to it is not blamed too.
    pub name: Option<String>,
    pub value: Option<T>,
}

impl Document {
    /// Reads only the file, for commands that need neither keys nor areas.
    pub fn load(file: &Path) -> Result<Self, Box<Faults>> {
        let mut faults = Faults::new(file);
        Self::read(file, &mut faults).filter(|_| faults.is_empty()).ok_or(faults.into())
    }

    pub(super) fn read(file: &Path, faults: &mut Faults) -> Option<Self> {
        if let Ok(false) = file.try_exists() {
            faults.add("file", "it does not exist. Name one with --config, or write one with `pemea-gateway init DIR`");
            return None;
        }

        let mut table = read_table(file, "file", faults)?;
        let variables = std::env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        apply_environment(&mut table, variables, faults);

        let mut document = Self {
            folder: std::path::absolute(file).ok()?.parent()?.to_owned(),
            node: section(&mut table, "node", faults),
            border: section(&mut table, "border", faults),
            esinet: section(&mut table, "esinet", faults),
            sip: section(&mut table, "sip", faults),
            query_keys: section(&mut table, "query_keys", faults),
            ecrf: section(&mut table, "ecrf", faults),
            console: section(&mut table, "console", faults),
            map: section(&mut table, "map", faults),
            admin: section(&mut table, "admin", faults),
            database: section(&mut table, "database", faults),
            outage: section(&mut table, "outage", faults),
            retention: section(&mut table, "retention", faults),
            reports: section(&mut table, "reports", faults),
            routing: section(&mut table, "routing", faults),
            outbound: section(&mut table, "outbound", faults),
            log: section(&mut table, "log", faults),
            psaps: list(&mut table, "psap", faults),
            peers: list(&mut table, "peer", faults),
            clients: list(&mut table, "client", faults),
            routes: list(&mut table, "route", faults),
        };
        refuse_leftovers(&table, faults);

        if let Some(file) = &document.border.peers_file {
            let listed = listed_peers(&document.folder.join(file), faults);
            document.peers.extend(listed);
        }
        document.resolve_paths();
        Some(document)
    }

    /// Every file that loading the configuration in `file` reads, as far as that can be told.
    pub fn files(file: &Path) -> Vec<PathBuf> {
        let mut document = Self::read(file, &mut Faults::new(file));
        let named = document.iter_mut().flat_map(Self::files_mut).flat_map(|path| file_set(path));
        named.chain([file.to_owned()]).collect()
    }

    /// The listeners that this node opens, by key.
    pub fn listeners(&self) -> Vec<(&'static str, SocketAddr)> {
        let mut listeners =
            vec![("border.listen", self.border.listen), ("admin.listen", self.admin.listen)];
        if self.psaps.is_empty() {
            return listeners;
        }

        let for_psaps = [
            ("esinet.listen", Some(self.esinet.listen)),
            ("sip.listen", self.sip.listen),
            ("sip.tls_listen", self.sip.tls_listen),
            ("console.listen", self.console.listen),
        ];
        listeners.extend(for_psaps.into_iter().filter_map(|(key, address)| Some((key, address?))));
        listeners
    }

    /// Where the other replicas reach this one.
    pub fn sibling_address(&self) -> SocketAddr {
        self.outage.advertise.unwrap_or(self.admin.listen)
    }

    /// A relative path starts from the folder of the configuration file.
    fn resolve_paths(&mut self) {
        let folder = self.folder.clone();

        self.database.folder = folder.join(&self.database.folder);
        if let Some(binaries) = &mut self.database.binaries {
            *binaries = folder.join(&*binaries);
        }
        for path in self.files_mut() {
            *path = folder.join(&*path);
        }
    }

    fn files_mut(&mut self) -> Vec<&mut PathBuf> {
        let Self { border, esinet, database, outbound, console, .. } = self;

        let mut files = vec![&mut border.certificate, &mut border.key, &mut border.ca];
        files.extend([
            &mut esinet.certificate,
            &mut esinet.key,
            &mut esinet.ca,
            &mut database.keyring,
        ]);
        files.extend(&mut border.crls);
        files.extend(&mut esinet.crls);
        files.extend(&mut border.peers_file);
        files.extend(&mut outbound.ca);
        files.extend(console.certificate.iter_mut().chain(&mut console.key));
        let passwords =
            [&mut border.password_file, &mut esinet.password_file, &mut console.password_file];
        files.extend(passwords.into_iter().flatten());
        files.extend(&mut self.map.file);
        files.extend(&mut console.languages);

        for route in self.routes.iter_mut().filter_map(|entry| entry.value.as_mut()) {
            files.extend(
                [&mut route.areas, &mut route.cells, &mut route.civic].into_iter().flatten(),
            );
        }
        for peer in self.peers.iter_mut().filter_map(|entry| entry.value.as_mut()) {
            files.extend(peer.client_certificate.iter_mut().chain(&mut peer.client_key));
            files.extend(&mut peer.client_password_file);
        }
        files
    }
}

/// The `[[peer]]` entries of a file of their own.
fn listed_peers(file: &Path, faults: &mut Faults) -> Vec<Entry<schema::Peer>> {
    const PLACE: &str = "border.peers_file";
    let Some(mut table) = read_table(file, PLACE, faults) else { return Vec::new() };

    let mut own = Faults::new(file);
    let mut peers = list(&mut table, "peer", &mut own);
    refuse_leftovers(&table, &mut own);
    for fault in &own.faults {
        faults.add(PLACE, fault);
    }

    // An empty file is most likely a failed export, and loading it would cut off all its peers.
    if peers.is_empty() {
        faults.add(PLACE, format!("{} lists no [[peer]]", file.display()));
    }

    for peer in &mut peers {
        peer.place = format!("{PLACE}: {}", peer.place);
    }
    peers
}

/// Reading a section takes it out of the table, so whatever is left is unknown.
fn refuse_leftovers(table: &Table, faults: &mut Faults) {
    for key in table.keys() {
        faults.add(key, "unknown section or key");
    }
}

/// The sound items of a list, each with its place.
pub fn sound<T>(entries: &[Entry<T>]) -> impl Iterator<Item = (&str, &T)> {
    entries.iter().filter_map(|entry| Some((entry.place.as_str(), entry.value.as_ref()?)))
}

pub fn has_name<T>(entries: &[Entry<T>], name: &str) -> bool {
    entries.iter().any(|entry| entry.name.as_deref() == Some(name))
}

fn read_table(file: &Path, place: &str, faults: &mut Faults) -> Option<Table> {
    let mut text = faults.check(place, read_text(file))?.replace("\r\n", "\n").replace('\r', "\n");
    if text.parse::<Table>().is_err() {
        // Text pasted from a web page has no-break spaces between its words.
        text = text.replace('\u{a0}', " ");
    }

    let parsed = text.parse::<Table>().map_err(|error| syntax_fault(&text, &error));
    faults.check(place, parsed)
}

/// The parser's own message quotes the line, which may hold the database's password.
fn syntax_fault(text: &str, error: &toml::de::Error) -> String {
    let offset = error.span().map_or(0, |span| span.start);
    let line = text.get(..offset).unwrap_or_default().matches('\n').count() + 1;
    format!("line {line} is not valid TOML: {}", error.message())
}

/// `PEMEA_<SECTION>__<KEY>` sets a key, and an empty value restores its default.
fn apply_environment(
    table: &mut Table,
    variables: impl Iterator<Item = (String, String)>,
    faults: &mut Faults,
) {
    for (name, text) in variables {
        let path = name.strip_prefix(ENVIRONMENT_PREFIX).unwrap_or_default().to_ascii_lowercase();
        let Some((section, key)) = path.split_once("__") else {
            match path.as_str() {
                "" | "config" => {}
                // Ignoring this one would put real calls into a trial database.
                "database_url" => {
                    faults.add(&name, "it needs two underscores: PEMEA_DATABASE__URL")
                }
                _ => faults.notice(&name, "it is ignored, as it is not PEMEA_<SECTION>__<KEY>"),
            }
            continue;
        };

        let Value::Table(section) = table.entry(section).or_insert_with(|| Table::new().into())
        else {
            // Such a section takes no keys. Left in the table, the variable is reported as unknown.
            table.insert(name, Value::Boolean(true));
            continue;
        };

        if text.is_empty() {
            section.remove(key);
        } else {
            let typed = text.parse::<Value>().ok().filter(|value| !value.is_datetime());
            section.insert(key.to_owned(), typed.unwrap_or(Value::String(text)));
        }
    }
}

fn section<T: DeserializeOwned + Default>(table: &mut Table, name: &str, faults: &mut Faults) -> T {
    table.remove(name).and_then(|value| item(value, name, faults)).unwrap_or_default()
}

fn list<T: DeserializeOwned>(table: &mut Table, name: &str, faults: &mut Faults) -> Vec<Entry<T>> {
    let values = match table.remove(name) {
        Some(Value::Array(values)) => values,
        Some(_) => {
            faults.add(name, format!("it is a list, so each entry starts with [[{name}]]"));
            Vec::new()
        }
        None => Vec::new(),
    };

    let entry = |(value, number): (Value, usize)| {
        let place = format!("{name}[{number}]");
        let name = value.get("name").and_then(Value::as_str).map(str::to_owned);
        Entry { name, value: item(value, &place, faults), place }
    };
    values.into_iter().zip(1..).map(entry).collect()
}

/// Reads one table. A faulty key is reported and set aside, so that the next is found too.
fn item<T: DeserializeOwned>(mut value: Value, place: &str, faults: &mut Faults) -> Option<T> {
    let mut set_aside: Vec<String> = Vec::new();
    loop {
        let mut unknown = Vec::new();
        let mut note = |path: serde_ignored::Path| unknown.push(path.to_string());
        let outcome: Result<T, _> = serde_path_to_error::deserialize(
            serde_ignored::Deserializer::new(value.clone(), &mut note),
        );

        let faulty_key = outcome
            .as_ref()
            .err()
            .and_then(|error| error.path().iter().next())
            .map(ToString::to_string);
        if let Some((key, error)) = faulty_key.zip(outcome.as_ref().err())
            && value.as_table_mut().is_some_and(|table| table.remove(&key).is_some())
        {
            faults.add(&format!("{place}.{key}"), error.inner().message());
            set_aside.push(key);
            continue;
        }

        for key in &unknown {
            faults.add(&format!("{place}.{key}"), "unknown key");
        }

        // A key that was set aside now seems to be missing, and must not be reported twice.
        let is_reported =
            |message: &str| set_aside.iter().any(|key| message.contains(&format!("`{key}`")));
        return match outcome {
            Ok(item) => Some(item),
            Err(error) if is_reported(error.inner().message()) => None,
            Err(error) => {
                faults.add(place, error.inner().message().replace("field", "key"));
                None
            }
        };
    }
}
