//! Additional data about a call (RFC 7852), and the contact cards in it (RFC 6351).

use serde::{Deserialize, Serialize};

/// One block, kept as the self-contained document it came as, so that nothing in it is lost.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Block {
    pub kind: BlockKind,
    pub xml: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum BlockKind {
    ProviderInfo,
    ServiceInfo,
    DeviceInfo,
    SubscriberInfo,
    Comment,
}

impl BlockKind {
    pub const ALL: [Self; 5] = [
        Self::ProviderInfo,
        Self::ServiceInfo,
        Self::DeviceInfo,
        Self::SubscriberInfo,
        Self::Comment,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::ProviderInfo => "ProviderInfo",
            Self::ServiceInfo => "ServiceInfo",
            Self::DeviceInfo => "DeviceInfo",
            Self::SubscriberInfo => "SubscriberInfo",
            Self::Comment => "Comment",
        }
    }

    /// The block's root element, and its `purpose` in a reference.
    pub fn purpose(self) -> String {
        format!("EmergencyCallData.{}", self.name())
    }

    pub fn media_type(self) -> String {
        format!("application/{}+xml", self.purpose())
    }
}

/// A block that is somewhere else.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BlockReference {
    pub purpose: String,
    pub uri: String,
}

impl BlockReference {
    /// Whether the subscriber's card could be behind it. An unknown purpose could stand for any block.
    pub fn may_hold_card(&self) -> bool {
        let purpose = self.purpose.to_ascii_lowercase();
        let mut others =
            BlockKind::ALL.into_iter().filter(|kind| *kind != BlockKind::SubscriberInfo);
        !others.any(|kind| purpose.ends_with(&kind.name().to_ascii_lowercase()))
    }
}

/// What a call's blocks say.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct AdditionalData {
    pub providers: Vec<Provider>,
    pub services: Vec<Service>,
    pub devices: Vec<Device>,
    pub subscribers: Vec<Subscriber>,
    pub comments: Vec<Comment>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Provider {
    pub reference: String,
    pub name: String,
    pub id: String,
    pub id_series: String,
    pub kind: String,
    pub contact_uri: String,
    pub languages: Vec<String>,
    pub contacts: Vec<Card>,
    pub subcontractor_principal: String,
    pub subcontractor_priority: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Service {
    pub reference: String,
    pub environment: String,
    pub kinds: Vec<String>,
    pub mobility: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Device {
    pub reference: String,
    pub classification: String,
    pub manufacturer: String,
    pub model: String,
    pub ids: Vec<DeviceId>,
    pub specific_data_uri: String,
    pub specific_type: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct DeviceId {
    pub kind: String,
    pub value: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Subscriber {
    pub reference: String,
    pub privacy_requested: bool,
    pub cards: Vec<Card>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Comment {
    pub reference: String,
    pub language: String,
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Card {
    pub full_name: String,
    pub family_names: Vec<String>,
    pub given_names: Vec<String>,
    pub additional_names: Vec<String>,
    pub prefixes: Vec<String>,
    pub suffixes: Vec<String>,
    pub nicknames: Vec<String>,
    /// ISO 8601 extended form. The year may be missing, as in `--02-03`.
    pub birth_date: String,
    pub gender: String,
    /// Most preferred first.
    pub languages: Vec<Language>,
    pub addresses: Vec<PostalAddress>,
    pub phones: Vec<Contact>,
    pub emails: Vec<Contact>,
    /// Web and messaging addresses.
    pub links: Vec<Contact>,
    /// Next of kin and other people.
    pub related: Vec<Contact>,
    pub organisation: String,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Language {
    pub tag: String,
    pub is_sign_language: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct PostalAddress {
    pub types: Vec<String>,
    pub label: String,
    pub post_box: String,
    pub extended: String,
    pub street: String,
    pub locality: String,
    pub region: String,
    pub postcode: String,
    pub country: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Contact {
    /// Such as `home`, `cell`, `spouse` or `emergency`.
    pub types: Vec<String>,
    pub value: String,
}

impl Language {
    /// ISO 639-3 codes of the sign languages of Europe, and of the most widely used others.
    const SIGN_LANGUAGES: &str = "aed ase asf asq bfi bqn bvl bzs csc cse csg csl csn csq dse dsl eso fcs fse fsl \
        fss gsg gss hsh icl ils ins ise isg isr jsl kvk lls lsl mdl mfs nsl nzs pso psr rms rsl sfb sgg sgn slf sqk \
        ssp ssr svk swl tsm ukl vgt vsi vsv xms ysl";

    pub fn new(tag: String) -> Self {
        let primary = tag.split(['-', '_']).next().unwrap_or_default();
        let is_sign_language =
            Self::SIGN_LANGUAGES.split(' ').any(|code| code.eq_ignore_ascii_case(primary));
        Self { tag, is_sign_language }
    }
}
