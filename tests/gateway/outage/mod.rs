//! Call takers go on seeing callers while the database is away.

mod bounds;
mod changes;
mod chat;
mod reads;
mod records;
mod siblings;

use crate::support::*;

/// A replica that reaches the database over a link of its own.
struct Replica {
    node: Node,
    link: Link,
}

impl Replica {
    async fn start(site: &Site, port: u16, environment: &[(&str, &str)]) -> Self {
        let link = Link::to_database(site).await;
        let node = Self::spawn(site, port, &link, environment).ready().await;
        Self { node, link }
    }

    fn spawn(site: &Site, port: u16, link: &Link, environment: &[(&str, &str)]) -> Node {
        let url = link.database_url(site);
        site.spawn_replica(port, &[environment, &[("PEMEA_DATABASE__URL", &url)]].concat())
    }

    async fn alone(site: &Site) -> Self {
        Self::start(site, site.base_port, &[]).await
    }

    /// Two that have found each other.
    async fn pair(site: &Site) -> [Self; 2] {
        let pair: [Self; 2] =
            tokio::join!(Self::alone(site), Self::start(site, free_ports(), &[])).into();
        for replica in &pair {
            replica.has_siblings(1).await;
        }
        pair
    }

    async fn has_siblings(&self, count: u8) {
        until("the siblings", async || {
            self.metric("pemea_siblings", &["in_contact"]).await == Some(count.into())
        })
        .await;
    }

    async fn lose_database(&self) {
        self.link.cut();
        until("the outage", async || !self.is_ready().await).await;
    }

    /// Returns once all that was kept for the database is stored.
    async fn regain_database(&self) {
        self.link.thaw();
        until("readiness", async || self.is_ready().await).await;
        self.has_stored_everything().await;
    }

    async fn has_stored_everything(&self) {
        until("the backlog", async || self.metric("pemea_outage_backlog", &[]).await == Some(0.0))
            .await;
    }

    /// Sends an EDS that must get no receipt.
    async fn offer(&self, eds: &Eds) {
        assert_eq!(post(self, eds).await, 503);
    }

    /// The same, and returns its call.
    async fn show(&self, eds: &Eds) -> Call {
        self.offer(eds).await;
        self.find("esrp", &eds.number).await.remove(0)
    }
}

impl std::ops::Deref for Replica {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.node
    }
}

async fn post(node: &Node, eds: &Eds) -> u16 {
    fetch(node.http("ap").post(node.border("/pemea")).body(eds.to_string())).await.0
}

/// What a stream says until the call `last` is created, as kinds and call ids.
async fn events_until(watcher: &mut Watcher, last: &Call) -> Vec<(EventKind, String)> {
    let mut events = Vec::new();
    loop {
        let update = watcher.next().await;
        if update.call_id == last.id {
            return events;
        }
        events.push((update.kind(), update.call_id));
    }
}

/// Those that are not `UPDATED`, of which there may be any number.
fn news(events: &[(EventKind, String)]) -> Vec<(EventKind, &str)> {
    let news = events.iter().filter(|(kind, _)| *kind != EventKind::Updated);
    news.map(|(kind, id)| (*kind, id.as_str())).collect()
}
