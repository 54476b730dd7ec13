<?xml version="1.0" encoding="UTF-8"?>
<!-- A HELD request: a routing proxy posts it to /held, to find the location of a calling number. -->
<locationRequest xmlns="urn:ietf:params:xml:ns:geopriv:held" responseTime="emergencyRouting">
  <device xmlns="urn:ietf:params:xml:ns:geopriv:held:id">
    <uri>tel:+34600111222</uri>
  </device>
</locationRequest>
