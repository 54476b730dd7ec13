//! The image and the systemd unit, running on a small Debian that `.ci/run` has made.

use std::fs;

use super::*;

const CALL: &str = "send --number +34600111222 --position 40.4168,-3.7038";

fn debian() -> String {
    let root = project("target/tools/debian");
    assert!(root.join("etc/debian_version").exists(), "run .ci/run, which makes {root:?}");
    root.display().to_string()
}

/// The containers share this machine's loopback, and reach the database there.
async fn site_with_database() -> (Site, Daemon) {
    let site = Site::embedded().await;
    let postgres = start_postgres(&site, site.base_port + 19).await;
    (site, postgres)
}

/// Buildah, with a store of its own in the site's folder.
fn buildah(site: &Site, arguments: &str) -> Command {
    let mut command = Command::new("buildah");
    command.args(["--root", "store", "--runroot", "store/run", "--storage-driver", "vfs"]);
    command.args(arguments.split_whitespace()).env("BUILDAH_ISOLATION", "chroot");
    command.current_dir(site.path("")).kill_on_drop(true);
    command
}

#[tokio::test]
#[ignore = "needs root, buildah, postgresql, and Debian's package mirror"]
async fn the_image_is_built_and_takes_a_call_as_its_own_user() {
    let (site, _postgres) = site_with_database().await;
    let succeeds = async |arguments: &str| run(&mut buildah(&site, arguments)).await.ok();

    succeeds("from --name base scratch").await;
    succeeds(&format!("add base {} /", debian())).await;
    succeeds("commit --rm base docker.io/library/debian:bookworm-slim").await;

    // The program of this test run stands in for the stage that compiles one.
    fs::create_dir_all(site.path("compiled/source/target/release")).unwrap();
    let stripped = site.path("compiled/source/target/release/pemea-gateway");
    run(Command::new("strip").arg(PROGRAM).arg("-o").arg(stripped)).await.ok();
    let dockerfile = project("deploy/container/Dockerfile").display().to_string();
    let build = "build --pull-never --build-context build=compiled --tag gateway";
    succeeds(&format!("{build} --file {dockerfile} compiled")).await;

    succeeds("from --pull-never --name running localhost/gateway").await;
    let image: serde_json::Value =
        serde_json::from_str(&succeeds("inspect --type image localhost/gateway").await).unwrap();
    let [program, command] =
        ["Entrypoint", "Cmd"].map(|key| image["OCIv1"]["config"][key][0].as_str().unwrap());

    let database = format!("postgres://pemea@127.0.0.1:{}/postgres", site.base_port + 19);
    let script = format!(
        "id -u; {program} init /etc/pemea-gateway --base-port {} >/dev/null
        PEMEA_DATABASE__URL={database} {program} {command} &
        for try in $(seq 100); do {program} {CALL} && break; sleep 0.2; done
        kill $!; wait $!",
        site.base_port
    );
    let said = run(buildah(&site, "run running -- sh -ec").arg(script)).await.ok();
    assert!(said.starts_with("10001\n"), "{said}");
    assert_has(&said, "Delivered to PSAP");
}

#[tokio::test]
#[ignore = "needs root, systemd-container and postgresql"]
async fn the_unit_serves_reloads_and_restarts_under_a_running_systemd() {
    let (site, _postgres) = site_with_database().await;
    fs::create_dir(site.path("trial")).unwrap();
    let mut build = Command::new(project("deploy/debian/build"));
    run(build.arg(PROGRAM).arg(site.path("trial"))).await.ok();

    // As the guide has it, and then what an operator does later.
    let (base_port, database_port) = (site.base_port, site.base_port + 19);
    let script = format!(
        r#"exec >/trial/output 2>&1
        trap 'journalctl -u pemea-gateway; systemctl poweroff' EXIT
        gateway() {{ runuser -u pemea-gateway -- pemea-gateway "$@"; }}
        soon() {{ for try in $(seq 100); do "$@" && return; sleep 0.2; done; false; }}
        logged() {{ journalctl -u pemea-gateway | grep -q "$1"; }}
        export PEMEA_CONFIG=/etc/pemea-gateway/gateway.toml

        dpkg --install /trial/*.deb
        gateway init /etc/pemea-gateway --base-port {base_port}
        echo PEMEA_DATABASE__URL=postgres://pemea@localhost:{database_port}/postgres >/etc/default/pemea-gateway
        systemctl enable --now pemea-gateway
        soon gateway {CALL}
        grep Seccomp: /proc/$(systemctl show -P MainPID pemea-gateway)/status

        systemctl reload pemea-gateway
        soon logged 'configuration reloaded'
        systemctl kill --signal KILL pemea-gateway
        soon gateway {CALL}
        systemctl stop pemea-gateway
        echo "stopped with $(systemctl show -P Result pemea-gateway)""#
    );
    site.write("trial/script", script);
    let unit = "[Unit]\nAfter=multi-user.target\nWants=multi-user.target\n\
        [Service]\nExecStart=/bin/sh -e /trial/script\n";
    site.write("trial.service", unit);

    let mut nspawn = Command::new("systemd-nspawn");
    nspawn.args(["--register=no", "--keep-unit", "--console=passive", "--volatile=overlay"]);
    nspawn.args(["--directory", &debian(), "--link-journal=no", "--resolv-conf=off"]);
    nspawn.arg(format!("--bind={}:/trial", site.path("trial").display()));
    let unit = site.path("trial.service");
    nspawn.arg(format!("--bind-ro={}:/etc/systemd/system/trial.service", unit.display()));
    run(nspawn.args(["--boot", "--", "systemd.unit=trial.service"])).await.ok();

    let said = site.read("trial/output");
    assert_has(&said, "Seccomp:\t2");
    assert_has(&said, "stopped with success");
}
