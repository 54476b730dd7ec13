//! Every name of the PEMEA wire format.
//!
//! The ETSI schema was not available, so these are reconstructed and unverified. If the schema
//! spells one differently, this is the only file to change.

use crate::model::Reason;

pub const NAMESPACE: &str = "urn:pemea:apps:xml:ns:pemea:base";

pub const EDS: &str = "emergencyDataSend";
pub const TTL: &str = "ttl";
pub const ON_ERROR_POST: &str = "onErrorPost";
pub const ON_CAP_SUPPORT_POST: &str = "onCapSupportPost";

pub const ROUTE: &str = "route";
pub const MSG_SEQ: &str = "msgSeq";
pub const HOPS: &str = "hops";
pub const HOP: &str = "hop";
pub const NODE: &str = "node";
pub const POSITION: &str = "position";
pub const TIME_STAMP: &str = "timeStamp";

pub const CALLER_IDS: &str = "callerIds";
pub const CALLER_ID: &str = "callerId";
pub const TYPE_OF_ID: &str = "typeOfId";
pub const MSISDN: &str = "msisdn";

pub const AP_MORE_INFORMATION: &str = "apMoreInformation";
pub const INFORMATION: &str = "information";
pub const TYPE_OF_INFO: &str = "typeOfInfo";
pub const PROTOCOL: &str = "protocol";

/// The list is open: a provider may offer others.
pub const CAPABILITIES: [&str; 6] = [LOCATION_UPDATE, WEB, "IM", "RTT", "Audio_Video", SIP_REQUEST];
pub const WEB: &str = "Web";
pub const SIP_REQUEST: &str = "SIP_Request";
pub const LOCATION_UPDATE: &str = "Location_Update";
/// Each protocol of that capability, with its version of MLP if it is not HELD.
pub const LOCATION_PROTOCOLS: [(&str, Option<&str>); 4] = [
    ("HELD_Deref", None),
    ("MLP_3.2", Some("3.2.0")),
    ("MLP_3.3", Some("3.3.0")),
    ("MLP_3.4", Some("3.4.0")),
];

pub const ACCESS_DATA: &str = "accessData";
pub const NETWORK: &str = "network";
pub const MCC: &str = "mcc";
pub const MNC: &str = "mnc";
pub const CELL_AREA: [&str; 3] = ["lac", "tac", "rnc"];
pub const CELL_ID: [&str; 7] = ["cid", "eucid", "cellId", "eci", "nci", "ci", "cell"];
pub const OBSERVED_CELL: &str = "observedCell";
pub const WIFI: &str = "wifi";
pub const BSSID: &str = "bssid";

pub const EDR: &str = "emergencyDataReceived";
pub const DELIVERY: &str = "delivery";
pub const DEST_TYPE: &str = "destType";

pub const ERROR: &str = "error";
pub const REASON: &str = "reason";
pub const MESSAGE: &str = "message";

pub fn reason(reason: Reason) -> &'static str {
    match reason {
        Reason::BadMessage => "badMessage",
        Reason::NoAvailableRoute => "noAvailableRoute",
        Reason::TtlExhausted => "ttlExhausted",
        Reason::CircularRouting => "circularRouting",
        Reason::HttpError => "httpError",
    }
}
