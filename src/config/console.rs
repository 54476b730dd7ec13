//! Checks the console's section.

use super::flaws::check_chain;
use super::languages::languages;
use super::sides::{Side, key_pair};
use super::{Document, Faults, is_https, tile_server};
use crate::gateway::Console;
use crate::tls::{KeyFiles, ServerTls};

pub fn console(
    document: &Document,
    esinet: &Side,
    esinet_tls: &ServerTls,
    faults: &mut Faults,
) -> Option<Console> {
    let section = &document.console;
    let address = section.listen?;
    let languages = languages(document, faults);

    if !section.tls && !address.ip().is_loopback() {
        faults.add("console.tls", "plain HTTP is allowed only on loopback");
    }

    let public_url = match &section.public_url {
        Some(url) => url.trim_end_matches('/').to_owned(),
        None if section.tls => format!("https://localhost:{}", address.port()),
        None => format!("http://{address}"),
    };
    let is_origin = url::Url::parse(&public_url).is_ok_and(|url| url.path() == "/");
    let is_usable = match section.public_url {
        Some(_) => is_origin && is_safe(&public_url),
        None => address.ip().is_loopback(),
    };
    if !is_usable {
        faults.add(
            "console.public_url",
            "sign-in links start with it, so it must be an https URL with no path",
        );
    }

    let tiles = section.tiles.as_deref().and_then(|url| tiles(url, faults));
    let own = match (&section.certificate, &section.key) {
        (Some(certificate), key) => {
            let key = key.as_ref().unwrap_or(certificate);
            let password = section.password_file.as_deref();
            let mut own = key_pair("console", &KeyFiles { certificate, key, password }, faults)?;
            own.complete_from(&esinet.trust);
            check_chain("console.certificate", &own, &esinet.trust, faults);
            own
        }
        (None, None) => esinet.own.clone(),
        (None, Some(_)) => return faults.check("console", Err("certificate and key go together")),
    };

    Some(Console {
        public_url,
        languages,
        link_lifetime: section.link_lifetime.0,
        session_lifetime: section.session_lifetime.0,
        tiles,
        tiles_credit: section.tiles_credit.clone(),
        trust: faults.check("console", esinet_tls.for_browsers(&own))?,
    })
}

fn tiles(url: &str, faults: &mut Faults) -> Option<String> {
    const PLACE: &str = "console.tiles";
    let template = faults.check(PLACE, tile_server::read(url))?;

    if !is_safe(&template.url) {
        faults.add(PLACE, "it must be an https URL such as https://tiles.example/{z}/{x}/{y}.png");
    }
    if let Some(doubt) = template.doubt {
        faults.notice(PLACE, doubt);
    }
    Some(template.url)
}

fn is_safe(url: &str) -> bool {
    let is_local = |url: url::Url| {
        url.scheme() == "http"
            && matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"))
    };
    is_https(url) || url::Url::parse(url).is_ok_and(is_local)
}
