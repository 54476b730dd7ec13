//! An EDS, written without the gateway's own writer.

use std::fmt;

use time::format_description::well_known::Rfc3339;
use time::{Duration, OffsetDateTime};

use super::{Reply, ok};

pub const MADRID: (f64, f64) = (40.416_775_123_456_78, -3.703_790_987_654_321);
pub const BARCELONA: (f64, f64) = (41.387_015, 2.170_047);
/// In no area of the sample.
pub const PARIS: (f64, f64) = (48.8566, 2.3522);
pub const NAME: &str = "Begoña Zubizarreta";

#[derive(Clone)]
pub struct Eds {
    pub msg_seq: String,
    pub number: String,
    pub name: String,
    /// The content of `location-info`.
    pub place: String,
    pub measured: OffsetDateTime,
    pub expires: OffsetDateTime,
    /// Without these, the PIDF-LO leaves `measured` or `expires` out.
    pub is_dated: bool,
    pub states_expiry: bool,
    /// The time on the provider's hop.
    pub sent: Option<OffsetDateTime>,
    /// In place of the usual one, which names the caller.
    pub comment: Option<String>,
    pub ttl: u32,
    /// More attributes of the root element.
    pub attributes: String,
    /// More children of the root element.
    pub parts: String,
    /// More children of `provided-by`.
    pub provided: String,
}

pub fn circle((lat, lon): (f64, f64), radius: f64) -> String {
    format!(
        "<gs:Circle srsName='urn:ogc:def:crs:EPSG::4326'><gml:pos>{lat} {lon}</gml:pos>\
         <gs:radius uom='urn:ogc:def:uom:EPSG::9001'>{radius}</gs:radius></gs:Circle>"
    )
}

pub fn address(fields: &str) -> String {
    format!(
        "<civicAddress xmlns='urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr'>{fields}</civicAddress>"
    )
}

pub fn on_network(mcc: u16) -> String {
    format!("<accessData><network><mcc>{mcc}</mcc><mnc>01</mnc></network></accessData>")
}

pub fn offer(kind: &str, protocol: &str, uri: &str) -> String {
    format!("<information typeOfInfo='{kind}' protocol='{protocol}'>{uri}</information>")
}

pub fn followed(caller: u32, uri: &str) -> Eds {
    Eds {
        parts: format!(
            "<apMoreInformation>{}</apMoreInformation>",
            offer("Location_Update", "HELD_Deref", uri)
        ),
        ..Eds::of(caller)
    }
}

/// A HELD answer, measured now.
pub fn held_fix(lat: f64) -> Reply {
    let presence =
        Eds { measured: time::OffsetDateTime::now_utc(), ..Eds::of(0).at((lat, -3.7)) }.presence();
    ok(format!(
        "<locationResponse xmlns='urn:ietf:params:xml:ns:geopriv:held'>{presence}</locationResponse>"
    ))
}

impl Eds {
    /// Caller number `caller`, in Madrid.
    pub fn of(caller: u32) -> Self {
        let now = OffsetDateTime::now_utc();
        Self {
            msg_seq: format!("seq-{caller}"),
            number: format!("+34{}", 612_345_000 + caller),
            name: NAME.into(),
            place: circle(MADRID, 18.0),
            measured: now - Duration::seconds(30),
            expires: now + Duration::HOUR,
            is_dated: true,
            states_expiry: true,
            sent: None,
            comment: None,
            ttl: 5,
            attributes: String::new(),
            parts: String::new(),
            provided: String::new(),
        }
    }

    pub fn at(self, position: (f64, f64)) -> Self {
        Self { place: circle(position, 18.0), ..self }
    }

    /// The same message with a later fix.
    pub fn moved_to(&self, position: (f64, f64)) -> Self {
        Self { measured: self.measured + Duration::SECOND, ..self.clone() }.at(position)
    }

    /// The same message as the provider would make it now, with the same fix.
    pub fn sent_now(&self) -> Self {
        Self { sent: Some(OffsetDateTime::now_utc()), ..self.clone() }
    }

    /// The same message with a fix that was measured so long ago.
    pub fn aged(&self, age: Duration) -> Self {
        Self { measured: OffsetDateTime::now_utc() - age, ..self.clone() }
    }

    pub fn presence(&self) -> String {
        let Self { name, place, provided, .. } = self;
        let [measured, expires] =
            [self.measured, self.expires].map(|time| time.format(&Rfc3339).unwrap());
        let comment = self.comment.clone().unwrap_or_else(|| format!("{name} is diabetic"));
        let timestamp = if self.is_dated {
            format!("<timestamp>{measured}</timestamp>")
        } else {
            String::new()
        };
        let expiry = if self.states_expiry {
            format!("<bp:retention-expiry>{expires}</bp:retention-expiry>")
        } else {
            String::new()
        };

        format!(
            r#"<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
    xmlns:bp="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy" xmlns:gml="http://www.opengis.net/gml"
    xmlns:gs="http://www.opengis.net/pidflo/1.0" entity="pres:caller@ap.example">
  <tuple id="t"><status><gp:geopriv>
    <gp:location-info>{place}</gp:location-info>
    <gp:usage-rules>{expiry}</gp:usage-rules>
    <gp:method>GPS</gp:method>
    <gp:provided-by>{provided}<EmergencyCallDataValue xmlns="urn:ietf:params:xml:ns:EmergencyCallData">
      <EmergencyCallData.SubscriberInfo xmlns="urn:ietf:params:xml:ns:EmergencyCallData:SubscriberInfo" privacyRequested="false">
        <DataProviderReference>d@ap.example</DataProviderReference>
        <SubscriberData><vcard xmlns="urn:ietf:params:xml:ns:vcard-4.0">
          <fn><text>{name}</text></fn><lang><language-tag>ssp</language-tag></lang>
        </vcard></SubscriberData>
      </EmergencyCallData.SubscriberInfo>
      <EmergencyCallData.Comment xmlns="urn:ietf:params:xml:ns:EmergencyCallData:Comment">
        <DataProviderReference>d@ap.example</DataProviderReference><Comment xml:lang="en">{comment}</Comment>
      </EmergencyCallData.Comment>
    </EmergencyCallDataValue></gp:provided-by>
  </gp:geopriv></status>{timestamp}</tuple>
</presence>"#
        )
    }
}

impl fmt::Display for Eds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { msg_seq, number, ttl, attributes, parts, .. } = self;
        let sent = self
            .sent
            .map(|time| format!(" timeStamp='{}'", time.format(&Rfc3339).unwrap()))
            .unwrap_or_default();

        write!(
            f,
            r#"<emergencyDataSend xmlns="urn:pemea:apps:xml:ns:pemea:base" ttl="{ttl}" {attributes}>
<route msgSeq="{msg_seq}"><hops><node position="0"{sent}>https://ap.example/pemea</node></hops></route>
<callerIds><callerId typeOfId="msisdn">{number}</callerId></callerIds>
{parts}{}
</emergencyDataSend>"#,
            self.presence()
        )
    }
}

/// Seeded positions in a box.
pub fn scatter(count: usize, [south, west, height, width]: [f64; 4]) -> Vec<(f64, f64)> {
    let mut state = 112_u64;
    let mut fraction = || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    (0..count).map(|_| (south + height * fraction(), west + width * fraction())).collect()
}
