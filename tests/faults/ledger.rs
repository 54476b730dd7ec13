//! What senders were promised, what subscribers got, and the comparison of the two.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::{Duration, Instant};

/// Two keep up, and the last is the one that stalls.
pub const SUBSCRIBERS: usize = 3;
/// For 99% of the calls that are sent without the database to reach every subscriber, and for any look-up.
const OUTAGE_LIMIT: Duration = Duration::from_secs(1);

#[derive(Clone, Default)]
pub struct Ledger {
    /// The numbers of the long-lived calls that got an EDR.
    pub acknowledged: BTreeSet<String>,
    /// For each subscriber and number, the id of each call that was announced, and when.
    pub announced: [BTreeMap<String, Vec<(String, Instant)>>; SUBSCRIBERS],
    /// The fault that is keeping the database away.
    pub outage: Option<String>,
    /// For each number that was first sent then, the fault and the time.
    pub sent_in_outage: BTreeMap<String, (String, Instant)>,
    /// The look-ups of active calls that were made then.
    pub look_ups: Vec<LookUp>,
    /// How often each "CLIENT CALL" has been read.
    pub reads: BTreeMap<String, usize>,
    pub retries: usize,
    pub resumptions: usize,
    /// Reads of a short-lived call, begun after its expiry.
    pub refused_after_expiry: usize,
    pub read_after_expiry: usize,
}

#[derive(Clone)]
pub struct LookUp {
    pub fault: String,
    pub took: Duration,
    pub failure: Option<String>,
}

/// What the database has in the end.
#[derive(Clone)]
pub struct Stored {
    pub calls: BTreeSet<String>,
    /// How many audit entries each "CLIENT CALL" has.
    pub reads: BTreeMap<String, usize>,
}

impl Ledger {
    pub fn is_delivered(&self, number: &str, subscribers: usize) -> bool {
        self.announced[..subscribers].iter().all(|announced| announced.contains_key(number))
    }

    pub fn note_read(&mut self, client: &str, call: &str) {
        *self.reads.entry(format!("{client} {call}")).or_default() += 1;
    }

    /// The time limits are multiplied by `slowness`.
    pub fn violations(&self, stored: &Stored, slowness: u32) -> Vec<String> {
        let mut found = Vec::new();
        for (subscriber, announced) in self.announced.iter().enumerate() {
            let lost = self.acknowledged.iter().filter(|number| !announced.contains_key(*number));
            found.extend(
                lost.map(|number| format!("{number} never reached subscriber {subscriber}")),
            );

            for (number, ids) in announced {
                if ids.len() > 1 || !stored.calls.contains(&ids[0].0) {
                    found.push(format!("{number} reached subscriber {subscriber} as {ids:?}, and not once under its stored id"));
                }
            }
        }

        if stored.calls.len() != self.acknowledged.len() {
            found.push(format!(
                "{} calls are stored for {} callers",
                stored.calls.len(),
                self.acknowledged.len()
            ));
        }

        let unaudited =
            self.reads.iter().filter(|(read, count)| stored.reads.get(*read) < Some(count));
        found.extend(
            unaudited.map(|(read, _)| format!("a read by {read} is not in the audit trail")),
        );
        if self.read_after_expiry > 0 {
            found.push(format!("{} reads succeeded after expiry", self.read_after_expiry));
        }

        found.extend(self.outage_violations(OUTAGE_LIMIT * slowness));
        if self.acknowledged.is_empty()
            || self.refused_after_expiry == 0
            || self.look_ups.is_empty()
        {
            found.push("nothing was checked".into());
        }
        found
    }

    fn outage_violations(&self, limit: Duration) -> Vec<String> {
        let mut found = Vec::new();
        let delay = percentile_99(&self.delays(|_| true));
        if delay > limit {
            found.push(format!(
                "1% of the calls sent without the database took {delay:.2?} or more"
            ));
        }

        for LookUp { fault, took, failure } in &self.look_ups {
            if failure.is_some() || *took > limit {
                found.push(format!(
                    "a look-up during {fault} took {took:.2?}, and gave {failure:?}"
                ));
            }
        }
        found
    }

    pub fn outage_figures(&self, fault: &str) -> String {
        let delays = self.delays(|during| during == fault);
        let look_ups = self.look_ups.iter().filter(|look_up| look_up.fault == fault);
        let (Some(slowest), Some(longest)) =
            (delays.last(), look_ups.map(|look_up| look_up.took).max())
        else {
            return String::new();
        };

        let usual = percentile_99(&delays);
        format!(
            "{} calls, 99% in {usual:.2?}, all in {slowest:.2?}; look-ups in {longest:.2?}",
            delays.len()
        )
    }

    /// How long each call of some outages took to reach its last subscriber, in order.
    fn delays(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<Duration> {
        let mut delays = Vec::new();
        for (number, (_, sent)) in
            self.sent_in_outage.iter().filter(|(_, (fault, _))| is_wanted(fault))
        {
            let arrivals = self.announced.iter().filter_map(|announced| announced.get(number));
            delays.extend(arrivals.map(|ids| ids[0].1 - *sent).max());
        }
        delays.sort();
        delays
    }
}

fn percentile_99(sorted: &[Duration]) -> Duration {
    let rank = (sorted.len() * 99).div_ceil(100);
    sorted.get(rank.saturating_sub(1)).copied().unwrap_or_default()
}

impl fmt::Display for Ledger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { retries, resumptions, refused_after_expiry, .. } = self;
        let calls = self.acknowledged.len();
        let reads: usize = self.reads.values().sum();
        writeln!(
            f,
            "{calls} calls, {retries} retries, {resumptions} streams resumed, {reads} reads, {refused_after_expiry} refused after expiry"
        )?;

        let delays = self.delays(|_| true);
        let count = delays.len();
        let usual = percentile_99(&delays);
        let look_ups = self.look_ups.len();
        write!(
            f,
            "Without the database: {count} calls, 99% in {usual:.2?}, and {look_ups} look-ups"
        )
    }
}

#[test]
fn the_checker_finds_each_kind_of_violation() {
    let now = Instant::now();
    let stored = Stored { calls: ["1".into()].into(), reads: [("esrp 1".into(), 1)].into() };
    let sound = Ledger {
        acknowledged: ["a".into()].into(),
        announced: [(); SUBSCRIBERS].map(|()| [("a".into(), vec![("1".into(), now)])].into()),
        sent_in_outage: [("a".into(), (String::new(), now))].into(),
        look_ups: vec![LookUp { fault: String::new(), took: Duration::ZERO, failure: None }],
        reads: stored.reads.clone(),
        refused_after_expiry: 1,
        ..Ledger::default()
    };
    assert_eq!(sound.violations(&stored, 1), Vec::<String>::new());

    let spoilers: [fn(&mut Ledger, &mut Stored); 10] = [
        |ledger, _| ledger.announced[2].clear(),
        |ledger, _| ledger.announced[0].values_mut().for_each(|ids| ids.push(ids[0].clone())),
        |ledger, _| ledger.announced[0].values_mut().for_each(|ids| ids[0].0 = "2".into()),
        |ledger, _| ledger.announced[1].values_mut().for_each(|ids| ids[0].1 += 2 * OUTAGE_LIMIT),
        |_, stored| stored.calls.extend(["2".into()]),
        |ledger, _| ledger.note_read("esrp", "1"),
        |ledger, _| ledger.look_ups[0].failure = Some("503".into()),
        |ledger, _| ledger.look_ups[0].took = 2 * OUTAGE_LIMIT,
        |ledger, _| ledger.read_after_expiry = 1,
        |ledger, _| ledger.refused_after_expiry = 0,
    ];
    for spoil in spoilers {
        let (mut ledger, mut stored) = (sound.clone(), stored.clone());
        spoil(&mut ledger, &mut stored);
        assert_eq!(ledger.violations(&stored, 1).len(), 1);
    }
}
