//! Repeats a measure, and prints its medians as a row of a table.

pub fn rounds() -> usize {
    std::env::var("BENCH_ROUNDS").map_or(3, |text| text.parse().unwrap())
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sorted = Vec::from_iter(values);
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

/// Each round measures all the figures, so that a drift of the machine touches them alike.
pub async fn medians<const N: usize>(mut round: impl AsyncFnMut() -> [f64; N]) -> [f64; N] {
    let mut all = Vec::new();
    for _ in 0..rounds() {
        all.push(round().await);
    }
    std::array::from_fn(|figure| median(all.iter().map(|round| round[figure])))
}

pub fn compare(measure: &str, unit: &str, own: f64, baseline: f64, what: &str) {
    println!(
        "| {measure} | {}{unit} | {}{unit}, {what} | {}x |",
        rounded(own),
        rounded(baseline),
        rounded(own / baseline)
    );
}

pub fn state(measure: &str, unit: &str, own: f64) {
    println!("| {measure} | {}{unit} | | |", rounded(own));
}

fn rounded(value: f64) -> String {
    let decimals = [100.0, 10.0].into_iter().filter(|limit| value < *limit).count();
    format!("{value:.decimals$}")
}
