//! Databases as operators run them.

use nix::sys::signal::Signal;

use super::*;

#[tokio::test]
#[ignore = "needs Debian's postgresql"]
async fn the_database_is_reached_over_verified_tls() {
    let mut site = Site::embedded().await;
    let port = site.base_port + 19;
    let _postgres = start_postgres(&site, port).await;
    let url = |ca: &str| {
        format!(
            "postgres://pemea@localhost:{port}/postgres?sslmode=verify-full&sslrootcert={}",
            site.path(ca).display()
        )
    };
    let (right, wrong) = (url("certs/esinet-ca.pem"), url("certs/border-ca.pem"));
    for mode in ["verify-full", "require"] {
        site.database = Some(wrong.replace("verify-full", mode));
        assert_has(&site.run(&["serve"]).await.err, "UnknownIssuer");
    }
    site.database = Some(format!("postgres://pemea@localhost:{port}/postgres"));
    let mut check = site.command(&["check"]);
    check.env("PGSSLMODE", "require").env("PGSSLROOTCERT", site.path("certs/border-ca.pem"));
    assert_has(&run(&mut check).await.out, "Check sslrootcert");

    site.database = Some(right.replace("verify-full", "require").replace("localhost", "127.0.0.1"));
    site.start().await.stop(Signal::SIGTERM).await;
    assert_has(&site.ok(&["check"]).await, "Use sslmode=verify-full");
    let misspelt = run(check.env("PGSSLMODE", "verify_full")).await;
    assert_has(&misspelt.out, "sslmode is \"verify_full\"");

    site.database = Some(right);
    let node = site.start().await;
    node.place(&Eds::of(1)).await;
    assert_eq!(site.count("pg_stat_ssl WHERE NOT ssl").await, 0);
}

#[tokio::test]
#[ignore = "needs Debian's postgresql and pgbouncer"]
async fn pgbouncer_serves_in_session_mode_and_is_refused_by_name_in_transaction_mode() {
    let mut site = Site::embedded().await;
    let (port, pooler) = (site.base_port + 19, site.base_port + 18);
    let _postgres = start_postgres(&site, port).await;
    let pool = |mode| {
        format!("{mode} = host=127.0.0.1 port={port} dbname=postgres user=pemea pool_mode={mode}")
    };
    site.write("servers/pgbouncer.ini", format!(
        "[databases]\n{}\n{}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {pooler}\nunix_socket_dir =\nauth_type = any\n",
        pool("session"), pool("transaction")));
    let _pooler = Daemon::start(
        unprivileged(&site, "/usr/sbin/pgbouncer").arg("pgbouncer.ini"),
        &site.path("pooler.log"),
        Signal::SIGKILL,
    );
    until("PgBouncer", async || site.read("pooler.log").contains("process up")).await;

    site.database = Some(format!("postgres://pemea@127.0.0.1:{pooler}/transaction"));
    let refused = site.run(&["serve"]).await;
    assert_eq!(refused.code, 1);
    assert_has(&refused.err, "pool_mode to session");

    site.database = Some(format!("postgres://pemea@127.0.0.1:{pooler}/session"));
    let (node, replica) = tokio::join!(site.start(), site.replica());
    let mut watcher = replica.watch("madrid").await;
    let call = node.place(&Eds::of(1)).await;
    assert_eq!(watcher.next().await.call_id, call.id);
}
