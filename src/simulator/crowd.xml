<?xml version="1.0" encoding="UTF-8"?>
<emergencyDataSend xmlns="urn:pemea:apps:xml:ns:pemea:base" ttl="5">
  <route msgSeq="{run}-{index}">
    <hops><node position="0" timeStamp="{now}">https://ap.example/pemea</node></hops>
  </route>
  <callerIds>
    <callerId typeOfId="msisdn">{prefix}{caller}</callerId>
    <callerId typeOfId="imsi">0010110{caller}</callerId>
  </callerIds>{offers}
  <accessData><network><mcc>001</mcc><mnc>01</mnc></network></accessData>
  <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
      xmlns:bp="urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy" xmlns:gml="http://www.opengis.net/gml"
      xmlns:gs="http://www.opengis.net/pidflo/1.0" entity="pres:{caller}@ap.example">
    <tuple id="fix">
      <status>
        <gp:geopriv>
          <gp:location-info>
            <gs:Circle srsName="urn:ogc:def:crs:EPSG::4326">
              <gml:pos>{position}</gml:pos>
              <gs:radius uom="urn:ogc:def:uom:EPSG::9001">18</gs:radius>
            </gs:Circle>
            <confidence xmlns="urn:ietf:params:xml:ns:geopriv:conf" pdf="normal">68</confidence>
          </gp:location-info>
          <gp:usage-rules>
            <bp:retransmission-allowed>true</bp:retransmission-allowed>
            <bp:retention-expiry>{expiry}</bp:retention-expiry>
          </gp:usage-rules>
          <gp:method>GPS</gp:method>
          <gp:provided-by>
            <EmergencyCallDataValue xmlns="urn:ietf:params:xml:ns:EmergencyCallData">
              <EmergencyCallData.ProviderInfo xmlns="urn:ietf:params:xml:ns:EmergencyCallData:ProviderInfo">
                <DataProviderReference>{caller}@ap.example</DataProviderReference>
                <DataProviderString>Load generator</DataProviderString>
                <TypeOfProvider>Application Provider</TypeOfProvider>
                <ContactURI>mailto:operations@ap.example</ContactURI>
                <Language>en</Language>
              </EmergencyCallData.ProviderInfo>
              <EmergencyCallData.DeviceInfo xmlns="urn:ietf:params:xml:ns:EmergencyCallData:DeviceInfo">
                <DataProviderReference>{caller}@ap.example</DataProviderReference>
                <DeviceClassification>smart-phone</DeviceClassification>
                <DeviceMfgr>Example</DeviceMfgr>
              </EmergencyCallData.DeviceInfo>
              <EmergencyCallData.SubscriberInfo xmlns="urn:ietf:params:xml:ns:EmergencyCallData:SubscriberInfo"
                  privacyRequested="false">
                <DataProviderReference>{caller}@ap.example</DataProviderReference>
                <SubscriberData>
                  <vcard xmlns="urn:ietf:params:xml:ns:vcard-4.0">
                    <fn><text>LOAD TEST, NOT AN EMERGENCY</text></fn>
                    <n><surname>Test</surname><given>Load</given></n>
                    <bday><date>19800101</date></bday>
                    <lang><language-tag>es</language-tag></lang>
                    <lang><language-tag>en</language-tag></lang>
                    <adr><street>Calle Ejemplo 1</street><locality>Villa Ejemplo</locality><code>00000</code></adr>
                    <tel><uri>tel:{prefix}{caller}</uri></tel>
                    <email><text>{caller}@ap.example</text></email>
                    <related>
                      <parameters><type><text>emergency</text></type></parameters><uri>tel:{prefix}{caller}0</uri>
                    </related>
                  </vcard>
                </SubscriberData>
              </EmergencyCallData.SubscriberInfo>
              <EmergencyCallData.Comment xmlns="urn:ietf:params:xml:ns:EmergencyCallData:Comment">
                <DataProviderReference>{caller}@ap.example</DataProviderReference>
                <Comment xml:lang="en">A load generator sent this. Nobody is calling.</Comment>
              </EmergencyCallData.Comment>
            </EmergencyCallDataValue>
          </gp:provided-by>
        </gp:geopriv>
      </status>
      <timestamp>{now}</timestamp>
    </tuple>
  </presence>
</emergencyDataSend>
