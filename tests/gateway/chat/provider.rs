//! What a provider is told of the way into the ESInet, and its page about the caller.

use super::*;
use crate::console::{get, redeem};

fn offering(provider: &Mock, offers: &str) -> Eds {
    Eds {
        attributes: format!("onCapSupportPost='{}'", provider.url("/supported")),
        parts: format!("<apMoreInformation>{offers}</apMoreInformation>"),
        ..Eds::of(1)
    }
}

#[tokio::test]
async fn a_provider_that_asks_is_given_the_entry_point_once_there_is_one() {
    let site = Site::new().await;
    let provider = Mock::start(&site, 9, "ap", |_| ok("")).await;
    let node = site.start().await;
    let eds = offering(&provider, &offer("SIP_Request", "SIP", ""));

    node.send(&eds).await;
    assert_lacks(&provider.nth("/supported", 1).await.body, "SIP_Request");

    site.set("[sip]", "entry_point = 'sips:112@bcf.example'");
    node.logs("configuration reloaded").await;
    node.send(Eds { msg_seq: "next".into(), ..eds }).await;
    assert_eq!(
        element(&provider.nth("/supported", 2).await.body, "information").unwrap(),
        "sips:112@bcf.example"
    );
}

#[tokio::test]
async fn the_page_is_fetched_as_the_gateway_and_not_where_the_name_is_withheld() {
    const PAGE: &str = "<h1>Diabetic</h1><script>run()</script>";
    let site = Site::new().await;
    site.edit("capabilities = [\"Location_Update\"]", "capabilities = ['Web']");
    let provider = Mock::start(&site, 9, "ap", |_| ok(PAGE)).await;
    let node = site.start().await;
    let call =
        node.place(&offering(&provider, &offer("Web", "HTTPS", &provider.url("/page")))).await;
    let page = async |client| {
        let request = GetProviderPageRequest { call_id: call.id.clone() };
        outcome(node.grpc(client).await.get_provider_page(request).await).map(|page| page.body)
    };

    assert_eq!(
        [page("madrid").await, page("barcelona").await],
        [Ok(PAGE.into()), Err(Code::NotFound)]
    );
    assert_eq!(site.count("audit WHERE action = 'get_page' AND psap = 'madrid'").await, 1);
    let cookie = redeem(&node, &node.link("madrid", "").await.unwrap()).await.unwrap();
    let path = format!("/api/calls/{}/page", call.id);
    assert_eq!(
        get(&node, &cookie, &path).await.1,
        "<!doctype html><meta charset=\"utf-8\"><h1>Diabetic</h1>"
    );

    site.edit("allow = [\"127.0.0.0/8\", \"::1\"]", "");
    node.reload().await;
    assert_eq!(page("madrid").await, Err(Code::FailedPrecondition));

    site.set("[outbound]", "allow = ['127.0.0.0/8', '::1']");
    site.edit("withhold_name = false", "withhold_name = true");
    until("the name to be withheld", async || !node.call(&call.id).await.capabilities[0].supported)
        .await;
    assert_eq!(
        (page("madrid").await, get(&node, &cookie, &path).await.0),
        (Err(Code::FailedPrecondition), 409)
    );
    assert_eq!(provider.seen("/page").len(), 2);
}
