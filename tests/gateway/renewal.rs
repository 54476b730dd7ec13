//! Renewing the gateway's own certificates, well and badly.

use rcgen::ExtendedKeyUsagePurpose::{self, ClientAuth, ServerAuth};
use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};

use crate::support::*;

/// The PEM files that a CA hands out.
struct Renewal {
    leaf: String,
    intermediate: String,
}

const BOTH: [ExtendedKeyUsagePurpose; 2] = [ClientAuth, ServerAuth];

impl Renewal {
    /// For the key that `side` has, under a new intermediate of its CA.
    fn of(site: &Site, side: &str, host: &str, usages: &[ExtendedKeyUsagePurpose]) -> Self {
        Self::altered(site, side, host, |leaf, _| leaf.extended_key_usages = usages.to_vec())
    }

    /// `alter` gets the leaf and the intermediate before they are signed.
    fn altered(
        site: &Site,
        side: &str,
        host: &str,
        alter: impl Fn(&mut CertificateParams, &mut CertificateParams),
    ) -> Self {
        let key_of =
            |name: &str| KeyPair::from_pem(&site.read(&format!("certs/{name}.key"))).unwrap();
        let root_pem = site.read(&format!("certs/{side}-ca.pem"));
        let root = Issuer::from_ca_cert_pem(&root_pem, key_of(&format!("{side}-ca"))).unwrap();

        let (mut authority, key) = (CertificateParams::default(), KeyPair::generate().unwrap());
        authority.distinguished_name.push(DnType::CommonName, "Issuing CA");
        authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let mut params = CertificateParams::new([host.to_owned()]).unwrap();
        params.distinguished_name.push(DnType::CommonName, "Gateway");
        alter(&mut params, &mut authority);

        let intermediate = authority.signed_by(&key, &root).unwrap().pem();
        let leaf = params.signed_by(&key_of(side), &Issuer::new(authority, key)).unwrap().pem();
        Self { leaf, intermediate }
    }

    /// Some CAs put the leaf last.
    fn backwards(&self) -> String {
        self.intermediate.clone() + &self.leaf
    }
}

#[tokio::test]
async fn a_renewal_that_peers_would_refuse_is_noticed_by_check_and_refused_by_a_reload() {
    let site = Site::new().await;
    let node = site.start().await;
    assert_lacks(&site.ok(&["check", "--offline"]).await, ".certificate");

    let (today, day) = (time::OffsetDateTime::now_utc(), time::Duration::DAY);
    let early =
        Renewal::altered(&site, "border", "localhost", |leaf, _| leaf.not_before = today + day);
    let late = Renewal::altered(&site, "border", "localhost", |_, ca| ca.not_after = today - day);
    let key = KeyPair::from_pem(&site.read("certs/border.key")).unwrap();
    let self_signed = CertificateParams::new(["localhost".into()]).unwrap().self_signed(&key);

    let renewal = |side, host, usages: &[_]| Renewal::of(&site, side, host, usages);
    let cases = [
        (
            "border",
            early.backwards(),
            "\"CN=Gateway\" in its chain has expired, or is not valid yet",
        ),
        ("border", late.backwards(), "\"CN=Issuing CA\" in its chain has expired"),
        ("border", self_signed.unwrap().pem(), "it stands on"),
        // The intermediate of the right name has another key.
        (
            "esinet",
            renewal("esinet", "localhost", &BOTH).leaf + &renewal("esinet", "", &BOTH).intermediate,
            "its issuer \"CN=Issuing CA\" is not in the file",
        ),
        (
            "border",
            renewal("border", "localhost", &BOTH).leaf,
            "its issuer \"CN=Issuing CA\" is not in the file",
        ),
        (
            "border",
            renewal("border", "other.example", &BOTH).backwards(),
            "it does not name localhost",
        ),
        (
            "border",
            renewal("border", "localhost", &[ServerAuth]).backwards(),
            "it lacks the clientAuth usage",
        ),
        (
            "esinet",
            renewal("esinet", "other.example", &BOTH).backwards(),
            "it does not name localhost",
        ),
        (
            "esinet",
            renewal("esinet", "localhost", &[ClientAuth]).backwards(),
            "it lacks the serverAuth usage",
        ),
    ];
    for ((side, chain, cause), caller) in cases.into_iter().zip(1..) {
        let (file, flaw) = (format!("certs/{side}.pem"), format!("{side}.certificate: {cause}"));
        let before = site.read(&file);
        site.write(&file, chain);

        assert_has(&site.ok(&["check", "--offline"]).await, &flaw);
        node.logs(&format!("would refuse {}", flaw.replace('"', "\\\""))).await;
        node.place(&Eds::of(caller)).await;
        site.write(&file, before);
    }
}

#[tokio::test]
async fn a_flaw_stops_no_start_and_no_later_reload_and_a_chain_is_sent_in_order() {
    let site = Site::new().await;
    let renewal = Renewal::of(&site, "border", "localhost", &[ServerAuth]);
    site.write("certs/border.pem", renewal.backwards());
    let node = site.start().await;
    node.logs("border.certificate: it lacks the clientAuth usage").await;

    site.append("[[route]]\nto = 'barcelona'\ndefault = true");
    node.logs("configuration reloaded").await;

    // The sample CA allows no intermediate, so this client trusts the intermediate itself.
    let sample = site.read("certs/border-ca.pem");
    let trusting = Address { base_port: node.base_port, certs: site.path("client") };
    std::fs::create_dir(&trusting.certs).unwrap();
    for name in ["ap.pem", "ap.key"] {
        site.write(&format!("client/{name}"), site.read(&format!("certs/{name}")));
    }
    site.write("client/border-ca.pem", &renewal.intermediate);
    site.write("client/esinet-ca.pem", sample);
    assert_has(&trusting.send(Eds::of(1)).await, "emergencyDataReceived");
}

#[tokio::test]
async fn the_renewed_leaf_is_sent_with_an_intermediate_that_only_the_ca_file_has() {
    let site = Site::new().await;
    let yesterday = time::OffsetDateTime::now_utc() - time::Duration::DAY;
    let old = Renewal::altered(&site, "border", "localhost", |leaf, _| leaf.not_after = yesterday);
    let new = Renewal::of(&site, "border", "localhost", &BOTH);
    site.write("certs/border.pem", old.leaf + &new.leaf);
    site.write("certs/border-ca.pem", new.intermediate + &site.read("certs/border-ca.pem"));

    let node = site.start().await;
    assert_eq!(node.connect("ap", 0).await.get_ref().1.peer_certificates().unwrap().len(), 2);
}

#[tokio::test]
async fn a_ca_can_be_distrusted_although_our_own_certificate_is_under_it() {
    let site = Site::new().await;
    let node = site.start().await;

    site.ok(&["init", "other"]).await;
    site.write("certs/border-ca.pem", site.read("other/certs/border-ca.pem"));
    node.logs("configuration reloaded").await;
    node.logs("border.certificate: its issuer").await;
}

#[tokio::test]
async fn the_certificates_of_the_console_and_for_a_peer_are_checked_too() {
    let site = Site::new().await;
    site.write("leaf.pem", Renewal::of(&site, "border", "localhost", &BOTH).leaf);
    site.set("[console]", "certificate = 'leaf.pem'\nkey = 'certs/border.key'");
    site.set("name = \"asp\"", "client_certificate = 'leaf.pem'\nclient_key = 'certs/border.key'");

    let said = site.ok(&["check", "--offline"]).await;
    assert_has(&said, "console.certificate: its issuer");
    assert_has(&said, "the client_certificate of asp: its issuer");
}

#[tokio::test]
async fn trial_settings_get_a_notice_once_a_listener_leaves_loopback() {
    let site = Site::new().await;
    let notices = async |key: &str| {
        let mut check = site.command(&["check", "--offline"]);
        let said = run(check.env(format!("PEMEA_{key}"), "192.0.2.1:443")).await.ok();
        ["border.ca:", "outbound.allow:", "esinet.ca:"].map(|place| said.contains(place))
    };

    assert_eq!(notices("ADMIN__LISTEN").await, [false, false, false]);
    assert_eq!(notices("BORDER__LISTEN").await, [true, true, false]);
    assert_eq!(notices("SIP__TLS_LISTEN").await, [false, false, true]);
}
