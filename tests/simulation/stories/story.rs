//! What happens in a story. Any step may follow any other, so that a failing story can be shortened.

use std::fmt;

/// Milliseconds since the story began.
pub type Ms = i64;

pub const SECOND: Ms = 1000;
pub const MINUTE: Ms = 60 * SECOND;
pub const HOUR: Ms = 60 * MINUTE;

pub const NAMES: [&str; 3] = ["Ana", "Bo", "Cai"];

#[derive(Clone, Debug)]
pub struct Story {
    pub seed: u64,
    pub callers: [Caller; 3],
    /// Each caller has the apps of both providers.
    pub providers: [Provider; 2],
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug)]
pub struct Caller {
    pub number: Number,
    /// How far the phone's clock is ahead.
    pub clock_error: Ms,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Mobile,
    /// Their own mobile, and an office number that others have too.
    MobileAndOffice,
    /// A short foreign number, whose digits are also the national number of a local caller.
    Foreign,
    Anonymous,
}

#[derive(Clone, Copy, Debug)]
pub struct Provider {
    pub msg_seq: MsgSeq,
    /// It puts the time on its hop.
    pub stamps_messages: bool,
    /// The retention that it states, if any.
    pub retention: Option<Ms>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MsgSeq {
    NewForEachCall,
    AlwaysTheSame,
    None,
}

/// The two centres, and a place that neither serves. The default route is to the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Town {
    Madrid,
    Barcelona,
    Paris,
}

/// What a message says about where the caller is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Locating {
    Nothing,
    Gps,
    UndatedGps,
    /// The phone's last fix, again.
    CachedGps,
    /// Measured so long ago, in Madrid.
    OldGps(Ms),
    /// A 5 km circle, dated by the network.
    Cell,
    OldGpsBesideCell,
    HomeAddress,
}

#[derive(Clone, Copy, Debug)]
pub struct Sending {
    pub caller: usize,
    pub app: usize,
    pub locating: Locating,
    pub has_comment: bool,
    pub has_new_uri: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Prompt,
    /// It waits in the network until a later step releases it.
    Delayed,
    /// It first reaches a replica that does not have the Barcelona centre yet.
    ByLaggingReplica,
}

#[derive(Clone, Copy, Debug)]
pub enum Polled {
    Answers(Locating),
    NotFound,
    Gone,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Act {
    Acknowledge,
    End,
    Transfer,
}

#[derive(Clone, Copy, Debug)]
pub struct Voicing {
    pub caller: usize,
    pub from_office: bool,
    /// It is a SIP INVITE with a fresh location. Otherwise a proxy asks HELD and then LoST.
    pub has_own_location: bool,
    /// The app's message is just behind it.
    pub data_follows: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Wait(Ms),
    Move {
        caller: usize,
        town: Town,
        street: u8,
    },
    Dial(Sending),
    Update(Sending, Way),
    ReleaseDelayed,
    /// Counted back from the latest message.
    Retry(usize),
    /// Calls are counted back from the newest.
    Poll(usize, Polled),
    CallTaker(usize, Act),
    Voice(Voicing),
    Rename {
        centre: usize,
        keeps_uri: bool,
    },
    LowerCap {
        centre: usize,
    },
    /// Until it returns, senders get no receipt, and there are no transfers and no renames.
    DatabaseGoes,
    DatabaseReturns,
}

impl Town {
    pub fn centre(self) -> Option<usize> {
        [Self::Madrid, Self::Barcelona].iter().position(|town| *town == self)
    }
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Story {}", self.seed)?;
        for (name, caller) in NAMES.iter().zip(self.callers) {
            writeln!(
                f,
                "  {name}: {:?}, clock {:+} s",
                caller.number,
                caller.clock_error / SECOND
            )?;
        }
        for (app, Provider { msg_seq, stamps_messages, retention }) in
            self.providers.iter().enumerate()
        {
            let dated = if *stamps_messages { "dated" } else { "undated" };
            let retention = retention
                .map_or("no stated retention".into(), |ms| format!("retention {} s", ms / SECOND));
            writeln!(f, "  App {app}: msgSeq {msg_seq:?}, {dated} messages, {retention}")?;
        }
        for (index, step) in self.steps.iter().enumerate() {
            writeln!(f, "  {}. {step}", index + 1)?;
        }
        Ok(())
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Wait(ms) => write!(f, "{} s pass", ms / SECOND),
            Self::Move { caller, town, street } => {
                write!(f, "{} goes to street {street} in {town:?}", NAMES[caller])
            }
            Self::Dial(sending) => write!(f, "{} dials {sending}", NAMES[sending.caller]),
            Self::Update(sending, way) => {
                write!(f, "{} sends an update ({way:?}) {sending}", NAMES[sending.caller])
            }
            Self::ReleaseDelayed => write!(f, "the oldest delayed message arrives"),
            Self::Retry(back) => {
                write!(f, "a provider sends again the message {back} before the last")
            }
            Self::Poll(back, answer) => {
                write!(f, "the gateway polls for the call {back} before the newest: {answer:?}")
            }
            Self::CallTaker(back, act) => {
                write!(f, "a call taker acts on the call {back} before the newest: {act:?}")
            }
            Self::Voice(Voicing { caller, from_office, has_own_location, data_follows }) => write!(
                f,
                "{}'s voice call arrives{}{}{}",
                NAMES[caller],
                if from_office { ", from the office" } else { "" },
                if has_own_location { ", with a fresh location" } else { "" },
                if data_follows { ", just before the app's data" } else { "" },
            ),
            Self::Rename { centre, keeps_uri: true } => write!(f, "centre {centre} is renamed"),
            Self::Rename { centre, keeps_uri: false } => {
                write!(f, "centre {centre} gets a new name and URI")
            }
            Self::DatabaseGoes => write!(f, "the database goes away"),
            Self::DatabaseReturns => write!(f, "the database returns"),
            Self::LowerCap { centre } => {
                write!(f, "the cap of centre {centre} is lowered to 10 minutes")
            }
        }
    }
}

impl fmt::Display for Sending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comment = if self.has_comment { ", a comment" } else { "" };
        let uri = if self.has_new_uri { ", a new HELD URI" } else { "" };
        write!(f, "from app {} with {:?}{comment}{uri}", self.app, self.locating)
    }
}
