//! Makes a story from a seed.

use super::story::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    /// Hours may pass.
    Simulated,
    /// For real replicas: no waiting, and nothing that depends on their timing.
    Real,
}

/// SplitMix64, written out so that a seed gives the same story with any version of any crate.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }

    fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }

    /// An option that is listed twice is twice as likely.
    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }
}

pub fn invent(seed: u64, pace: Pace) -> Story {
    use Number::*;
    let dice = &mut Dice(seed);

    let numbers = dice.pick(&[
        [Mobile, Mobile, Anonymous],
        [Mobile, Foreign, Mobile],
        [MobileAndOffice, MobileAndOffice, Mobile],
        [Anonymous, Anonymous, Mobile],
        [Mobile, Mobile, Mobile],
    ]);
    let callers = numbers.map(|number| Caller {
        number,
        clock_error: dice.pick(&[0, 0, 0, -HOUR, HOUR, -5 * MINUTE]),
    });

    let short_retention = if pace == Pace::Real { HOUR } else { 100 * SECOND };
    let providers = [(); 2].map(|()| Provider {
        msg_seq: dice.pick(&[
            MsgSeq::NewForEachCall,
            MsgSeq::AlwaysTheSame,
            MsgSeq::AlwaysTheSame,
            MsgSeq::None,
        ]),
        stamps_messages: !dice.one_in(4),
        retention: dice.pick(&[None, None, Some(HOUR), Some(short_retention)]),
    });

    let length = 6 + dice.below(14);
    let mut steps = vec![Step::Dial(sending(dice))];
    steps.extend(std::iter::repeat_with(|| step(dice, pace)).flatten().take(length));

    let outages = if pace == Pace::Simulated { dice.pick(&[0, 0, 1, 2]) } else { 0 };
    for _ in 0..outages {
        let start = dice.below(steps.len());
        let end = start + 1 + dice.below(steps.len() - start);
        steps.insert(end, Step::DatabaseReturns);
        steps.insert(start, Step::DatabaseGoes);
    }
    Story { seed, callers, providers, steps }
}

/// `None` for a step that cannot be played at this pace.
fn step(dice: &mut Dice, pace: Pace) -> Option<Step> {
    let is_simulated = pace == Pace::Simulated;
    Some(match dice.below(40) {
        0..4 => Step::Dial(sending(dice)),
        4..15 => {
            let way = dice.pick(&[
                Way::Prompt,
                Way::Prompt,
                Way::Prompt,
                Way::Prompt,
                Way::Delayed,
                Way::ByLaggingReplica,
            ]);
            Step::Update(
                sending(dice),
                if is_simulated || way == Way::Delayed { way } else { Way::Prompt },
            )
        }
        15..19 => {
            let town = dice.pick(&[
                Town::Madrid,
                Town::Madrid,
                Town::Barcelona,
                Town::Barcelona,
                Town::Paris,
            ]);
            Step::Move { caller: caller(dice), town, street: dice.pick(&[0, 1, 2]) }
        }
        19..25 if is_simulated => {
            Step::Wait(SECOND * dice.pick(&[1, 1, 5, 5, 20, 45, 95, 180, 960, 1500, 2400]))
        }
        25..27 => Step::ReleaseDelayed,
        27..29 => Step::Retry(dice.below(4)),
        29..32 if is_simulated => {
            let answer = Polled::Answers(locating(dice));
            Step::Poll(
                dice.below(2),
                dice.pick(&[
                    answer,
                    answer,
                    answer,
                    Polled::NotFound,
                    Polled::NotFound,
                    Polled::Gone,
                ]),
            )
        }
        32..35 => Step::CallTaker(
            dice.below(2),
            dice.pick(&[Act::Acknowledge, Act::End, Act::End, Act::Transfer]),
        ),
        35..39 => Step::Voice(Voicing {
            caller: caller(dice),
            from_office: dice.one_in(3),
            has_own_location: dice.one_in(2),
            data_follows: is_simulated && dice.one_in(4),
        }),
        39 if dice.one_in(2) => Step::Rename { centre: dice.below(2), keeps_uri: dice.one_in(2) },
        39 => Step::LowerCap { centre: dice.below(2) },
        _ => return None,
    })
}

/// Faults need several steps by one caller and one app, so the first of each gets most.
fn caller(dice: &mut Dice) -> usize {
    dice.pick(&[0, 0, 0, 0, 0, 1, 1, 2])
}

fn sending(dice: &mut Dice) -> Sending {
    Sending {
        caller: caller(dice),
        app: dice.pick(&[0, 0, 0, 0, 1]),
        locating: locating(dice),
        has_comment: dice.one_in(4),
        has_new_uri: dice.one_in(3),
    }
}

fn locating(dice: &mut Dice) -> Locating {
    use Locating::*;
    let age = dice.pick(&[25 * MINUTE, 3 * HOUR, 24 * HOUR - 4 * SECOND]);
    dice.pick(&[
        Gps,
        Gps,
        Gps,
        Gps,
        UndatedGps,
        UndatedGps,
        CachedGps,
        OldGps(age),
        Cell,
        Cell,
        OldGpsBesideCell,
        HomeAddress,
        Nothing,
        Nothing,
    ])
}
