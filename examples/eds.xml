<?xml version="1.0" encoding="UTF-8"?>
<!-- An EDS: what an app's provider posts to /pemea. The outer names are reconstructed: see docs/pemea.md. -->
<emergencyDataSend xmlns="urn:pemea:apps:xml:ns:pemea:base" ttl="5">
  <!-- Another message with the same msgSeq updates this call. -->
  <route msgSeq="example-1">
    <hops>
      <node position="0">https://ap.example/pemea</node>
    </hops>
  </route>
  <callerIds>
    <callerId typeOfId="msisdn">+34600111222</callerId>
  </callerIds>
  <!-- The location is a PIDF-LO. A real one also has a timestamp and a retention-expiry. -->
  <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
      xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0"
      entity="pres:caller@ap.example">
    <tuple id="phone">
      <status>
        <gp:geopriv>
          <gp:location-info>
            <gs:Circle srsName="urn:ogc:def:crs:EPSG::4326">
              <gml:pos>40.4168 -3.7038</gml:pos>
              <gs:radius uom="urn:ogc:def:uom:EPSG::9001">12</gs:radius>
            </gs:Circle>
          </gp:location-info>
          <gp:usage-rules/>
          <gp:method>GPS</gp:method>
          <gp:provided-by>
            <EmergencyCallDataValue xmlns="urn:ietf:params:xml:ns:EmergencyCallData">
              <EmergencyCallData.Comment xmlns="urn:ietf:params:xml:ns:EmergencyCallData:Comment">
                <DataProviderReference>data@ap.example</DataProviderReference>
                <Comment xml:lang="en">Deaf. Please write.</Comment>
              </EmergencyCallData.Comment>
            </EmergencyCallDataValue>
          </gp:provided-by>
        </gp:geopriv>
      </status>
    </tuple>
  </presence>
</emergencyDataSend>
