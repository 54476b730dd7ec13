mod matrix;
mod pki;

use std::process::Command;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer};
use rustls::{CertificateError, Error};
use time::{Duration, OffsetDateTime};

use super::{Certificate, Trust, anchors};
use pki::{Ca, End, Folder, Leaf, handshake};

/// How a server with `trust` takes a client that sends `leaf` and `intermediates`.
fn admit(trust: &Trust, leaf: &Leaf, intermediates: &str) -> Result<(), Error> {
    let (folder, ca) = (Folder::new(), Ca::new("Own", 1, None));
    let client = End {
        own: &folder.pair(leaf, intermediates),
        trust: &folder.trust(&ca.pem, &[]),
        pins_the_other: false,
    };
    let own = &folder.pair(&ca.issue(2, 1, &[]), "");
    handshake(&client, &End { own, trust, pins_the_other: false })
}

fn revoked() -> Result<(), Error> {
    Err(CertificateError::Revoked.into())
}

#[test]
fn a_list_under_a_new_key_revokes_old_certificates_and_an_old_list_spares_reused_serials() {
    let (old, new) = (Ca::new("Root", 1, None), Ca::new("Root", 1, None));
    let lists = [old.list(&[2], None, 1), new.list(&[3], None, 1)];
    let trust = Folder::new().trust(&(old.pem.clone() + &new.pem), &lists);

    assert_eq!(admit(&trust, &old.issue(3, 10, &[]), ""), revoked());
    assert_eq!(admit(&trust, &new.issue(2, 1, &[]), ""), Ok(()));
    assert_eq!(admit(&trust, &old.issue(2, 1, &[]), ""), revoked());
}

#[test]
fn a_revoked_certificate_that_the_chain_does_not_need_refuses_nobody() {
    let root = Ca::new("Root", 1, None);
    let (retired, current) = (Ca::new("Sub", 2, Some(&root)), Ca::new("Sub", 3, Some(&root)));
    let trust = Folder::new().trust(&root.pem, &[root.list(&[2], None, 1)]);

    let both = retired.pem.clone() + &current.pem;
    assert_eq!(admit(&trust, &current.issue(4, 1, &[]), &both), Ok(()));
    assert_eq!(admit(&trust, &retired.issue(4, 1, &[]), &both), revoked());
}

#[test]
fn revoking_a_ca_in_the_ca_file_takes_those_under_it_along_and_makes_no_chain_incomplete() {
    let (folder, root) = (Folder::new(), Ca::new("Root", 1, None));
    let upper = Ca::new("Upper", 2, Some(&root));
    let lower = Ca::new("Lower", 3, Some(&upper));
    let all = [&lower, &upper, &root].map(|ca| &*ca.pem).concat();
    let trust = folder.trust(&all, &[root.list(&[2], None, 1)]);

    let leaf = lower.issue(4, 1, &[]);
    assert_eq!(admit(&trust, &leaf, ""), revoked());
    assert_eq!(folder.pair(&leaf, "").dead_end(&trust), None);
}

#[test]
fn a_revoked_cas_successor_of_the_same_name_does_not_save_those_under_it() {
    let root = Ca::new("Root", 1, None);
    let (old, new) = (Ca::new("Upper", 2, Some(&root)), Ca::new("Upper", 3, Some(&root)));
    let lower = Ca::new("Lower", 4, Some(&old));
    let all = [&lower, &old, &new, &root].map(|ca| &*ca.pem).concat();
    let trust = Folder::new().trust(&all, &[root.list(&[2], None, 1)]);

    assert_eq!(admit(&trust, &lower.issue(5, 1, &[]), ""), revoked());
    assert_eq!(admit(&trust, &new.issue(5, 1, &[]), ""), Ok(()));
}

#[test]
fn a_revoked_cas_expired_certificate_does_not_save_those_under_it() {
    let root = Ca::new("Root", 1, None);
    let upper = Ca::new("Upper", 2, Some(&root));
    let lower = Ca::new("Lower", 4, Some(&upper));
    let all = upper.expired_certificate("Upper", 3, &root) + &upper.pem + &lower.pem + &root.pem;
    let trust = Folder::new().trust(&all, &[root.list(&[2], None, 1)]);

    assert_eq!(admit(&trust, &lower.issue(5, 1, &[]), ""), revoked());
}

#[test]
fn a_list_is_overdue_only_while_its_ca_has_no_later_one() {
    let (ca, other) = (Ca::new("Root", 1, None), Ca::new("Other", 1, None));
    let overdue = |lists: &[String]| {
        Folder::new().trust(&ca.pem, lists).overdue_lists(OffsetDateTime::now_utc()).count()
    };

    assert_eq!(overdue(&[ca.list(&[], None, -1), ca.list(&[], None, 1)]), 0);
    assert_eq!(overdue(&[ca.list(&[], None, -1), other.list(&[], None, 1)]), 1);
}

#[test]
fn every_list_of_files_that_were_joined_counts_or_the_file_is_refused() {
    let (folder, ca) = (Folder::new(), Ca::new("Root", 1, None));
    let (old, new) = (ca.list(&[], None, 1), ca.list(&[2], None, 1));
    let der = |pem: &str| CertificateRevocationListDer::from_pem_slice(pem.as_bytes()).unwrap();
    let load = |first: &[u8], second: &[u8]| {
        let joined = folder.write("joined", [first, second].concat());
        Trust::load(&folder.write("ca.pem", &ca.pem), &[joined])
    };

    for trust in [load(&der(&old), &der(&new)), load(old.trim().as_bytes(), new.as_bytes())] {
        assert_eq!(admit(&trust.unwrap(), &ca.issue(2, 1, &[]), ""), revoked());
    }
    for mixed in [load(&der(&old), new.as_bytes()), load(old.as_bytes(), &der(&new))] {
        assert!(mixed.err().unwrap().to_string().ends_with("mixes PEM and DER"));
    }
}

#[test]
fn a_peers_own_certificate_in_the_ca_file_vouches_for_nobody() {
    let ca = Ca::new("Root", 1, None);
    let peer = ca.issue(2, 1, &[]);
    let trust = Folder::new().trust(&(peer.pem.clone() + &ca.pem), &[]);

    assert_eq!(admit(&trust, &peer, ""), Ok(()));
    let forged = Ca::posing(&peer).issue(3, 1, &[]);
    assert_eq!(admit(&trust, &forged, ""), Err(CertificateError::UnknownIssuer.into()));
    assert!(trust.remarks[0].ends_with("is no CA, so it is left out"));
}

#[test]
fn an_expired_intermediate_is_left_out_unless_nothing_else_is_trusted() {
    let root = Ca::new("Root", 1, None);
    let sub = Ca::new("Sub", 2, Some(&root));
    let kept = |file: &[&Ca]| {
        let der = |ca: &&Ca| CertificateDer::from_pem_slice(ca.pem.as_bytes()).unwrap();
        let mut certificates = Vec::from_iter(file.iter().map(der));
        let later = OffsetDateTime::now_utc() + Duration::days(99);
        let remarks = anchors::sift("ca.pem".as_ref(), &mut certificates, later).unwrap();
        assert_eq!(remarks.len(), file.len());
        certificates
    };

    assert_eq!(kept(&[&sub, &root]), kept(&[&root]));
    assert_eq!(kept(&[&sub]).len(), 1);
}

#[test]
fn a_uri_does_not_pass_for_a_dns_name_nor_the_other_way_round() {
    let mut params =
        rcgen::CertificateParams::new(["https://a.example".into(), "b".into()]).unwrap();
    params.subject_alt_names.push(rcgen::SanType::URI("c.example".try_into().unwrap()));
    let certificate = params.self_signed(&rcgen::KeyPair::generate().unwrap()).unwrap();

    assert_eq!(Certificate::parse(&[certificate.der()]).unwrap().names, ["b"]);
}

#[test]
fn a_damaged_list_is_named() {
    let (folder, ca) = (Folder::new(), Ca::new("Root", 1, None));
    let list = folder.write("broken.crl", ca.pem.replace("CERTIFICATE", "X509 CRL"));

    let error = Trust::load(&folder.write("ca.pem", &ca.pem), &[list]).err().unwrap().to_string();
    assert!(error.ends_with("broken.crl is damaged, or is no revocation list"), "{error}");
}

#[test]
#[ignore = "needs openssl"]
fn the_version_1_list_of_a_plain_openssl_ca_is_read() {
    let (folder, ca) = (Folder::new(), Ca::new("Root", 1, None));
    let (gone, kept) = (ca.issue(2, 1, &[]), ca.issue(3, 1, &[]));
    folder.write("root.pem", &ca.pem);
    folder.write("root.key", &ca.key);
    folder.write("gone.pem", &gone.pem);
    folder.write("index", "");
    let settings = folder.write(
        "ca.cnf",
        "[ca]\ndefault_ca = own\n[own]\ndatabase = index\ncertificate = root.pem\n\
         private_key = root.key\ndefault_md = sha256\ndefault_crl_days = 7\n",
    );

    let openssl_ca = |arguments: &[&str]| {
        let mut command = Command::new("openssl");
        command.current_dir(settings.parent().unwrap()).args(["ca", "-config", "ca.cnf"]);
        let ran = command.args(arguments).output().unwrap();
        assert!(ran.status.success(), "{ran:?}");
        String::from_utf8(ran.stdout).unwrap()
    };
    openssl_ca(&["-revoke", "gone.pem"]);
    let trust = folder.trust(&ca.pem, &[openssl_ca(&["-gencrl"])]);

    assert_eq!([admit(&trust, &gone, ""), admit(&trust, &kept, "")], [revoked(), Ok(())]);
}
