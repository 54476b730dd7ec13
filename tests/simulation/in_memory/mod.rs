//! Plays stories to the real rules, with a list in memory for a store and a counter for a clock.
//!
//! `STORIES=1000000` plays more, and `FIRST_STORY=N` starts at another seed.

mod faults;
mod gateway;
mod outage;
#[path = "../stories/mod.rs"]
mod stories;
mod translate;

use futures_util::FutureExt;

use faults::Fault;
use gateway::InMemory;
use stories::{Pace, Story, invent, play, shrink};

const USUAL_STORIES: u64 = 10_000;

fn outcome(story: &Story, fault: Option<Fault>) -> Result<(), String> {
    play(story, &mut InMemory::new(fault)).now_or_never().expect("nothing in memory waits")
}

/// The first of `seeds` that breaks a promise, shortened and told in words.
fn first_failure(seeds: impl Iterator<Item = u64>, fault: Option<Fault>) -> Option<String> {
    let fails = |story: &Story| outcome(story, fault).is_err();
    let story = shrink(seeds.map(|seed| invent(seed, Pace::Simulated)).find(fails)?, fails);
    Some(format!("{story}  {}", outcome(&story, fault).unwrap_err()))
}

#[test]
fn no_story_breaks_a_promise() {
    let setting = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let first = setting("FIRST_STORY", 0);
    let seeds = first..first + setting("STORIES", USUAL_STORIES);

    let workers = std::thread::available_parallelism().map_or(1, usize::from);
    let failures: Vec<_> = std::thread::scope(|scope| {
        let shares = (0..workers).map(|worker| seeds.clone().skip(worker).step_by(workers));
        let running: Vec<_> =
            shares.map(|share| scope.spawn(|| first_failure(share, None))).collect();
        running.into_iter().filter_map(|worker| worker.join().unwrap()).collect()
    });
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

/// A checker that cannot fail proves nothing. `--nocapture` shows the story that catches each fault.
#[test]
fn each_known_fault_is_caught_when_it_is_put_back() {
    for &fault in Fault::ALL {
        let Some(story) = first_failure(0..USUAL_STORIES, Some(fault)) else {
            panic!("{fault:?} is not caught")
        };
        println!("{fault:?} is caught by {story}\n");
    }
}
