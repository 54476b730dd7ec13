//! Certificates and keys as OpenSSL writes them.

use super::*;

const PASSWORD: &str = "contraseña 1";

/// Runs shell lines in the site's `certs`, where the file `password` is.
async fn openssl(site: &Site, lines: &str) {
    site.write("certs/password", format!("{PASSWORD}\n"));
    run(Command::new("sh").args(["-ec", lines]).current_dir(site.path("certs"))).await.ok();
}

/// Sends a call as `ap`, with these options, to prove that key and certificate were read.
async fn send_with(site: &Site, options: &str) -> Ran {
    let mut send = site.command(&["send", "--number", "+34600111222", "--position", "40.4,-3.7"]);
    run(send.args(options.split(' '))).await
}

#[tokio::test]
#[ignore = "needs openssl"]
async fn a_key_and_its_certificate_are_read_in_every_form_and_a_wrong_password_is_named() {
    let site = Site::new().await;
    let _node = site.start().await;
    site.write("certs/wrong", "guess");

    let pkcs12 = "pkcs12 -export -in ap.pem -inkey ap.key -certfile border-ca.pem";
    let (as_bundle, as_key) = ("--cert certs/file", "--cert certs/ap.pem --key certs/file");
    for (written_by, options) in [
        (pkcs12, as_bundle),
        (&format!("{pkcs12} -legacy"), as_bundle),
        (pkcs12, as_key),
        ("pkcs8 -topk8 -in ap.key", as_key),
        ("pkcs8 -topk8 -in ap.key -outform DER", as_key),
        ("pkcs8 -topk8 -in ap.key -v2 des3 -v2prf hmacWithSHA1", as_key),
        ("ec -in ap.key -aes256", as_key),
        ("ec -in ap.key -aes128", as_key),
        ("ec -in ap.key -des3", as_key),
    ] {
        openssl(&site, &format!("openssl {written_by} -passout file:password -out file")).await;
        let opened_by = |file| format!("{options} --password-file certs/{file}");

        assert_has(&send_with(&site, &opened_by("password")).await.ok(), "Delivered");
        assert_has(&send_with(&site, &opened_by("wrong")).await.err, "does not open certs/file");
        assert_has(&send_with(&site, options).await.err, "no password file is given");
    }

    let pkcs7 = "openssl crl2pkcs7 -nocrl -certfile border-ca.pem -certfile ap.pem";
    for lines in [
        format!("{pkcs7} >file"),
        format!("{pkcs7} -outform DER >file"),
        format!("{pkcs7} | sed s/PKCS7/CERTIFICATE/ >file"),
        format!("{pkcs7} | grep -v PKCS7 >file"),
        format!("openssl {pkcs12} -nokeys -passout pass: >file"),
        // This one is BER, with open lengths.
        "echo | openssl cms -sign -stream -signer ap.pem -inkey ap.key -outform DER >file".into(),
    ] {
        openssl(&site, &lines).await;
        assert_has(&send_with(&site, "--cert certs/file --key certs/ap.key").await.ok(), "Deliv");
    }

    openssl(&site, "openssl ec -in ap.key -camellia128 -passout file:password -out file").await;
    assert_has(&send_with(&site, as_key).await.err, "Convert it: openssl pkcs8");
}

#[tokio::test]
#[ignore = "needs openssl"]
async fn a_gateway_serves_from_bundles_and_follows_a_new_password() {
    let site = Site::new().await;
    let bundle = "openssl pkcs12 -export -in border.pem -inkey border.key -out border.pfx -passout";
    let others = "openssl crl2pkcs7 -nocrl -certfile border-ca.pem -out border-ca.p7b
        openssl pkcs8 -topk8 -in esinet.key -passout file:password -out locked.key";
    openssl(&site, &format!("{bundle} file:password\n{others}")).await;

    // As Windows saves it.
    let utf16 = format!("\u{feff}{PASSWORD}\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    site.write("certs/border.txt", utf16);
    site.edit("certs/border.pem", "certs/border.pfx");
    site.edit("key = \"certs/border.key\"", "password_file = 'certs/border.txt'");
    site.edit("certs/border-ca.pem", "certs/border-ca.p7b");
    site.edit("certs/esinet.key\"", "certs/locked.key\"\npassword_file = 'certs/password'");
    let node = site.start().await;
    node.place(&Eds::of(1)).await;

    openssl(&site, &format!("{bundle} pass:renewed")).await;
    node.logs("the password does not open").await;
    node.place(&Eds::of(2)).await;
    site.write("certs/border.txt", "renewed");
    node.logs("configuration reloaded").await;
    assert_lacks(&node.log(), PASSWORD);
}

#[tokio::test]
#[ignore = "needs openssl"]
async fn a_certificate_is_issued_under_an_encrypted_ca_key() {
    let site = Site::embedded().await;
    let lines = "openssl req -new -key ap.key -subj /CN=ap -newhdr -out ap.csr
        openssl genrsa -traditional -aes256 -passout file:password -out rsa.key 2048
        openssl req -x509 -key rsa.key -passin file:password -subj /CN=RSA -out rsa.pem
        openssl pkcs12 -export -in border-ca.pem -inkey border-ca.key -passout file:password -out ca.p12
        openssl req -x509 -key stranger.key -subj /CN=Sub -CA rsa.pem -CAkey rsa.key -passin file:password -out sub.pem
        cp stranger.key sub.key";
    openssl(&site, lines).await;

    for (ca, root) in [("rsa.pem", "rsa.pem"), ("ca.p12", "border-ca.pem"), ("sub.pem", "rsa.pem")]
    {
        let mut issue = site.command(&["issue", "certs/ap.csr", "--peer", "ap"]);
        issue.args(["--ca", &format!("certs/{ca}"), "--out", &format!("certs/by-{ca}")]);
        assert_lacks(
            &run(issue.args(["--ca-password-file", "certs/password"])).await.ok(),
            "certs/ca.",
        );
        openssl(&site, &format!("openssl verify -CAfile {root} -untrusted by-{ca} by-{ca}")).await;
    }

    let by_leaf = ["issue", "certs/ap.csr", "--peer", "ap", "--ca", "certs/asp.pem", "--out", "no"];
    assert_has(&site.run(&by_leaf).await.err, "certs/asp.pem is no CA");
}
