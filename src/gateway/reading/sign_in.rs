//! Lets a browser act for a client: through a link that works once, and the session that it opens.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use crate::gateway::{Error, Gateway, Reader, now};
use crate::model::{Action, CallId, Interface, Time};
use crate::store::{Pass, StoreError};
use crate::tls::Certificate;

const NO_CONSOLE: Error = Error::Refused("this gateway has no console");
const NOT_SIGNED_IN: Error = Error::Forbidden("the link or the session is not valid");

pub struct Link {
    pub url: String,
    pub expires_at: Time,
}

pub struct SignedIn {
    pub session: String,
    pub call_id: Option<CallId>,
}

impl Gateway {
    /// A link that works once. It opens `call_id`, if that is given. `person` may be empty.
    pub async fn make_link(
        &self,
        certificate: &Certificate,
        psaps: &[String],
        call_id: Option<CallId>,
        person: &str,
    ) -> Result<Link, Error> {
        let setup = self.setup();
        let reader =
            self.reader(Some(certificate), Interface::Grpc)?.narrowed(psaps)?.or_named(person);
        let console = setup.console.as_ref().ok_or(NO_CONSOLE)?;

        if let Some(id) = call_id {
            self.audited(&reader, id, Action::Link).await?;
        } else {
            self.audit(&reader, Action::Link, None).await?;
        }

        let pass = Pass {
            certificates: certificate.chain.clone(),
            psaps: psaps.to_vec(),
            call_id,
            expires_at: now() + console.link_lifetime,
            person: reader.person().map(str::to_owned),
        };
        let secret = secret()?;
        self.store()?.add_link(&secret, &pass).await.map_err(needs_database)?;

        // A browser does not send the fragment, so no proxy logs it and no preview uses it up.
        Ok(Link {
            url: format!("{}/sign-in#{secret}", console.public_url),
            expires_at: pass.expires_at,
        })
    }

    pub async fn sign_in(&self, link: &str) -> Result<SignedIn, Error> {
        let lifetime = self.setup().console.as_ref().ok_or(NO_CONSOLE)?.session_lifetime;
        let session = secret()?;

        let pass = self
            .store()?
            .redeem_link(link, &session, now(), now() + lifetime)
            .await
            .map_err(needs_database)?
            .ok_or(NOT_SIGNED_IN)?;
        self.audit(&self.holder_of(&pass)?, Action::SignIn, None).await?;
        Ok(SignedIn { session, call_id: pass.call_id })
    }

    pub async fn sign_out(&self, session: &str) -> Result<(), Error> {
        Ok(self.store()?.end_session(session).await?)
    }

    /// The reader behind a browser: its session if that is valid, or else its own certificate.
    pub async fn browser(
        &self,
        session: Option<&str>,
        certificate: Option<&Certificate>,
    ) -> Result<Reader, Error> {
        let pass = match session {
            Some(session) => self.store()?.session(session, now()).await?,
            None => None,
        };

        let workstation = self.reader(certificate, Interface::Console);
        let Some(holder) = pass.and_then(|pass| self.holder_of(&pass).ok()) else {
            return workstation;
        };

        // A link that names nobody must not hide the person at a workstation of the same client.
        let own = workstation.ok().filter(|own| own.name() == holder.name());
        Ok(holder.or_named(own.as_ref().and_then(Reader::person).unwrap_or_default()))
    }

    fn holder_of(&self, pass: &Pass) -> Result<Reader, Error> {
        let setup = self.setup();
        let trust = &setup.console.as_ref().ok_or(NO_CONSOLE)?.trust;
        let certificate = Certificate::parse(&pass.certificates)
            .filter(|certificate| trust.verify(certificate).is_ok());

        let reader =
            self.reader(certificate.as_ref(), Interface::Console)?.narrowed(&pass.psaps)?;
        Ok(reader.or_named(pass.person.as_deref().unwrap_or_default()))
    }
}

fn needs_database(error: StoreError) -> Error {
    Error::from(error)
        .or_without_database("nobody can sign in by a link while the database is unavailable")
}

fn secret() -> Result<String, Error> {
    let mut bytes = [0; 24];
    aws_lc_rs::rand::fill(&mut bytes).map_err(|_| Error::Internal)?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode(bytes))
}
