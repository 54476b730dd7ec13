//! Measures the release build beside a baseline for each figure. `docs/performance.md` has the method.
//!
//! Arguments pick measures by name, and `BENCH_ROUNDS` sets how often each is repeated.

#![expect(clippy::unwrap_used, clippy::panic, reason = "a benchmark fails by panicking")]

mod baselines;
mod figures;
mod growth;
mod map;
mod rig;
mod speed;
mod strain;
#[path = "../../tests/support/mod.rs"]
mod support;

macro_rules! measures {
    ($($module:ident::$name:ident),*) => {{
        let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
        let known = [$(stringify!($name)),*];
        assert!(wanted.iter().all(|name| known.contains(&&**name)), "the measures are {known:?}");
        println!("| Measure | Gateway | Baseline | Ratio |\n|---|---|---|---|");
        $(if wanted.is_empty() || wanted.iter().any(|name| name == stringify!($name)) {
            $module::$name().await;
        })*
    }};
}

#[tokio::main]
async fn main() {
    measures!(
        speed::ingest,
        speed::latency,
        speed::delivery,
        speed::held,
        speed::routing,
        speed::disk,
        map::nearby,
        strain::memory,
        strain::expiry,
        strain::following,
        strain::backlog,
        growth::tables,
        growth::messages,
        growth::lookup
    );
}
