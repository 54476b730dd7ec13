//! HAProxy, configured from the example in `deploy/`.

use std::fs;

use nix::sys::signal::Signal;
use tokio::net::TcpStream;
use tokio::process::Command;

use crate::support::*;

pub struct Balancer {
    pub at: Address,
    _haproxy: Daemon,
}

impl Balancer {
    pub async fn start(site: &Site, replicas: [&Address; 2]) -> Self {
        let at = Address { base_port: free_ports(), ..site.address() };
        let mut config = fs::read_to_string(project("deploy/haproxy/haproxy.cfg")).unwrap();

        for (host, to) in [("1", &at), ("31", replicas[0]), ("32", replicas[1])] {
            let [border, esinet, admin] = [0, 1, 2].map(|offset| to.base_port + offset);
            let sample = |rest| format!("192.0.2.{host}:{rest}");
            config = config
                .replace(&sample("5980 port 5982"), &format!("127.0.0.1:{border} port {admin}"))
                .replace(&sample("5980"), &format!("127.0.0.1:{border}"))
                .replace(&sample("5981"), &format!("127.0.0.1:{esinet}"));
        }
        assert_lacks(&config, "192.0.2.");
        site.write("haproxy.cfg", config);

        let mut haproxy = Command::new("haproxy");
        haproxy.args(["-db", "-f"]).arg(site.path("haproxy.cfg"));
        let _haproxy = Daemon::start(&mut haproxy, &site.path("haproxy.log"), Signal::SIGKILL);
        let listens = async || TcpStream::connect(("127.0.0.1", at.base_port)).await.is_ok();
        until("HAProxy", listens).await;

        Self { at, _haproxy }
    }
}
