//! What the place in words adds to a call.

use std::time::Instant;

use crate::figures::{compare, median, medians, state};
use crate::rig::Rig;
use crate::support::*;

const CALLS: usize = 400;
/// The built-up part of Florence: south, west, height and width.
const FLORENCE: [f64; 4] = [43.755, 11.22, 0.04, 0.07];
/// Each of so many calls is read just after a reload, which empties the memory of tiles.
const COLD_CALLS: usize = 25;

pub async fn nearby() {
    let rig = Rig::start().await;
    let without_map =
        format!("{}\n[[route]]\nto = 'madrid'\ndefault = true\n", rig.site.read("gateway.toml"));
    let with_map = format!("{without_map}[map]\nfile = {:?}\n", shared("maps/firenze.pmtiles"));
    load(&rig, &without_map).await;

    let mut ids = Vec::new();
    for (at, caller) in scatter(CALLS, FLORENCE).into_iter().zip(1..) {
        ids.push(rig.node.place(&Eds::of(caller).at(at)).await.id);
    }

    let mut client = rig.node.grpc("madrid").await;
    let [plain, warm, cold] = medians(async || {
        load(&rig, &without_map).await;
        let plain = median(read_each(&mut client, &ids, false).await);

        load(&rig, &with_map).await;
        read_each(&mut client, &ids, true).await;
        let warm = median(read_each(&mut client, &ids, true).await);

        let mut cold = Vec::new();
        for id in ids.chunks(1).take(COLD_CALLS) {
            rig.node.reload().await;
            cold.extend(read_each(&mut client, id, true).await);
        }
        [plain, warm, median(cold)]
    })
    .await;

    compare("`GetCall` with the place in words", " ms", warm, plain, "with no map");
    compare("The same, when none of its tiles is in memory", " ms", cold, plain, "with no map");
    state("The place in words alone", " ms", warm - plain);
}

async fn load(rig: &Rig, configuration: &str) {
    let reloads = || rig.node.log().matches("configuration reloaded").count();
    let before = reloads();
    rig.site.write("gateway.toml", configuration);
    until("the reload", async || reloads() > before).await;
}

/// Milliseconds for each call.
async fn read_each(client: &mut Grpc, ids: &[String], has_words: bool) -> Vec<f64> {
    let mut times = Vec::new();
    for id in ids {
        let start = Instant::now();
        let answer =
            client.get_call(GetCallRequest { call_id: id.clone(), ..Default::default() }).await;
        times.push(start.elapsed().as_secs_f64() * 1000.0);

        assert_eq!(answer.unwrap().into_inner().call.unwrap().nearby.is_some(), has_words);
    }
    times
}
