<findService><location id="1" profile="geodetic-2d"><Point><pos>40.5 1.5</pos></Point></location><service>urn:service:sos</service><path><via source="b.example"/></path></findService>
