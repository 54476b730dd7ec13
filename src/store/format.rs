//! The formats of sealed payloads. They differ in how the text is compressed before it is sealed.
//!
//! Format 1 is LZ4. Format 2 is LZ4 with a vocabulary that the text can refer back to, because much
//! of a call is the same names and namespaces. A vocabulary is part of its format, and never changes.

use serde::Deserialize;

/// The first byte of a sealed payload.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(try_from = "i64")]
pub enum Format {
    One = 1,
    Two = 2,
}

#[derive(Clone, Copy)]
pub(super) enum Vocabulary {
    Call,
    Annex,
    Fix,
    Message,
}

const FIX: &str = concat!(
    r#"{"place":{"Civic":{"fields":{"country":"extensions":[],"language":null}},"holder":"device","confidence":null,"#,
    r#""Polygon":[{"Point":{"Ellipse":{"semi_major":"semi_minor":"orientation":"pdf":"unknown"},"#,
    r#"{"locations":[{"place":{"Geodetic":{"Circle":{"centre":{"lat":,"lon":,"alt":null},"radius":.0}}},"#,
    r#""holder":"tuple","confidence":{"percent":.0,"pdf":"normal"},"method":"GPS","measured_at":"20"#,
    r#"Z","motion":{"speed":null,"heading":null},"rules":{"retransmission_allowed":true,"retention_expiry":"20"#,
    r#"Z","external_ruleset":null,"note_well":null}}],"received_at":"20Z","expires_at":"20"#,
    r#"Z","expiry_is_stated":true,"warnings":[]}"#,
);

const ANNEX: &str = concat!(
    r#""shown_fix":"following":{"restarted_at":null,"failing_since":null,"missing_since":null,"stopped_at":null},"#,
    r#"{"messages":[{"digest":"","received_at":"20Z","sent_at":null}],"expiry_is_inferred":true,"#,
    r#""area":{"psap":"","by_ecrf":false,"is_outside":false}}"#,
);

/// The elements inside the blocks of RFC 7852, and inside an xCard (RFC 6351).
macro_rules! block_elements {
    () => {
        concat!(
            "<ProviderID></ProviderID><ProviderIDSeries></ProviderIDSeries><DataProviderContact></DataProviderContact>",
            "<ServiceEnvironment></ServiceEnvironment><ServiceType>wireless</ServiceType><ServiceMobility>Mobile</ServiceMobility>",
            "<DeviceModelNr></DeviceModelNr><UniqueDeviceID TypeOfDeviceID=</UniqueDeviceID>",
            "<DataProviderReference></DataProviderReference><DataProviderString></DataProviderString>",
            "<TypeOfProvider>Application Provider</TypeOfProvider><ContactURI></ContactURI><Language></Language>",
            "<DeviceClassification>smart-phone</DeviceClassification><DeviceMfgr></DeviceMfgr>",
            "<fn><text></text></fn><n><surname></surname><given></given></n><bday><date></date></bday>",
            "<gender><sex></sex></gender><lang><language-tag></language-tag></lang>",
            "<adr><street></street><locality></locality><region></region><code></code><country></country></adr>",
            "<tel><uri>tel:+</uri></tel><email><text></text></email>",
            "<related><parameters><type><text></text></type></parameters></related></vcard></SubscriberData></Comment>",
        )
    };
}

/// The tags of those blocks. JSON has another `quote` than XML.
macro_rules! block_tags {
    ($quote:literal: $($kind:literal),*) => {
        concat!(
            $("<EmergencyCallData.", $kind, " xmlns=", $quote, "urn:ietf:params:xml:ns:EmergencyCallData:", $kind, $quote, "></EmergencyCallData.", $kind, ">",)*
            " privacyRequested=", $quote, "false", $quote, "><Comment xml:lang=", $quote,
            "<vcard xmlns=", $quote, "urn:ietf:params:xml:ns:vcard-4.0", $quote, ">",
        )
    };
}

const CALL: &str = concat!(
    block_elements!(),
    block_tags!("\\\"": "ServiceInfo", "ProviderInfo", "DeviceInfo", "SubscriberInfo", "Comment"),
    r#"{"id":"","secret":[],"psap":"","shared_with":[],"routing_step":"area","routing_reason":"the position is in the area  (route "#,
    r#")","delivery":{"kind":"PSAP","uri":"sip:sos@"},"peer":"","route":{"msg_seq":"","hops":[{"node":"https://"#,
    r#"/pemea","position":0,"time":"20Z"}]},"caller_ids":[{"kind":"msisdn","value":"+"},{"kind":"imsi","value":""#,
    r#""}],"identities":[{"Number":"+"},{"Imsi":""},{"Imei":""}],"capabilities":[{"kind":"Location_Update","protocol":"HELD_Deref","#,
    r#""capabilities":[],"on_cap_support_post":null,"namespace":"urn:pemea:apps:xml:ns:pemea:base","access":{"cells":[{"mcc":""#,
    r#"","mnc":"","area":null,"id":null,"serving":true}],"wifi_bssids":[]},"blocks":[{"kind":"ProviderInfo","xml":""#,
    r#">"}],"references":[],"warnings":[],"first_fix":"#,
    r#"{"locations":[{"place":{"Geodetic":{"Circle":{"centre":{"lat":,"lon":,"alt":null},"radius":.0}}},"#,
    r#""holder":"tuple","confidence":{"percent":.0,"pdf":"normal"},"method":"GPS","measured_at":"20"#,
    r#"Z","motion":{"speed":null,"heading":null},"rules":{"retransmission_allowed":true,"retention_expiry":"20"#,
    r#"Z","external_ruleset":null,"note_well":null}}],"received_at":"20Z","expires_at":"20"#,
    r#"Z","expiry_is_stated":true,"warnings":[]},"expires_at":"20Z","acknowledged":null,"ended":null,"trace":null}"#,
);

const MESSAGE: &str = concat!(
    block_elements!(),
    block_tags!("\"": "ServiceInfo", "ProviderInfo", "DeviceInfo", "SubscriberInfo", "Comment"),
    r#"<?xml version="1.0" encoding="UTF-8"?><emergencyDataSend xmlns="urn:pemea:apps:xml:ns:pemea:base" ttl=""#,
    r#" onErrorPost="https://" onCapSupportPost="https://"><route msgSeq=""><hops><node position="0" timeStamp="20"#,
    r#"</node></hops></route><callerIds><callerId typeOfId="msisdn">+</callerId></callerIds>"#,
    r#"<apMoreInformation><information typeOfInfo="Location_Update" protocol="HELD_Deref">https://</information></apMoreInformation>"#,
    r#"<accessData><network><mcc></mcc><mnc></mnc></network></accessData>"#,
    r#"<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10""#,
    r#" xmlns:gbp="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy" xmlns:gml="http://www.opengis.net/gml""#,
    r#" xmlns:gs="http://www.opengis.net/pidflo/1.0" entity="pres:"><tuple id=""><status><gp:geopriv><gp:location-info>"#,
    r#"<gs:Circle srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos></gml:pos><gs:radius uom="urn:ogc:def:uom:EPSG::9001">"#,
    r#"</gs:radius></gs:Circle><confidence xmlns="urn:ietf:params:xml:ns:geopriv:conf" pdf="normal"></confidence>"#,
    r#"</gp:location-info><gp:usage-rules><gbp:retransmission-allowed>true</gbp:retransmission-allowed>"#,
    r#"<gbp:retention-expiry></gbp:retention-expiry></gp:usage-rules><gp:method>GPS</gp:method><gp:provided-by>"#,
    r#"<EmergencyCallDataValue xmlns="urn:ietf:params:xml:ns:EmergencyCallData"></EmergencyCallDataValue>"#,
    r#"</gp:provided-by></gp:geopriv></status><timestamp></timestamp></tuple></presence></emergencyDataSend>"#,
);

impl Format {
    pub const LATEST: Self = Self::Two;

    pub(super) fn compress(self, vocabulary: Vocabulary, text: &str) -> Vec<u8> {
        match self {
            Self::One => lz4_flex::compress_prepend_size(text.as_bytes()),
            Self::Two => lz4_flex::block::compress_prepend_size_with_dict(
                text.as_bytes(),
                vocabulary.bytes(),
            ),
        }
    }

    pub(super) fn expand(self, vocabulary: Vocabulary, compressed: &[u8]) -> Option<String> {
        let bytes = match self {
            Self::One => lz4_flex::decompress_size_prepended(compressed),
            Self::Two => {
                lz4_flex::block::decompress_size_prepended_with_dict(compressed, vocabulary.bytes())
            }
        };
        String::from_utf8(bytes.ok()?).ok()
    }
}

impl TryFrom<i64> for Format {
    type Error = &'static str;

    fn try_from(number: i64) -> Result<Self, Self::Error> {
        [Self::One, Self::Two]
            .into_iter()
            .find(|format| *format as i64 == number)
            .ok_or("it must be 1 or 2")
    }
}

impl Vocabulary {
    fn bytes(self) -> &'static [u8] {
        match self {
            Self::Call => CALL.as_bytes(),
            Self::Annex => ANNEX.as_bytes(),
            Self::Fix => FIX.as_bytes(),
            Self::Message => MESSAGE.as_bytes(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Digest;

    /// If a vocabulary changed, the payloads already stored in format 2 would expand to the wrong
    /// text.
    #[test]
    fn the_vocabularies_of_format_2_never_change() {
        let digest = serde_json::to_string(&Digest::of(&[CALL, ANNEX, FIX, MESSAGE])).unwrap();
        assert_eq!(digest, "\"e73659844c54c8760707337d96f7ae15\"");
    }
}
