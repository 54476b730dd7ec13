<?xml version="1.0" encoding="UTF-8"?>
<!-- The body of a SUBSCRIBE: tell of a move of 50 m, or of another floor. -->
<filter-set xmlns="urn:ietf:params:xml:ns:simple-filter" xmlns:lf="urn:ietf:params:xml:ns:location-filter">
  <ns-bindings>
    <ns-binding prefix="ca" urn="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr"/>
  </ns-bindings>
  <filter id="dispatch">
    <trigger><lf:moved>50</lf:moved></trigger>
    <trigger><changed>//ca:FLR</changed></trigger>
  </filter>
</filter-set>
