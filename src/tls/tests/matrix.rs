//! Every mix of chain, lists, usage, pin and direction, against what is known and against OpenSSL.

use std::process::Command;

use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
use rustls::CertificateError;

use super::pki::{Ca, End, Folder, Leaf, POINTS, handshake};

const LEAF: u64 = 0x80_01;
const INTERMEDIATE: u64 = 7;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Chain {
    Root,
    /// The root's name, and a new key.
    RolledRoot,
    SentIntermediate,
    /// The intermediate is in the CA file, and is not sent.
    TrustedIntermediate,
    UnknownCa,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Lists {
    OthersOnly,
    InFirstFile,
    InSecondFile,
    InSecondOfOneFile,
    UnderSecondPoint,
    IntermediateRevoked,
}

#[derive(Clone, Copy, Debug)]
struct Case {
    chain: Chain,
    lists: Lists,
    /// The certificate under test is the client's, and not the server's.
    is_client: bool,
    has_usage: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Verdict {
    Sound,
    Revoked,
    /// For a cause that a pin overrules.
    Refused,
}

/// The files of one case.
struct Material {
    leaf: Leaf,
    sent: String,
    authorities: String,
    lists: Vec<String>,
    /// Every CA there is, trusted or not.
    all_authorities: String,
    intermediate: Option<String>,
}

fn cases() -> Vec<Case> {
    use {Chain::*, Lists::*};
    let mut cases = Vec::new();
    for chain in [Root, RolledRoot, SentIntermediate, TrustedIntermediate, UnknownCa] {
        for lists in [
            OthersOnly,
            InFirstFile,
            InSecondFile,
            InSecondOfOneFile,
            UnderSecondPoint,
            IntermediateRevoked,
        ] {
            for (is_client, has_usage) in
                [(true, true), (true, false), (false, true), (false, false)]
            {
                cases.push(Case { chain, lists, is_client, has_usage });
            }
        }
    }
    cases
}

impl Case {
    fn has_intermediate(self) -> bool {
        matches!(self.chain, Chain::SentIntermediate | Chain::TrustedIntermediate)
    }

    fn truth(self) -> Verdict {
        let is_revoked = match self.lists {
            Lists::OthersOnly => false,
            Lists::IntermediateRevoked => self.has_intermediate(),
            _ => true,
        };

        if is_revoked {
            Verdict::Revoked
        } else if self.has_usage && self.chain != Chain::UnknownCa {
            Verdict::Sound
        } else {
            Verdict::Refused
        }
    }

    fn material(self) -> Material {
        let [root, rolled, unknown] = ["Root", "Root", "Other"].map(|name| Ca::new(name, 1, None));
        let intermediate = Ca::new("Intermediate", INTERMEDIATE, Some(&root));
        let issuer = match self.chain {
            Chain::Root => &root,
            Chain::RolledRoot => &rolled,
            Chain::SentIntermediate | Chain::TrustedIntermediate => &intermediate,
            Chain::UnknownCa => &unknown,
        };

        let (without, with) = (issuer.list(&[9], None, 1), issuer.list(&[9, LEAF], None, 1));
        let lists = match self.lists {
            Lists::OthersOnly => vec![root.list(&[9], None, 1), without],
            Lists::InFirstFile => vec![with, without],
            Lists::InSecondFile => vec![without, with],
            Lists::InSecondOfOneFile => vec![without + &with],
            Lists::UnderSecondPoint => {
                vec![
                    issuer.list(&[9], Some(POINTS[0]), 1),
                    issuer.list(&[LEAF], Some(POINTS[1]), 1),
                ]
            }
            Lists::IntermediateRevoked => vec![without, root.list(&[INTERMEDIATE], None, 1)],
        };

        let usage = if self.is_client == self.has_usage { ClientAuth } else { ServerAuth };
        let intermediate_if = |chain| if self.chain == chain { &*intermediate.pem } else { "" };
        Material {
            leaf: issuer.issue(LEAF, 10, &[usage]),
            sent: intermediate_if(Chain::SentIntermediate).into(),
            authorities: [&root.pem, &rolled.pem, intermediate_if(Chain::TrustedIntermediate)]
                .concat(),
            lists,
            all_authorities: [&root, &rolled, &unknown, &intermediate].map(|ca| &*ca.pem).concat(),
            intermediate: self.has_intermediate().then(|| intermediate.pem.clone()),
        }
    }

    fn by_handshake(self, material: &Material, is_pinned: bool) -> Verdict {
        let folder = Folder::new();
        let own_ca = Ca::new("Own", 1, None);
        let judge = End {
            own: &folder.pair(&own_ca.issue(2, 1, &[]), ""),
            trust: &folder.trust(&material.authorities, &material.lists),
            pins_the_other: is_pinned,
        };
        let judged = End {
            own: &folder.pair(&material.leaf, &material.sent),
            trust: &folder.trust(&own_ca.pem, &[]),
            pins_the_other: false,
        };

        match if self.is_client { handshake(&judged, &judge) } else { handshake(&judge, &judged) } {
            Ok(()) => Verdict::Sound,
            Err(error) if error == CertificateError::Revoked.into() => Verdict::Revoked,
            Err(_) => Verdict::Refused,
        }
    }

    /// OpenSSL too consults one list of an issuer, so it is asked about each in turn.
    fn by_openssl(self, material: &Material) -> Verdict {
        let folder = Folder::new();
        let verify = |certificate: &str, authorities: &str, options: &[&str]| {
            let mut command = Command::new("openssl");
            command.args(["verify", "-no-CApath", "-no-CAstore"]).args(options);
            command.arg("-CAfile").arg(folder.write("ca.pem", authorities));
            if !material.sent.is_empty() {
                command.arg("-untrusted").arg(folder.write("sent.pem", &material.sent));
            }
            command.arg(folder.write("subject.pem", certificate)).output().unwrap()
        };

        let all_lists = material.lists.concat();
        for list in all_lists.split_inclusive("-----END X509 CRL-----\n") {
            let file = folder.write("one.crl", list);
            let options = ["-crl_check", "-CRLfile", file.to_str().unwrap()];
            for certificate in [&material.leaf.pem].into_iter().chain(&material.intermediate) {
                let said = verify(certificate, &material.all_authorities, &options).stderr;
                if String::from_utf8_lossy(&said).contains("certificate revoked") {
                    return Verdict::Revoked;
                }
            }
        }

        let purpose = if self.is_client { "sslclient" } else { "sslserver" };
        let ran = verify(&material.leaf.pem, &material.authorities, &["-purpose", purpose]);
        if ran.status.success() { Verdict::Sound } else { Verdict::Refused }
    }

    fn assert_handshakes_give(self, material: &Material, expected: Verdict) {
        assert_eq!(self.by_handshake(material, false), expected, "{self:?}");

        let if_pinned = if expected == Verdict::Refused { Verdict::Sound } else { expected };
        assert_eq!(self.by_handshake(material, true), if_pinned, "pinned, {self:?}");
    }
}

#[test]
fn whatever_any_list_revokes_is_refused_in_both_directions_even_if_pinned() {
    for case in cases() {
        case.assert_handshakes_give(&case.material(), case.truth());
    }
}

#[test]
#[ignore = "needs openssl"]
fn every_handshake_ends_as_openssl_verify_says() {
    for case in cases() {
        let material = case.material();
        case.assert_handshakes_give(&material, case.by_openssl(&material));
    }
}
