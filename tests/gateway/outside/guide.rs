//! The commands of the manual's guide, and the samples that it uses.

use super::*;

/// The guide's shell blocks, as one script.
fn script() -> String {
    let guide = fs::read_to_string(project("docs/guide.md")).unwrap();
    let blocks = guide.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    blocks.collect()
}

#[tokio::test]
#[ignore = "needs Debian's postgresql, openssl and curl, Python with grpcio, and ../shared/maps"]
async fn the_guide_leads_from_nothing_to_a_call() {
    let site = Site::embedded().await;
    let _postgres = start_postgres(&site, site.base_port + 19).await;
    fs::create_dir(site.path("home")).unwrap();

    // Only the ports differ from what a reader types.
    let mut script = script();
    for offset in 0..6 {
        script = script
            .replace(&format!(":{}", 5980 + offset), &format!(":{}", site.base_port + offset));
    }
    site.write("guide.sh", format!("trap 'jobs -p | xargs -r kill' EXIT\n{script}"));

    let programs = std::path::Path::new(PROGRAM).parent().unwrap();
    let mut shell = Command::new("bash");
    shell.args(["-euo", "pipefail", "../guide.sh"]).current_dir(site.path("home"));
    shell.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()));
    shell.env("SOURCE", project("")).env("MAP", shared("maps/monaco.pmtiles"));
    shell.env("PGHOST", "127.0.0.1").env("PGPORT", (site.base_port + 19).to_string());
    shell.env("PGUSER", "pemea").env("PGDATABASE", "postgres");

    let printed = run(&mut shell).await.ok();
    for part in [
        "emergencyDataReceived",
        "sip:sos@monaco.psap.example",
        "['+377612345678']",
        "Avenue de l'Hermitage",
        "/sign-in#",
    ] {
        assert_has(&printed, part);
    }
}

#[tokio::test]
async fn each_sample_message_gets_its_answer() {
    let site = Site::new().await;
    let node = site.start().await;
    let sample = |name: &str| fs::read_to_string(project(&format!("examples/{name}"))).unwrap();

    assert_has(&node.send(sample("eds.xml")).await, "madrid.psap.example");
    let call = node.find("madrid", "+34600111222").await.remove(0);
    assert_eq!((warnings(&call), comments(&call)), (vec![], vec!["Deaf. Please write."]));

    for (name, path, part) in
        [("held.xml", "/held", "40.4168"), ("lost.xml", "/lost", "madrid.psap.example")]
    {
        assert_has(
            &fetch(node.http("esrp").post(node.esinet(path)).body(sample(name))).await.1,
            part,
        );
    }
    Subscriber::begun(&node, &call, &sample("filter.xml")).await;
}
