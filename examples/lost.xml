<?xml version="1.0" encoding="UTF-8"?>
<!-- A LoST request: a routing proxy posts it to /lost, to find the call centre for a location. -->
<findService xmlns="urn:ietf:params:xml:ns:lost1" xmlns:gml="http://www.opengis.net/gml">
  <location id="caller" profile="geodetic-2d">
    <gml:Point srsName="urn:ogc:def:crs:EPSG::4326">
      <gml:pos>40.4168 -3.7038</gml:pos>
    </gml:Point>
  </location>
  <service>urn:service:sos</service>
</findService>
