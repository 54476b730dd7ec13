//! Rewrites a database URL so that the driver reads it as libpq would.
//!
//! The driver passes over parameters that it does not know, and then connects with less care than
//! was asked for. No error here quotes a value that could be a password.

use std::path::Path;

use percent_encoding::percent_decode_str;

/// The parameters that the driver acts on, apart from those that name files.
const KNOWN: [&str; 11] = [
    "sslmode",
    "ssl-mode",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
    "statement-cache-capacity",
];
const MODE: [&str; 2] = ["sslmode", "ssl-mode"];
const MODES: [&str; 6] = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
const ROOTS: [&str; 3] = ["sslrootcert", "ssl-root-cert", "ssl-ca"];
const CLIENT_FILES: [&str; 4] = ["sslcert", "ssl-cert", "sslkey", "ssl-key"];
/// libpq's parameters for what the gateway decides itself. Leaving them out weakens nothing.
const HARMLESS: [&str; 14] = [
    "connect_timeout",
    "target_session_attrs",
    "load_balance_hosts",
    "client_encoding",
    "fallback_application_name",
    "keepalives",
    "keepalives_idle",
    "keepalives_interval",
    "keepalives_count",
    "tcp_user_timeout",
    "sslsni",
    "sslcompression",
    "sslnegotiation",
    "krbsrvname",
];
const UNESCAPED: &str = "a password must have its / written as %2F, and its ? as %3F";

type Parameter<'u> = (&'u str, &'u str);

/// One URL for each host, because the driver reads only one from a URL.
pub(super) fn for_each_host(url: &str) -> Result<Vec<String>, String> {
    // To libpq, a number sign is a character like any other.
    let url = url.replace('#', "%23");
    let rest = (url.strip_prefix("postgres://").or(url.strip_prefix("postgresql://")))
        .ok_or("it must start with postgres://")?;

    let (authority, tail) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (user, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    let (path, query) = tail.split_once('?').unwrap_or((tail, ""));

    // An unescaped `/` or `?` in a password ends the user-and-host part early, which leaves the `@`
    // in the path or the query.
    if authority.contains(':') && has_stray_at_sign(path, query) {
        return Err(UNESCAPED.into());
    }

    let (hosts, query) = match hosts {
        "" => hosts_of_query(query, user),
        _ => (hosts.to_owned(), query.to_owned()),
    };
    let query = driver_query(&query)?;
    Ok(hosts.split(',').map(|host| format!("postgres://{user}{host}{path}?{query}")).collect())
}

/// Takes `host=ONE,TWO&port=1,2` out of a query, as `ONE:1,TWO:2`. One port is that of every host.
fn hosts_of_query(query: &str, user: &str) -> (String, String) {
    let value = |wanted| parameters(query).filter(|(name, _)| *name == wanted).last();
    let Some((_, hosts)) = value("host").filter(|(_, hosts)| hosts.contains(',')) else {
        // The driver needs some host after a user. That of the query then replaces it.
        let stand_in = if value("host").is_some() && !user.is_empty() { "localhost" } else { "" };
        return (stand_in.into(), query.into());
    };

    let ports = value("port").map_or("5432", |(_, ports)| ports).split(',').cycle();
    let with_port = |(host, port): (&str, &str)| match host.contains(':') {
        true => format!("[{host}]:{port}"),
        false => format!("{}:{port}", host.replace('/', "%2F")),
    };
    let rest = query.split('&').filter(|it| !it.starts_with("host=") && !it.starts_with("port="));
    let hosts = Vec::from_iter(hosts.split(',').zip(ports).map(with_port));
    (hosts.join(","), Vec::from_iter(rest).join("&"))
}

fn has_stray_at_sign(path: &str, query: &str) -> bool {
    let is_stray = |(name, value): Parameter| {
        name.contains('@') || (value.contains('@') && !is_for_driver(name))
    };
    // A database's name may hold an at sign, but then no path follows it.
    let is_in_path = path.split_once('@').is_some_and(|(_, after)| after.contains('/'));
    is_in_path || parameters(query).any(is_stray)
}

fn parameters(query: &str) -> impl Iterator<Item = Parameter<'_>> {
    let pairs = query.split('&').filter(|pair| !pair.is_empty());
    pairs.map(|pair| pair.split_once('=').unwrap_or((pair, "")))
}

fn is_for_driver(name: &str) -> bool {
    KNOWN.contains(&name) || is_file(name) || name.starts_with("options[")
}

fn is_file(name: &str) -> bool {
    ROOTS.contains(&name) || CLIENT_FILES.contains(&name)
}

fn driver_query(query: &str) -> Result<String, String> {
    let mode = setting(query, &MODE, "PGSSLMODE");
    if let Some(mode) = mode.as_deref().filter(|mode| !mode.is_empty() && !MODES.contains(mode)) {
        return Err(format!("sslmode is {mode:?}, and must be one of {}", MODES.join(", ")));
    }
    let uses_tls = mode.as_deref() != Some("disable");

    let mut kept: Vec<Parameter> = Vec::new();
    for (name, value) in parameters(query) {
        match (name, value) {
            ("sslrootcert", "system") => {}
            _ if is_for_driver(name) => {
                if is_file(name) && uses_tls {
                    check_file(name, value)?;
                }
                kept.push((name, value));
            }
            ("channel_binding" | "gssencmode", "disable" | "prefer") => {}
            ("ssl_min_protocol_version", "TLSv1" | "TLSv1.1" | "TLSv1.2") => {}
            _ if HARMLESS.contains(&name) => {}
            _ if kept.last().is_some_and(|(before, _)| *before == "password") => {
                return Err("the parameter after password is unknown. Write an & as %26".into());
            }
            _ => return Err(format!("the gateway cannot act on the parameter {name:?}")),
        }
    }

    // Appending the stricter mode is enough, because the driver takes the last of two.
    if let Some(stricter) = stricter_mode(query)? {
        kept.push(("sslmode", stricter));
    }

    // To libpq a plus sign is itself, and to the driver it is a space.
    let pairs = kept.iter().map(|(name, value)| format!("{name}={}", value.replace('+', "%2B")));
    Ok(Vec::from_iter(pairs).join("&"))
}

/// The mode that libpq uses because roots are named, if that is not the one asked for.
fn stricter_mode(query: &str) -> Result<Option<&'static str>, String> {
    let roots = setting(query, &ROOTS, "PGSSLROOTCERT");
    let mode = setting(query, &MODE, "PGSSLMODE");

    match (roots.as_deref(), mode.as_deref()) {
        (Some("system"), None | Some("verify-full")) => Ok(Some("verify-full")),
        (Some("system"), _) => Err("sslrootcert=system needs sslmode=verify-full".into()),
        (Some(_), Some("require")) => Ok(Some("verify-ca")),
        _ => Ok(None),
    }
}

/// The last of `names` in the URL, or else the environment's `variable`, in lower case.
fn setting(query: &str, names: &[&str], variable: &str) -> Option<String> {
    let given = parameters(query).filter(|(name, _)| names.contains(name)).last();
    let value =
        given.map(|(_, value)| value.to_owned()).or_else(|| std::env::var(variable).ok())?;
    Some(value.to_ascii_lowercase())
}

fn check_file(name: &str, value: &str) -> Result<(), String> {
    let text = percent_decode_str(value).decode_utf8_lossy();
    let file = Path::new(&*text);
    let Err(cause) = std::fs::File::open(file) else { return Ok(()) };

    let hint =
        if file.is_relative() { ". A relative path starts in the working directory" } else { "" };
    Err(format!("{name}: cannot read {}: {cause}{hint}", file.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewritten(tail: &str) -> Result<String, String> {
        Ok(for_each_host(&format!("postgres://{tail}"))?.join(" ").replace("postgres://", ""))
    }

    #[test]
    fn a_url_means_what_it_means_to_libpq() {
        for (url, expected) in [
            (
                "h/db?sslmode=require&sslrootcert=Cargo.toml",
                "h/db?sslmode=require&sslrootcert=Cargo.toml&sslmode=verify-ca",
            ),
            ("u@/db?host=a,::1&port=1,2&user=v", "u@a:1/db?user=v u@[::1]:2/db?user=v"),
            ("/db?host=/a,/b", "%2Fa:5432/db? %2Fb:5432/db?"),
            ("u@/db?host=/run", "u@localhost/db?host=/run"),
            ("h/db?sslmode=require", "h/db?sslmode=require"),
            ("u:p@h/a@b?sslmode=disable&sslcert=none", "u:p@h/a@b?sslmode=disable&sslcert=none"),
            ("h/db?sslrootcert=system", "h/db?sslmode=verify-full"),
            ("u:a#b@one,two:2/db?connect_timeout=5", "u:a%23b@one/db? u:a%23b@two:2/db?"),
            ("h:5432/db?user=a@b&password=c+d", "h:5432/db?user=a@b&password=c%2Bd"),
        ] {
            assert_eq!(rewritten(url).as_deref(), Ok(expected));
        }
    }

    #[test]
    fn what_would_weaken_a_connection_is_refused_by_name_and_no_password_is_quoted() {
        for (url, cause) in [
            ("h/db?ssl_mode=verify-full", "\"ssl_mode\""),
            ("h/db?sslmode=verify-full&sslcrl=list.pem", "\"sslcrl\""),
            ("h/db?sslmode=verify_full", "\"verify_full\""),
            ("h/db?channel_binding=require", "\"channel_binding\""),
            ("h/db?sslmode=require&sslrootcert=system", "needs sslmode=verify-full"),
            ("h/db?sslrootcert=no/ca.pem", "sslrootcert: cannot read no/ca.pem"),
            ("u:12/secret@h/db", "%2F"),
            ("u:my?secret@h/db", "%3F"),
            ("u:m@y?secret@h/db", "%3F"),
            ("h/db?password=my&secret", "%26"),
            ("u:my?secret=1@h/db", "%3F"),
        ] {
            let error = rewritten(url).unwrap_err();
            assert!(error.contains(cause) && !error.contains("secret"), "{url}: {error}");
        }
    }
}
