//! The files in `deploy/`, checked with what runs without a cluster.

use std::fs;

use nix::sys::signal::Signal;

use super::*;

async fn succeeds(program: &str, arguments: &[&str]) -> String {
    run(Command::new(program).args(arguments).current_dir(project("deploy"))).await.ok()
}

#[tokio::test]
async fn the_configurations_for_compose_and_kubernetes_are_sound() {
    let site = Site::new().await;
    let environment = fs::read_to_string(project("deploy/container/gateway.env")).unwrap();
    let environment = environment.lines().filter_map(|line| line.split_once('='));
    run(site.command(&["check"]).envs(environment)).await.ok();

    for (from, to) in [
        (project("deploy/kubernetes/gateway.toml"), "config"),
        (site.path("keyring.toml"), "keyring"),
    ] {
        fs::create_dir(site.path(to)).unwrap();
        fs::copy(&from, site.path(to).join(from.file_name().unwrap())).unwrap();
    }
    site.ok(&["check", "--config", "config/gateway.toml"]).await;
}

#[tokio::test]
#[ignore = "needs kubectl and kubernetes-validate"]
async fn kustomize_makes_manifests_that_match_the_schemas() {
    let manifests = succeeds("kubectl", &["kustomize", "kubernetes"]).await;
    assert_has(&manifests, &format!("image: pemea-gateway:{}", env!("CARGO_PKG_VERSION")));
    assert_has(&manifests, "nodeTaintsPolicy: Honor");
    // With a hash after the ConfigMap's name, each change of it would replace the pods.
    assert_has(&manifests, "kind: ConfigMap\nmetadata:\n  name: pemea-gateway\n");

    let file = tempfile::NamedTempFile::with_suffix(".yaml").unwrap();
    fs::write(&file, manifests).unwrap();
    let report =
        succeeds("kubernetes-validate", &["--strict", file.path().to_str().unwrap()]).await;
    assert_eq!(report.matches("INFO").count(), 7, "{report}");
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn each_alert_fires_at_its_fault_and_has_a_runbook_entry_and_the_dashboard_parses() {
    succeeds("promtool", &["check", "config", "prometheus/prometheus.yml"]).await;
    succeeds("promtool", &["test", "rules", "prometheus/alerts.test.yml"]).await;
    let read = |file| fs::read_to_string(project(file)).unwrap();
    for alert in read("deploy/prometheus/alerts.yml")
        .lines()
        .filter_map(|line| line.split("- alert: ").nth(1))
    {
        assert_has(&read("deploy/prometheus/alerts.test.yml"), alert);
        assert_has(&read("docs/operations.md"), alert);
    }
    let dashboard: serde_json::Value =
        serde_json::from_str(&read("deploy/grafana/dashboard.json")).unwrap();
    let rule = |panel: &serde_json::Value| serde_json::json!({ "record": "panel", "expr": panel["targets"][0]["expr"].as_str().unwrap().replace("$__rate_interval", "1m") });
    let rules: Vec<_> = dashboard["panels"].as_array().unwrap().iter().map(rule).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &file,
        serde_json::json!({ "groups": [{ "name": "panels", "rules": rules }] }).to_string(),
    )
    .unwrap();
    succeeds("promtool", &["check", "rules", file.path().to_str().unwrap()]).await;
}

/// Removes the package, and what its removal leaves on purpose.
struct Installed;

impl Drop for Installed {
    fn drop(&mut self) {
        let _ = std::process::Command::new("dpkg").args(["--purge", "pemea-gateway"]).output();
        let _ = fs::remove_dir_all("/etc/pemea-gateway");
        let _ = std::process::Command::new("userdel").arg("pemea-gateway").output();
    }
}

#[tokio::test]
#[ignore = "installs a package, so it needs root on Debian, with systemd's tools and postgresql"]
async fn the_debian_package_installs_and_serves_as_its_own_user() {
    assert!(!fs::exists("/etc/pemea-gateway").unwrap(), "this machine has a real installation");
    let site = Site::embedded().await;
    let build = project("deploy/debian/build");
    let package =
        succeeds(build.to_str().unwrap(), &[PROGRAM, site.path("").to_str().unwrap()]).await;
    let _installed = Installed;
    succeeds("dpkg", &["--install", package.trim()]).await;
    let contents = succeeds("dpkg-deb", &["--contents", package.trim()]).await;
    assert_has(&contents, "/man1/pemea-gateway-send.1.gz");
    let completions = "/usr/share/bash-completion/completions/pemea-gateway";
    assert_has(
        &succeeds("bash", &["-c", &format!(". {completions}; complete -p")]).await,
        "pemea-gateway",
    );

    let unit = "/lib/systemd/system/pemea-gateway.service";
    let verified =
        run(Command::new("systemd-analyze").args(["verify", "--recursive-errors=no", unit])).await;
    assert_eq!((verified.code, &*verified.err), (0, ""));
    succeeds("systemd-analyze", &["security", "--offline=true", "--threshold=20", unit]).await;

    let user = nix::unistd::User::from_name("pemea-gateway").unwrap().unwrap();
    let installed = |arguments: &[&str]| {
        let mut command = Command::new("/usr/bin/pemea-gateway");
        command
            .args(arguments)
            .uid(user.uid.as_raw())
            .gid(user.gid.as_raw())
            .current_dir("/")
            .kill_on_drop(true);
        command.env("PEMEA_CONFIG", "/etc/pemea-gateway/gateway.toml");
        command.env(
            "PEMEA_DATABASE__URL",
            format!("postgres://pemea@127.0.0.1:{}/postgres", site.base_port + 19),
        );
        command
    };
    let _postgres = start_postgres(&site, site.base_port + 19).await;
    run(&mut installed(&[
        "init",
        "/etc/pemea-gateway",
        "--base-port",
        &site.base_port.to_string(),
    ]))
    .await
    .ok();
    let mut node = Node::spawn(&site, installed(&["serve"]), site.base_port).ready().await;
    let sent =
        run(&mut installed(&["send", "--number", "+34600111222", "--position", "40.4168,-3.7038"]))
            .await
            .ok();
    assert_has(&sent, "Delivered to PSAP");
    assert_eq!(node.stop(Signal::SIGTERM).await, Some(0));
    succeeds("dpkg", &["--purge", "pemea-gateway"]).await;
    assert!(fs::exists("/etc/pemea-gateway/keyring.toml").unwrap());
}
