//! Who may see what. Nobody sees anything unless the configuration names them.

use std::net::IpAddr;
use std::sync::Arc;

use super::setup::supports;
use super::signals::sightings::Party;
use super::{Client, Error, Gateway, Peer, Setup};
use crate::model::{Call, Capability, Interface, Person};
use crate::rules::news;
use crate::store::Actor;
use crate::tls::Certificate;

/// A client that has been recognised, and the PSAPs whose calls it may see.
#[derive(Clone, Debug)]
pub struct Reader {
    pub(super) actor: Actor,
    pub(super) psaps: Vec<String>,
}

impl Reader {
    fn new(client: &Client, interface: Interface) -> Self {
        Self {
            actor: Actor { client: client.name.clone(), interface, person: None },
            psaps: client.psaps.clone(),
        }
    }

    pub fn name(&self) -> &str {
        &self.actor.client
    }

    /// The call taker, by the client's own word.
    pub fn person(&self) -> Option<&str> {
        self.actor.person.as_deref()
    }

    /// Names the call taker, unless one is named already. So no request overrules a certificate.
    pub fn or_named(mut self, person: &str) -> Self {
        if self.actor.person.is_none() {
            self.actor.person = Person::new(person).map(String::from);
        }
        self
    }

    pub fn psaps(&self) -> &[String] {
        &self.psaps
    }

    /// The same client, in the form that `rules` takes.
    pub(super) fn as_client(&self) -> news::Client {
        news::Client {
            name: self.name().to_owned(),
            person: self.actor.person.clone(),
            psaps: self.psaps.clone(),
        }
    }

    /// Keeps only `psaps`, which must all be the reader's. An empty list keeps all.
    pub(super) fn narrowed(mut self, psaps: &[String]) -> Result<Self, Error> {
        if !psaps.iter().all(|psap| self.psaps.contains(psap)) {
            return Err(Error::Forbidden("a PSAP in the request is not one of this client's"));
        }

        self.psaps.retain(|psap| psaps.is_empty() || psaps.contains(psap));
        Ok(self)
    }

    pub fn may_see(&self, call: &Call) -> bool {
        self.psap_for(&call.audience()).is_some()
    }

    /// The PSAP through which this reader sees a call of `audience`.
    pub(super) fn psap_for(&self, audience: &[String]) -> Option<&str> {
        self.psaps.iter().find(|psap| audience.contains(psap)).map(String::as_str)
    }

    /// Whether a PSAP through which this reader sees `call` supports `offer`.
    pub(super) fn supports(&self, setup: &Setup, call: &Call, offer: &Capability) -> bool {
        call.audience()
            .iter()
            .filter(|name| self.psaps.contains(name))
            .filter_map(|name| setup.psap(name))
            .any(|psap| supports(psap, offer))
    }

    /// Whether the configuration still grants all that this reader was given.
    pub(super) fn is_still_allowed(&self, setup: &Setup) -> bool {
        let client = setup.client(self.name());
        client.is_some_and(|client| self.psaps.iter().all(|psap| client.psaps.contains(psap)))
    }
}

impl Gateway {
    pub fn peer(&self, certificate: Option<&Certificate>) -> Result<Arc<Peer>, Error> {
        let setup = self.setup();
        let peer = certificate
            .and_then(|certificate| certificate.identify(&setup.peers, |peer| &peer.credentials));
        let peer = peer.ok_or(Error::Forbidden("the certificate names no configured peer"))?;

        self.sightings.heard(Party::Peer, &peer.name, certificate);
        Ok(peer.clone())
    }

    /// `interface` goes into the audit trail.
    pub fn reader(
        &self,
        certificate: Option<&Certificate>,
        interface: Interface,
    ) -> Result<Reader, Error> {
        let setup = self.setup();
        let client = certificate.and_then(|certificate| {
            certificate.identify(&setup.clients, |client| &client.credentials)
        });
        let client =
            client.ok_or(Error::Forbidden("the certificate names no configured client"))?;

        self.sightings.heard(Party::Client, &client.name, certificate);
        let person = certificate.and_then(|certificate| person_in(certificate, client));
        Ok(Reader::new(client, interface).or_named(&person.unwrap_or_default()))
    }

    /// The client that may send SIP from `address` without TLS.
    pub fn reader_at(&self, address: IpAddr) -> Result<Reader, Error> {
        let setup = self.setup();
        let ranges = setup
            .clients
            .iter()
            .flat_map(|client| client.sip_addresses.iter().map(move |range| (client, range)));
        let narrowest = ranges
            .filter(|(_, range)| range.contains(&address.to_canonical()))
            .max_by_key(|(_, range)| range.prefix_len());
        let (client, _) = narrowest.ok_or(Error::Forbidden("the address is no client's"))?;

        self.sightings.heard(Party::Client, &client.name, None);
        Ok(Reader::new(client, Interface::Sip))
    }

    pub fn is_operator(&self, reader: &Reader) -> bool {
        self.setup().client(reader.name()).is_some_and(|client| client.operator)
    }

    pub(super) fn ensure_operator(&self, reader: &Reader) -> Result<(), Error> {
        if !self.is_operator(reader) {
            return Err(Error::Forbidden("this client is not an operator"));
        }
        Ok(())
    }
}

/// A certificate names a person only if the client's set-up says where. The client's own equipment
/// may have one from the same CA, with the client's name in that place.
fn person_in(certificate: &Certificate, client: &Client) -> Option<String> {
    let text = certificate.subject_field(client.person_from?)?;

    let mut own_names =
        certificate.names.iter().chain(&client.credentials.names).chain([&client.name]);
    let names_the_client = own_names.any(|name| name.eq_ignore_ascii_case(text.trim()));
    (!names_the_client).then_some(text)
}
