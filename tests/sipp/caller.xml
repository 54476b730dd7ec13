<?xml version="1.0" encoding="UTF-8"?>
<!-- Dials 112 from the number in -key caller, and logs the Contact of the 302 that it must get. -->
<scenario name="caller">
  <send retrans="500"><![CDATA[
    INVITE urn:service:sos SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: "Caller" <sip:[caller]@[local_ip];user=phone>;tag=[call_number]
    To: <urn:service:sos>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:caller@[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="302">
    <action>
      <ereg regexp=".*" search_in="hdr" header="Contact:" check_it="true" assign_to="contact"/>
      <log message="[$contact]"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK urn:service:sos SIP/2.0
    [last_Via:]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <!-- A subscription that follows the 302 has this long to run its course. -->
  <pause/>
</scenario>
