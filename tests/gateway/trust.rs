//! Changing who is trusted while the gateway runs.

use rcgen::{
    CertificateParams, CertificateRevocationListParams, Issuer, KeyIdMethod, KeyPair,
    RevokedCertParams,
};
use time::{Duration, OffsetDateTime};

use crate::support::*;

/// Writes the list of one side's CA, with these certificates on it.
pub fn revoke(site: &Site, side: &str, names: &[&str]) {
    let now = OffsetDateTime::now_utc();
    let entry = |name: &&str| {
        let (chain, _) = site.address().identity(name);
        let serial =
            x509_parser::parse_x509_certificate(&chain[0]).unwrap().1.raw_serial().to_vec();
        RevokedCertParams {
            serial_number: serial.into(),
            revocation_time: now,
            reason_code: None,
            invalidity_date: None,
        }
    };
    let key = KeyPair::from_pem(&site.read(&format!("certs/{side}-ca.key"))).unwrap();
    let issuer =
        Issuer::from_ca_cert_pem(&site.read(&format!("certs/{side}-ca.pem")), key).unwrap();
    // Past its next update, which must stop nobody but those on it.
    let list = CertificateRevocationListParams {
        this_update: now - Duration::WEEK,
        next_update: now - Duration::DAY,
        crl_number: 1.into(),
        issuing_distribution_point: None,
        revoked_certs: names.iter().map(entry).collect(),
        key_identifier_method: KeyIdMethod::Sha256,
    };
    site.write(&format!("{side}.crl"), list.signed_by(&issuer).unwrap().pem().unwrap());
}

#[tokio::test]
async fn a_revoked_or_removed_client_loses_its_open_stream_and_the_others_keep_theirs() {
    let site = Site::new().await;
    revoke(&site, "esinet", &[]);
    site.write("old.crl", site.read("esinet.crl"));
    site.set("[esinet]", "crls = ['old.crl', 'esinet.crl']");
    assert_has(&site.ok(&["check", "--offline"]).await, "esinet.crl was due for an update on");
    let node = site.start().await;
    let (mut revoked, mut removed, mut kept) =
        (node.watch("madrid").await, node.watch("barcelona").await, node.watch("esrp").await);
    revoke(&site, "esinet", &["madrid"]);
    revoked.breaks().await;
    node.logs("has been revoked").await;
    site.edit("[\"barcelona.psap.example\"]", "['other.example']");
    removed.breaks().await;
    let call = node.place(&Eds::of(1)).await;
    assert_eq!(kept.next().await.call_id, call.id);
    assert!(node.get("madrid", &call.id).await.is_err());
}

#[tokio::test]
async fn a_bad_reload_keeps_the_old_set_up_and_says_why_and_a_good_one_drops_no_call() {
    let site = Site::new().await;
    let node = site.start().await;
    site.append("[[route]]\nto = 'nowhere'\ndefault = true");
    node.logs("there is no PSAP or peer").await;
    node.place(&Eds::of(0)).await;
    site.edit("'nowhere'", "'barcelona'");
    let client = node.http("ap");
    let calls = async {
        for caller in 1..60 {
            assert_has(
                &fetch(client.post(node.border("/pemea")).body(Eds::of(caller).to_string()))
                    .await
                    .1,
                "emergencyDataReceived",
            );
        }
    };
    tokio::join!(calls, async {
        for _ in 0..3 {
            node.reload().await;
        }
    });
    assert_eq!(node.place(&Eds::of(99).at(PARIS)).await.psap, "barcelona");
}

#[tokio::test]
async fn a_peer_joins_by_a_signing_request_and_a_registry_export_and_leaves_the_same_way() {
    let site = Site::new().await;
    let export = |name: &str| {
        site.write(
            "peers.toml",
            format!(
                "[[peer]]\nname = '{name}'\nrole = 'AP'\ncertificate_names = ['{name}.example']"
            ),
        )
    };
    export("old");
    site.set("[border]", "peers_file = 'peers.toml'");
    let node = site.start().await;
    export("new");
    let key = KeyPair::generate().unwrap();
    let request =
        CertificateParams::new(["ap.example".to_owned()]).unwrap().serialize_request(&key).unwrap();
    site.write("new.csr", request.pem().unwrap());
    site.write("certs/new.key", key.serialize_pem());
    for (out, lifetime, outlives_the_ca) in
        [("certs/new.pem", "30d", false), ("long.pem", "1000d", true)]
    {
        let ran = site
            .run(&["issue", "new.csr", "--peer", "new", "--out", out, "--lifetime", lifetime])
            .await;
        assert_eq!((ran.code, ran.err.contains("the CA ends")), (0, outlives_the_ca), "{ran:?}");
    }
    node.logs("configuration reloaded").await;
    let client = node.http("new");
    let post = async || {
        client
            .post(node.border("/pemea"))
            .body(Eds::of(1).to_string())
            .send()
            .await
            .map(|response| response.status().as_u16())
            .ok()
    };
    assert_eq!(post().await, Some(200));
    assert_eq!(node.find("madrid", &Eds::of(1).number).await.remove(0).route.unwrap().peer, "new");
    site.write("peers.toml", "");
    node.logs("lists no [[peer]]").await;
    assert_eq!(post().await, Some(200));
    export("old");
    node.logs("the party is no longer configured").await;
    assert_ne!(post().await, Some(200));
}

#[tokio::test]
async fn a_peer_over_its_rate_limit_is_told_to_retry_and_another_is_not() {
    let site = Site::new().await;
    site.set("name = \"ap\"", "rate_limit = 1");
    let node = site.start().await;
    let burst = async |peer| {
        let client = node.http(peer);
        let answers = futures_util::future::join_all((0..20).map(|caller| {
            fetch(client.post(node.border("/pemea")).body(Eds::of(caller).to_string()))
        }));
        answers
            .await
            .iter()
            .filter(|(status, body)| *status == 503 && body.contains("rate limit"))
            .count()
    };
    assert!((10..20).contains(&burst("ap").await));
    assert_eq!(burst("asp").await, 0);
}
