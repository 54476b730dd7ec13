//! What senders were promised, what subscribers got, and the comparison of the two.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// Two keep up, and the last is the one that stalls.
pub const SUBSCRIBERS: usize = 3;

#[derive(Clone, Default)]
pub struct Ledger {
    /// The numbers of the long-lived calls that got an EDR.
    pub acknowledged: BTreeSet<String>,
    /// For each subscriber and number, the id of each call that was announced.
    pub announced: [BTreeMap<String, Vec<String>>; SUBSCRIBERS],
    pub retries: usize,
    pub resumptions: usize,
    /// Reads of a short-lived call, begun after its expiry.
    pub refused_after_expiry: usize,
    pub read_after_expiry: usize,
}

impl Ledger {
    pub fn is_delivered(&self, number: &str, subscribers: usize) -> bool {
        self.announced[..subscribers].iter().all(|announced| announced.contains_key(number))
    }

    /// `stored` is the count of long-lived calls in the database.
    pub fn violations(&self, stored: usize) -> Vec<String> {
        let mut found = Vec::new();
        for (subscriber, announced) in self.announced.iter().enumerate() {
            let lost = self.acknowledged.iter().filter(|number| !announced.contains_key(*number));
            found.extend(
                lost.map(|number| format!("{number} never reached subscriber {subscriber}")),
            );
            let twice = announced.iter().filter(|(_, ids)| ids.len() > 1);
            found.extend(twice.map(|(number, ids)| {
                format!("{number} reached subscriber {subscriber} as {ids:?}")
            }));
        }
        if stored != self.acknowledged.len() {
            found
                .push(format!("{stored} calls are stored for {} callers", self.acknowledged.len()));
        }
        if self.read_after_expiry > 0 {
            found.push(format!("{} reads succeeded after expiry", self.read_after_expiry));
        }
        if self.acknowledged.is_empty() || self.refused_after_expiry == 0 {
            found.push("nothing was checked".into());
        }
        found
    }
}

impl fmt::Display for Ledger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { retries, resumptions, refused_after_expiry, .. } = self;
        let calls = self.acknowledged.len();
        write!(
            f,
            "{calls} calls, {retries} retries, {resumptions} streams resumed, {refused_after_expiry} reads refused after expiry"
        )
    }
}

#[test]
fn the_checker_finds_each_kind_of_violation() {
    let sound = Ledger {
        acknowledged: ["a".into()].into(),
        announced: [(); SUBSCRIBERS].map(|()| [("a".into(), vec!["1".into()])].into()),
        refused_after_expiry: 1,
        ..Ledger::default()
    };
    assert_eq!((sound.violations(1).len(), sound.violations(2).len()), (0, 1));
    let spoilers: [fn(&mut Ledger); 4] = [
        |ledger| ledger.announced[2].clear(),
        |ledger| ledger.announced[0].values_mut().for_each(|ids| ids.push("2".into())),
        |ledger| ledger.read_after_expiry = 1,
        |ledger| ledger.refused_after_expiry = 0,
    ];
    for spoil in spoilers {
        let mut ledger = sound.clone();
        spoil(&mut ledger);
        assert_eq!(ledger.violations(1).len(), 1);
    }
}
