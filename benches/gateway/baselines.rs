//! What the same machine does with no gateway in the way.

use std::fs;

use base64::Engine;
use nix::sys::signal::Signal;
use tokio::process::Command;

use crate::figures::median;
use crate::support::*;

/// Transactions a second of `script`, as prepared statements.
pub async fn pgbench(site: &Site, script: &str, options: &str) -> f64 {
    site.write("script.sql", script);
    let mut command = Command::new(postgres_binaries().join("pgbench"));
    command.args(["-n", "-M", "prepared", "-f", "script.sql"]).args(options.split(' '));

    let report =
        run(command.arg(site.database.as_ref().unwrap()).current_dir(site.path(""))).await.ok();
    let (_, from_rate) = report.split_once("tps = ").unwrap();
    from_rate.split(' ').next().unwrap().parse().unwrap()
}

/// One insert of 4 KB a commit, kept in its row and not compressed, which is the fastest way.
pub async fn inserts(site: &Site, options: &str) -> f64 {
    site.execute("CREATE TABLE baseline (id bigserial PRIMARY KEY, body text); ALTER TABLE baseline ALTER body SET STORAGE PLAIN").await;

    let mut bytes = [0; 3072];
    aws_lc_rs::rand::fill(&mut bytes).unwrap();
    let body = base64::engine::general_purpose::STANDARD.encode(bytes);

    let options = format!("{options} -D body={body}");
    let rate = pgbench(site, "INSERT INTO baseline (body) VALUES (:body)", &options).await;
    site.execute("DROP TABLE baseline").await;
    rate
}

pub async fn median_insert_ms(site: &Site, seconds: u32) -> f64 {
    inserts(site, &format!("-c 1 -T {seconds} --log --log-prefix=each")).await;

    let paths = fs::read_dir(site.path("")).unwrap().map(|entry| entry.unwrap().path());
    let log = paths.into_iter().find(|path| path.file_stem().unwrap() == "each").unwrap();
    let text = fs::read_to_string(&log).unwrap();
    fs::remove_file(log).unwrap();

    let microseconds = |line: &str| line.split(' ').nth(2).unwrap().parse::<f64>().unwrap();
    median(text.lines().map(|line| microseconds(line) / 1000.0))
}

/// Answers every request on `port` with `body`, from memory, under the ESInet's mutual TLS.
pub async fn nginx(site: &Site, port: u16, body: &str) -> Daemon {
    lend_certificate(site, "nginx.pem", "nginx.key").await;

    let ca = site.path("certs/esinet-ca.pem");
    let body = body.replace('\'', "\\'");
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path .;"))
        .concat();
    site.write("servers/nginx.conf", format!(
        "daemon off; pid nginx.pid; worker_processes auto; events {{}}
         http {{ access_log off; {temporary} server {{
             listen 127.0.0.1:{port} ssl; keepalive_requests 100000000; default_type application/held+xml;
             ssl_protocols TLSv1.3; ssl_certificate nginx.pem; ssl_certificate_key nginx.key;
             ssl_verify_client on; ssl_client_certificate {ca:?};
             return 200 '{body}';
         }} }}"));

    let mut command = unprivileged(site, "/usr/sbin/nginx");
    command.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(site.path("servers"));
    let daemon = Daemon::start(&mut command, &site.path("nginx.log"), Signal::SIGTERM);
    until("nginx", async || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok()).await;
    daemon
}
