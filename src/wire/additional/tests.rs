use super::*;
use crate::model::additional::AdditionalData;
use crate::wire::xml::Source;

const BLOCKS: &str = r#"<provided-by xmlns="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:v="urn:ietf:params:xml:ns:vcard-4.0"
  xmlns:e="urn:ietf:params:xml:ns:EmergencyCallData" xmlns:s="urn:ietf:params:xml:ns:EmergencyCallData:SubscriberInfo">
<e:EmergencyCallDataReference purpose="EmergencyCallData.Comment" ref=" https://ap.example/c?a=1&amp;b=2 "/>
<e:EmergencyCallDataValue>
  <EmergencyCallData.ProviderInfo xmlns="urn:ietf:params:xml:ns:EmergencyCallData:ProviderInfo">
    <DataProviderString>Example Apps</DataProviderString><Language>es</Language><Language>en</Language>
    <DataProviderContact><v:vcard><v:fn><v:text>Night desk</v:text></v:fn></v:vcard></DataProviderContact>
  </EmergencyCallData.ProviderInfo>
  <EmergencyCallData.ServiceInfo xmlns="urn:ietf:params:xml:ns:EmergencyCallData:ServiceInfo">
    <ServiceType>wireless</ServiceType><ServiceMobility>Mobile</ServiceMobility>
  </EmergencyCallData.ServiceInfo>
  <EmergencyCallData.DeviceInfo xmlns="urn:ietf:params:xml:ns:EmergencyCallData:DeviceInfo">
    <DeviceModelNr>P1</DeviceModelNr><UniqueDeviceID TypeOfDeviceID="IMEI">490154203237518</UniqueDeviceID>
  </EmergencyCallData.DeviceInfo>
  <EmergencyCallData.Comment xmlns="urn:ietf:params:xml:ns:EmergencyCallData:Comment">
    <Comment xml:lang="es">Begona es diabética</Comment>
  </EmergencyCallData.Comment>
  <s:EmergencyCallData.SubscriberData privacyRequested="Yes"><s:SubscriberData><v:vcard>
    <v:n><v:surname>Ejemplo</v:surname><v:given>Begoña</v:given></v:n><!-- Begoña's card -->
    <v:bday><v:date>19840312</v:date></v:bday><v:gender><v:sex>F</v:sex></v:gender>
    <v:lang><v:parameters><v:pref><v:integer>2</v:integer></v:pref></v:parameters><v:language-tag>es</v:language-tag></v:lang>
    <v:lang><v:parameters><v:pref><v:integer>1</v:integer></v:pref></v:parameters><v:language-tag>ssp</v:language-tag></v:lang>
    <v:adr><v:street>Calle Mayor 1</v:street><v:locality>Begoña</v:locality><v:code>28013</v:code></v:adr>
    <v:email><v:text>bejemplo@mail.example</v:text></v:email>
    <v:related><v:parameters><v:type><v:text>spouse</v:text></v:type></v:parameters><v:uri>tel:+34600555666</v:uri></v:related>
  </v:vcard></s:SubscriberData></s:EmergencyCallData.SubscriberData>
</e:EmergencyCallDataValue></provided-by>"#;

fn data(xml: &str) -> AdditionalData {
    read(&blocks(Source::parse_checked(xml).unwrap().root_element(), &mut Warnings::new()))
}

#[test]
fn all_five_blocks_are_read() {
    let data = data(BLOCKS);
    assert_eq!((&*data.providers[0].name, data.providers[0].languages.len()), ("Example Apps", 2));
    assert_eq!((&*data.services[0].kinds[0], &*data.services[0].mobility), ("wireless", "Mobile"));
    assert_eq!((&*data.devices[0].model, &*data.devices[0].ids[0].kind), ("P1", "IMEI"));
    assert_eq!(
        (&*data.comments[0].language, &*data.comments[0].text),
        ("es", "Begona es diabética")
    );
    assert!(data.subscribers[0].privacy_requested);
}

#[test]
fn a_card_is_structured() {
    let data = data(BLOCKS);
    let card = &data.subscribers[0].cards[0];
    assert_eq!(
        (&*card.full_name, &*card.birth_date, &*card.gender),
        ("Begoña Ejemplo", "1984-03-12", "F")
    );
    let languages: Vec<_> =
        card.languages.iter().map(|language| (&*language.tag, language.is_sign_language)).collect();
    assert_eq!(languages, [("ssp", true), ("es", false)]);
    assert_eq!(
        (&*card.addresses[0].street, &*card.addresses[0].postcode),
        ("Calle Mayor 1", "28013")
    );
    assert_eq!(
        (&*card.related[0].types[0], &*card.related[0].value),
        ("spouse", "tel:+34600555666")
    );
}

#[test]
fn a_reference_is_trimmed_and_unescaped() {
    let found =
        references(Source::parse_checked(BLOCKS).unwrap().root_element(), &mut Warnings::new());
    assert_eq!(found[0].uri, "https://ap.example/c?a=1&b=2");
}

#[test]
fn withholding_takes_the_name_from_everywhere_and_leaves_the_rest() {
    let withheld = withhold_name(BLOCKS, &caller_name([BLOCKS])).unwrap();
    let rest = withheld.replace("<v:locality>Begoña</v:locality>", "").to_lowercase();
    assert!(
        !rest.contains("bego") && !rest.contains("ejemplo") && withheld.contains("Begoña"),
        "{withheld}"
    );
    let data = data(&withheld);
    assert_eq!(data.comments[0].text, "*** es diabética");
    assert_eq!(data.providers[0].contacts[0].full_name, "Night desk");
    assert_eq!(data.subscribers[0].cards[0].birth_date, "1984-03-12");
}
