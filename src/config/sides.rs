//! Reads the certificates of the two sides.

use super::{Faults, Listener};
use crate::gateway::now;
use crate::tls::{Credentials, KeyFiles, KeyPair, ServerTls, Trust};

/// A certificate that ends within this time gets a notice.
const EXPIRY_NOTICE: time::Duration = time::Duration::days(30);

pub struct Side {
    section: &'static str,
    pub own: KeyPair,
    pub trust: Trust,
}

impl Side {
    pub fn load(section: &'static str, listener: &Listener, faults: &mut Faults) -> Option<Self> {
        let own = key_pair(section, &listener.own, faults);
        let trust = faults.check(section, Trust::load(listener.ca, listener.crls));

        for remark in trust.iter().flat_map(|trust| &trust.remarks) {
            faults.notice(&format!("{section}.ca"), remark);
        }

        // A list that is out of date must not stop emergency calls.
        for (file, due) in trust.iter().flat_map(|trust| trust.overdue_lists(now())) {
            let remark = format!(
                "{} was due for an update on {}, so later revocations are not known",
                file.display(),
                due.date()
            );
            faults.notice(&format!("{section}.crls"), remark);
        }

        let (mut own, trust) = own.zip(trust)?;
        own.complete_from(&trust);
        Some(Self { section, own, trust })
    }

    pub fn server<'c>(
        &self,
        parties: impl Iterator<Item = &'c Credentials>,
        faults: &mut Faults,
    ) -> Option<ServerTls> {
        let tls = ServerTls::new(&self.own, &self.trust, parties.cloned().collect());
        faults.check(self.section, tls)
    }
}

pub fn key_pair(place: &str, files: &KeyFiles, faults: &mut Faults) -> Option<KeyPair> {
    let pair = faults.check(place, KeyPair::load(files))?;

    let ends = pair.certificate.not_after;
    let file = files.certificate.display();
    if ends < now() {
        faults.add(place, format!("{file} expired on {}", ends.date()));
    } else if ends < now() + EXPIRY_NOTICE {
        faults.notice(place, format!("{file} expires on {}", ends.date()));
    }

    faults.certificates.push((place.to_owned(), ends));
    Some(pair)
}
