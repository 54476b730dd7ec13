//! Access to the console, at the level of HTTP. `outside/console/` has the pages.

use crate::support::*;

pub fn post(client: &reqwest::Client, url: String, json: String) -> reqwest::RequestBuilder {
    client
        .post(url)
        .header("x-pemea-console", "1")
        .header("content-type", "application/json")
        .body(json)
}

pub fn console(node: &Node, path: &str) -> String {
    format!("http://127.0.0.1:{}{path}", node.base_port + 5)
}

/// The cookie that a link gives, with its attributes.
pub async fn redeem(node: &Node, link: &str) -> Option<String> {
    let response = post(
        &node.http("ap"),
        console(node, "/api/sign-in"),
        format!("{:?}", link.split('#').nth(1).unwrap()),
    )
    .send()
    .await
    .unwrap();
    Some(response.headers().get("set-cookie")?.to_str().unwrap().to_owned())
}

pub async fn get(node: &Node, cookie: &str, path: &str) -> (u16, String) {
    fetch(node.http("ap").get(console(node, path)).header("cookie", cookie)).await
}

#[tokio::test]
async fn a_link_works_once_and_briefly_and_its_session_works_on_any_replica_for_its_own_psap() {
    let site = Site::new().await;
    let (node, replica) = tokio::join!(site.start(), site.replica());
    let (own, other) = (node.place(&Eds::of(1)).await, node.place(&Eds::of(2).at(BARCELONA)).await);
    assert_eq!(node.link("madrid", &other.id).await, Err(Code::NotFound));
    let link = site.ok(&["link", "--as", "esrp", "--psap", "madrid"]).await;
    let cookies = tokio::join!(redeem(&node, link.trim()), redeem(&replica, link.trim()));
    let cookie = cookies.0.xor(cookies.1).unwrap();
    assert_has(&cookie, "; Secure; HttpOnly; SameSite=Strict");
    let page = |call: &Call| format!("/api/calls/{}", call.id);
    for node in [&node, &replica] {
        assert_has(&get(node, &cookie, &page(&own)).await.1, NAME);
        assert_eq!(
            [get(node, &cookie, &page(&other)).await.0, get(node, "", &page(&own)).await.0],
            [404, 401]
        );
    }
    assert_eq!(
        site.count("audit WHERE interface = 'console' AND client = 'esrp' AND psap = 'madrid'")
            .await,
        2
    );
    let download: serde_json::Value =
        serde_json::from_str(&get(&node, &cookie, &(page(&own) + "/geojson")).await.1).unwrap();
    assert_eq!(
        download["features"][0]["geometry"]["coordinates"],
        serde_json::json!([MADRID.1, MADRID.0])
    );

    let late = node.link("madrid", "").await.unwrap();
    assert_eq!(
        get(
            &node,
            &format!("__Host-pemea-session={}", late.split('#').nth(1).unwrap()),
            "/api/session"
        )
        .await
        .0,
        401
    );
    site.execute("UPDATE passes SET expires_at = now()").await;
    assert_eq!(
        (redeem(&node, &late).await, get(&node, &cookie, "/api/session").await.0),
        (None, 401)
    );
}

#[tokio::test]
async fn a_request_from_another_site_does_nothing_and_no_page_may_be_cached_or_framed() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let cookie = redeem(&node, &node.link("madrid", "").await.unwrap()).await.unwrap();
    let (client, url, end) = (
        node.http("ap"),
        console(&node, &format!("/api/calls/{}", call.id)),
        r#"{"action":"end"}"#,
    );
    for forged in [
        client.post(&url).header("content-type", "application/json").body(end),
        post(&client, url, end.into()).header("sec-fetch-site", "same-site"),
    ] {
        assert_eq!(fetch(forged.header("cookie", &cookie)).await.0, 403);
    }
    assert_eq!(site.count("calls WHERE ended").await, 0);
    assert_eq!(get(&node, &cookie, "/api/operator").await.0, 403);
    for path in ["/", "/assets/main.js", "/api/session", "/unknown"] {
        let response = client.get(console(&node, path)).send().await.unwrap();
        assert_eq!(response.headers()["cache-control"], "no-store");
        assert_has(
            response.headers()["content-security-policy"].to_str().unwrap(),
            "default-src 'none'; script-src 'self';",
        );
    }
}

#[tokio::test]
async fn a_session_and_its_stream_end_when_the_certificate_behind_them_is_revoked() {
    let site = Site::new().await;
    crate::trust::revoke(&site, "esinet", &[]);
    site.set("[esinet]", "crls = ['esinet.crl']");
    let node = site.start().await;
    let cookie = redeem(&node, &node.link("madrid", "").await.unwrap()).await.unwrap();
    let stream = node
        .http("ap")
        .get(console(&node, "/api/events"))
        .header("cookie", &cookie)
        .send()
        .await
        .unwrap();
    crate::trust::revoke(&site, "esinet", &["madrid"]);
    node.logs("configuration reloaded").await;
    assert_eq!(get(&node, &cookie, "/api/session").await.0, 401);
    node.send(Eds::of(1)).await;
    assert_lacks(&stream.text().await.unwrap(), NAME);
}

#[tokio::test]
async fn over_tls_a_workstations_certificate_signs_it_in_and_plain_http_stays_on_loopback() {
    let site = Site::new().await;
    let exposed = run(site.command(&["check"]).env("PEMEA_CONSOLE__LISTEN", "0.0.0.0:1")).await;
    assert_has(&exposed.out, "plain HTTP is allowed only on loopback");
    site.edit("tls = false", "");
    let node = site.start().await;
    let url = format!("https://localhost:{}/api/session", node.base_port + 5);
    assert_has(&fetch(node.http("madrid").get(&url)).await.1, r#""title":"112 Madrid","own":true"#);
    let anonymous = http_client(
        tls_builder(rustls::ALL_VERSIONS)
            .with_root_certificates(node.roots())
            .with_no_client_auth(),
    );
    assert_eq!(
        [fetch(anonymous.get(&url)).await.0, fetch(node.http("esinet").get(&url)).await.0],
        [401, 401]
    );
}

#[tokio::test]
async fn a_new_link_ends_the_session_that_the_browser_had() {
    let site = Site::new().await;
    let node = site.start().await;
    let older = redeem(&node, &node.link("madrid", "").await.unwrap()).await.unwrap();
    let secret = format!("{:?}", node.link("madrid", "").await.unwrap().split('#').nth(1).unwrap());
    let again =
        post(&node.http("ap"), console(&node, "/api/sign-in"), secret).header("cookie", &older);
    assert_eq!((fetch(again).await.0, get(&node, &older, "/api/session").await.0), (200, 401));
}

#[tokio::test]
async fn only_the_consoles_search_finds_a_live_call_past_the_match_window_and_by_its_whole_number()
{
    let site = Site::new().await;
    site.edit("match_window = \"30m\"", "match_window = '1s'");
    let node = site.start().await;
    for eds in [Eds::of(1), Eds::of(2), Eds::of(3).at(BARCELONA)] {
        node.send(eds).await;
    }
    node.end("madrid", &node.live_calls("madrid").await[1].id).await.unwrap();
    for number in ["612345001", "612345002"] {
        until("the window to pass", async || node.find("madrid", number).await.is_empty()).await;
    }

    let cookie = redeem(&node, &node.link("madrid", "").await.unwrap()).await.unwrap();
    let search = async |number: &str| {
        let request = post(&node.http("ap"), console(&node, "/api/search"), format!("{number:?}"));
        fetch(request.header("cookie", &cookie)).await.1
    };
    assert_has(&search("612 345 001").await, "+34612345001");
    for suffix_ended_or_elsewhere in ["12345001", "612345002", "612345003"] {
        assert_eq!(search(suffix_ended_or_elsewhere).await, "[]");
    }
}

#[tokio::test]
async fn check_names_what_a_language_file_gets_wrong_and_the_gateway_runs_with_the_rest() {
    let site = Site::new().await;
    let template = site.ok(&["texts"]).await;
    site.write("fr.json", &template);
    site.set("[console]", "languages = ['fr.json']");
    assert_lacks(&site.ok(&["check", "--offline"]).await, "fr.json: these");

    let faulty = template
        .replace(r#""cancel": "Cancel""#, r#""cancle": "Annuler""#)
        .replace("Live calls: {}\"", "Appels\"")
        .replace(r#""Sign out""#, r#""Déconnexion""#);
    site.write("fr.json", faulty);
    let report = site.ok(&["check", "--offline"]).await;
    assert_has(&report, "missing, and are shown in English: cancel\n");
    assert_has(&report, "placeholders, and are not used: list.count (it takes 1)\n");
    assert_has(&report, "unknown, and are not used: cancle\n");
    assert_eq!(site.ok(&["texts", "fr.json"]).await, template.replace("Sign out", "Déconnexion"));

    let node = site.start().await;
    let served = async || get(&node, "", "/assets/languages.json").await.1;
    assert_has(&served().await, "Déconnexion");
    assert_lacks(&served().await, "Appels");

    site.write("fr.json", r#"{"signOut": "Quitter"}"#);
    node.reload().await;
    until("the new texts", async || served().await.contains("Quitter")).await;

    site.write("fr.json", "{\n\"signOut\" \"Quitter\"}");
    let refused = site.run(&["check", "--offline"]).await;
    assert_eq!(refused.code, 1);
    assert_has(&refused.out, "at line 2");
}

#[tokio::test]
async fn only_an_operator_gets_the_figures_and_their_export() {
    let site = Site::new().await;
    let node = site.start().await;
    node.send(Eds::of(1)).await;
    let ask = async |client, path, body: String| {
        let cookie = redeem(&node, &node.link(client, "").await.unwrap()).await.unwrap();
        fetch(post(&node.http("ap"), console(&node, path), body).header("cookie", cookie)).await
    };
    let choice = |from| format!(r#"{{"from":"{from}","to":"","psap":"madrid","provider":""}}"#);
    let export = format!(r#"[{}, ";"]"#, choice(""));

    assert_has(&ask("esrp", "/api/report", choice("")).await.1, r#""provider":"ap","calls":1,"#);
    assert_has(&ask("esrp", "/api/report/csv", export.clone()).await.1, ";madrid;ap;1;0;0;1;");
    assert_eq!(ask("esrp", "/api/report", choice("soon")).await.0, 400);
    assert_eq!(ask("madrid", "/api/report", choice("")).await.0, 403);
    assert_eq!(ask("madrid", "/api/report/csv", export).await.0, 403);
}
