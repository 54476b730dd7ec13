//! What a story is played to, in terms that owe nothing to the gateway's own types.

use super::story::{Act, HOUR, Ms, Town};

/// One location. Its `tag` travels in the PIDF-LO's `method`, so it is known again wherever it shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    pub tag: usize,
    pub caller: usize,
    pub town: Town,
    /// `None` for the caller's home address.
    pub circle: Option<Circle>,
    /// When it was really measured, and the time that it carries.
    pub true_time: Ms,
    pub stamp: Option<Ms>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Circle {
    pub lat: f64,
    pub lon: f64,
    pub radius: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub app: usize,
    pub msg_seq: Option<usize>,
    pub stamp: Option<Ms>,
    pub numbers: Vec<String>,
    pub cell: u64,
    pub locations: Vec<Measurement>,
    pub expiry: Option<Ms>,
    pub comment: Option<String>,
    pub uri: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Replica {
    Current,
    /// It does not have the Barcelona centre yet.
    Lagging,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    Receipt,
    /// The message is shown, and its sender is told to try again. It must be kept whether that happens or not.
    ShownWithoutReceipt,
    TryAgain,
}

pub enum ProviderSays {
    Location(Message),
    NotFound,
    Gone,
}

pub struct VoiceCall {
    /// In E.164, without the plus.
    pub msisdn: String,
    pub own_location: Option<Measurement>,
    /// Arrives while the gateway waits, or else just after its answer.
    pub data_behind: Option<Message>,
}

#[derive(Debug, Default)]
pub struct VoiceAnswer {
    pub centre: Option<usize>,
    /// The call whose data goes with the voice, and the tag of the location that does.
    pub call: Option<String>,
    pub location: Option<usize>,
}

#[derive(Clone)]
pub struct Centre {
    pub name: String,
    pub uri: String,
    pub cap: Ms,
}

/// A stored call, as the clients of the centres find it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Seen {
    pub id: String,
    pub revision: i32,
    pub seen_by: [bool; 2],
    pub is_live: bool,
    pub position: Option<usize>,
    pub address: Option<usize>,
    pub track: Vec<usize>,
    pub comments: Vec<String>,
    pub has_original: bool,
}

/// A gateway with two centres, the usual grace period and match window, and a default route to the first centre.
pub trait Subject {
    fn now(&self) -> Ms;
    /// Sets the story's numbers apart from those of others that the subject has seen.
    fn number_block(&self) -> usize;
    async fn wait(&mut self, ms: Ms);
    async fn configure(&mut self, centres: &[Centre; 2]);
    async fn set_database(&mut self, is_there: bool);
    async fn send(&mut self, message: &Message, replica: Replica) -> Answer;
    /// Has the gateway take its next turn at following a caller. Returns the URI that it asked, if any.
    async fn poll(&mut self, call: &str, answer: &ProviderSays) -> Option<String>;
    async fn act(&mut self, call: &str, act: Act);
    async fn voice(&mut self, voice: &VoiceCall) -> VoiceAnswer;
    /// Oldest first.
    async fn calls(&mut self) -> Vec<Seen>;
}

impl Measurement {
    pub fn method(&self) -> String {
        format!("tag {}", self.tag)
    }

    pub fn tag_in(method: &str) -> usize {
        method.trim_start_matches("tag ").parse().unwrap()
    }
}

impl Centre {
    pub fn as_at_first() -> [Self; 2] {
        ["madrid", "barcelona"].map(|name| Self {
            name: name.into(),
            uri: format!("sip:sos@{name}.psap.example"),
            cap: 48 * HOUR,
        })
    }
}
